"""The statistics of an author and of the cohort: arrays in, records out. Knows nothing of Spark."""
