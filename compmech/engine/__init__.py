"""Starting or joining Spark, and progress. The only place that may touch the JVM."""
