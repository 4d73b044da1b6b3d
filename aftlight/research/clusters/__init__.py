"""Clusters found with hindsight, for training and testing."""
