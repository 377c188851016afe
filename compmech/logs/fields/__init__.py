"""The values within a record: times, ids, names, and whom it mentions."""
