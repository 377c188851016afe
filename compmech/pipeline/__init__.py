"""Events to tables, in Spark: bins, calendar, per-user fits, and the output folder."""
