"""Stored tables in; figures, CSV and self-contained HTML out."""
