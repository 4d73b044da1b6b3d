"""The chance of shaking at any place, from one field of expected earthquakes."""
