"""The outlook: how many earthquakes, how large and where, for as long as a sequence lasts."""
