"""ε-machines and ε-transducers over any finite alphabets. Knows nothing of authors, pandas or Spark."""
