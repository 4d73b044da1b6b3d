"""A probability of type A that means what it says, served beside NESTORE."""
