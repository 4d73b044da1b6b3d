"""A region: its settings, its windows, its earthquakes and its towns."""
