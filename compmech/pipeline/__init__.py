"""DataFrames in, DataFrames out: events, minutes, one row a user, the calendar, bins, and the fits."""
