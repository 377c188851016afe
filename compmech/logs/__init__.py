"""Logs as people have them, read in Spark: any supported file in, one event schema out."""
