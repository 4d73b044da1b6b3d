"""Long work that runs in the background: uploads, backfills, training and testing."""
