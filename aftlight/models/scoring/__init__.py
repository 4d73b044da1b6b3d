"""Scores of forecasts against what happened, whichever model made them."""
