"""Playing a catalogue through the real service on a fast clock."""
