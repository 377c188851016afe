"""An author's bins as an array of days, and as totals over the week."""

import numpy as np

from compmech.compiled import kernel

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
SATURDAY = 5


def unpack_bins(numbers: np.ndarray, n_days: int, bins_per_day: int) -> np.ndarray:
    """
    >>> unpack_bins([1, 3], 2, 3).tolist()
    [[0, 1, 0], [1, 0, 0]]
    """
    raster = np.zeros((n_days, bins_per_day), np.uint8)
    raster.ravel()[np.asarray(numbers, np.int64)] = 1
    return raster


def event_bins(events: np.ndarray) -> np.ndarray:
    """The numbers of the bins of `events[day, bin]` that hold a 1: the inverse of `unpack_bins`."""
    return events.ravel().view(bool).nonzero()[0]


def training_rate(active: np.ndarray) -> float:
    """The share of active bins, kept half a bin away from 0 and 1."""
    return min(max(int(np.count_nonzero(active)), 0.5), active.size - 0.5) / active.size


@kernel
def weekly_totals(active: np.ndarray, weekdays: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """On how many days each bin of the week was active, and on how many it was seen. Both are [weekday, bin]."""
    bins = active.shape[1]
    hits, trials = np.zeros((7, bins)), np.zeros((7, bins))
    for day in range(len(active)):
        weekday = weekdays[day]
        for slot in range(bins):
            hits[weekday, slot] += active[day, slot]
            trials[weekday, slot] += 1
    return hits, trials
