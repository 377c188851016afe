"""A user's bins as an array of days, and as totals over the week."""

import numpy as np

from compmech.compiled import kernel

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def unpack_bins(numbers: np.ndarray, n_days: int, bins_per_day: int) -> np.ndarray:
    """
    >>> unpack_bins([1, 3], 2, 3).tolist()
    [[0, 1, 0], [1, 0, 0]]
    """
    raster = np.zeros((n_days, bins_per_day), np.uint8)
    raster.ravel()[np.asarray(numbers, np.int64)] = 1
    return raster


def training_rate(active: np.ndarray) -> float:
    """The share of active bins, kept half a bin away from 0 and 1."""
    return min(max(int(np.count_nonzero(active)), 0.5), active.size - 0.5) / active.size


@kernel
def weekly_totals(active: np.ndarray, weekdays: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    bins = active.shape[1]
    hits, trials = np.full(7 * bins, 0, np.float64), np.full(7 * bins, 0, np.float64)
    for day in range(len(active)):
        for slot in range(bins):
            hits[weekdays[day] * bins + slot] += active[day, slot]
            trials[weekdays[day] * bins + slot] += 1
    return hits, trials
