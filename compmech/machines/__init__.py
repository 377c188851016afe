"""ε-machines and ε-transducers over any finite alphabets. Knows nothing of users, pandas or Spark."""
