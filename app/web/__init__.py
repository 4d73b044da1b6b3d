"""The API and the dashboard, served together."""
