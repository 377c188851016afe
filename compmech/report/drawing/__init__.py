"""The panels of the figures, drawn with Matplotlib from plain numbers."""
