"""A run's tables in the output folder."""
