"""What a sequence is, before any model looks at it: its mainshock, its events and its records."""
