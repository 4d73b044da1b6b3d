"""Aftershock forecasting as a library: no database, network or clock."""
