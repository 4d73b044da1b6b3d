"""The service: database, feeds, use cases, API and command line."""
