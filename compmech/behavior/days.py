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


def training_rate(active: np.ndarray) -> float:
    """The share of active bins, kept half a bin away from 0 and 1."""
    return min(max(int(np.count_nonzero(active)), 0.5), active.size - 0.5) / active.size


@kernel
def daily_totals(events: np.ndarray) -> np.ndarray:
    """As `events.sum(axis=1)`, which is several times slower on bytes."""
    totals = np.empty(len(events), np.int64)
    for day in range(len(events)):
        count = 0
        for slot in range(events.shape[1]):
            count += events[day, slot]
        totals[day] = count
    return totals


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
