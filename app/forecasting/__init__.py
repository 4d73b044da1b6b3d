"""Keeping stored sequences equal to what the forecasting path gives."""
