"""Stored earthquakes."""
