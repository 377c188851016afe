"""What drives one author, in ten-minute bins: the `combined` model, and a test of each driver."""
