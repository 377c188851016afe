"""Files to the store, which keeps their rows between runs."""
