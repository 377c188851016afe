"""A user's bin numbers as an array of days."""

import numpy as np


def unpack_bins(numbers: np.ndarray, n_days: int, bins_per_day: int) -> np.ndarray:
    """
    >>> unpack_bins([1, 3], 2, 3).tolist()
    [[0, 1, 0], [1, 0, 0]]
    """
    raster = np.zeros((n_days, bins_per_day), np.uint8)
    raster.ravel()[np.asarray(numbers, np.int64)] = 1
    return raster
