"""The NESTORE method (Gentili, Brondi and Di Giovambattista 2023)."""
