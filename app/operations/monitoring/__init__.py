"""What probes and Prometheus are told."""
