"""Reading earthquakes from agencies."""
