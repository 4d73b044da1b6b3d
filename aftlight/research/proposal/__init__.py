"""Proposing a region's settings from its catalogue."""
