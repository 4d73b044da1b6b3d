"""Asking a region's feeds once, and saying what was found. Nothing here knows the database."""
