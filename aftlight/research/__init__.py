"""Looking back at a finished catalogue: clusters, training, tests and reports."""
