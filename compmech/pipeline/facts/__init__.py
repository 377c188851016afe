"""The store to three flat tables. `tables` describes them, and `gathering` makes them."""
