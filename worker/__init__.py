"""What runs in the background, thin over the use cases in app."""
