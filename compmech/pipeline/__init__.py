"""DataFrames in, DataFrames out: the store, one row a person, the calendar, bins, and the fits."""
