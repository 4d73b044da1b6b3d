"""Getting earthquakes in: asking agencies, merging their reports, and judging how whole they are."""
