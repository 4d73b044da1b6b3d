"""Building the shipped models from published figures and real catalogues."""
