"""Where news comes from: polled feeds, pushes and analysts."""
