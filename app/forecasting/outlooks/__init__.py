"""Outlooks, which are worked out beside the journey so that they never delay a light."""
