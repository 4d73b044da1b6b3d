"""Asking agencies' services for earthquakes. Nothing here knows the database."""
