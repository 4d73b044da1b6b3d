"""Regions and their models."""
