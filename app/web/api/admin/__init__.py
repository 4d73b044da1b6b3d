"""Routes that need an admin key."""
