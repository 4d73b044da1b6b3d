"""The models, and the sequences that they look at."""
