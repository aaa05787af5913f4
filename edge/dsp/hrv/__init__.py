"""Heart-rate variability: measures of the intervals between beats."""
