"""Earthquakes, their magnitudes, and reading them from files."""
