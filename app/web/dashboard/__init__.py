"""The duty officer's pages, rendered by the service."""
