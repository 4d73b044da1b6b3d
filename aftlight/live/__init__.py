"""Sequences as they stood at a time, using nothing that came later."""
