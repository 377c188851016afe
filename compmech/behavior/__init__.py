"""One user's study: arrays in, records out. Knows nothing of Spark."""
