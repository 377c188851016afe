"""Finding stretches in which the collection, not the cohort, fell silent.

Each hour's volume is compared with the median for that hour of the week over the nearest weeks, so quiet nights and
weekends are expected. An outage has a small share of that volume, and lies far outside the log's ordinary variation.
"""

import warnings

import numpy as np

SLOT_SECONDS = 600
_SLOTS_PER_HOUR, _HOURS_PER_WEEK = 6, 168
_NEARBY_WEEKS, _FEWEST_WEEKS = 8, 2
_LOW_HOUR, _LOW_STRETCH = 0.25, 0.12  # shares of the usual volume
_LEAST_MISSING = 50  # active bins; a log with less to lose is too small to tell
_LEAST_DEVIANCE, _MEDIAN_SQUARED_NORMAL = 25, 0.455


def find_outages(volume: np.ndarray, first_slot: int) -> list[tuple[int, int]]:
    """Half-open ranges in epoch seconds. `volume[i]` counts the authors active in ten-minute slot `first_slot + i`."""
    lead = -first_slot % _SLOTS_PER_HOUR
    n_hours = max(0, len(volume) - lead) // _SLOTS_PER_HOUR
    hourly = volume[lead : lead + n_hours * _SLOTS_PER_HOUR].reshape(n_hours, _SLOTS_PER_HOUR).sum(axis=1)
    typical = _typical(hourly)
    # Daylight saving moves a cohort's routine by an hour, so expect only the least of neighbouring hours.
    usual = np.minimum.reduce([np.roll(typical, shift, axis=1) for shift in (-1, 0, 1)]).ravel()[:n_hours]
    typical = typical.ravel()[:n_hours]
    # A night hour in which next to nothing is expected neither starts a stretch nor ends one.
    low = hourly <= np.maximum(_LOW_HOUR * usual, 1)
    telling = low & (usual > 1)
    edges = np.flatnonzero(np.diff(low, prepend=False, append=False)).reshape(-1, 2)
    # How much more than Poisson counts this log's hours vary: a chat room has long lulls with nothing wrong.
    misses = (hourly - typical)[usual > 1] ** 2 / typical[usual > 1]
    dispersion = max(1, np.median(misses) / _MEDIAN_SQUARED_NORMAL) if len(misses) else 1
    outages = []
    for start, end in edges:
        hours = start + np.flatnonzero(telling[start:end])
        expected, observed = usual[hours].sum(), hourly[hours].sum()
        if expected - observed < _LEAST_MISSING or observed > _LOW_STRETCH * expected:
            continue
        deviance = 2 * (expected - observed + observed * np.log(max(observed, 1) / expected))
        if deviance >= _LEAST_DEVIANCE * dispersion:
            first, last = lead + hours[0] * _SLOTS_PER_HOUR, lead + (hours[-1] + 1) * _SLOTS_PER_HOUR
            first -= _silent_slots(volume[:first][::-1], usual[hours[0]])
            last += _silent_slots(volume[last:], usual[hours[-1]])
            outages.append((int(first_slot + first) * SLOT_SECONDS, int(first_slot + last) * SLOT_SECONDS))
    return outages


def _silent_slots(outward: np.ndarray, usual_per_hour: float) -> int:
    """How far an outage reaches into the hour beside it."""
    return int(np.cumprod(outward[: _SLOTS_PER_HOUR - 1] <= _LOW_STRETCH * usual_per_hour / _SLOTS_PER_HOUR).sum())


def _typical(hourly: np.ndarray) -> np.ndarray:
    """[week, hour]: the median for that hour over the nearest other weeks, so that a log may grow or fade."""
    padded = np.append(hourly, np.full(-len(hourly) % _HOURS_PER_WEEK, np.nan)).reshape(-1, _HOURS_PER_WEEK)
    totals = np.nansum(padded, axis=1)
    collected = np.flatnonzero(totals > 0.02 * np.quantile(totals, 0.75)) if len(totals) else np.empty(0, int)
    usual = np.zeros_like(padded)
    for week in range(len(padded)):
        others = collected[collected != week]
        nearby = padded[others[np.argsort(np.abs(others - week), kind="stable")[:_NEARBY_WEEKS]]]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # an hour that only the unfinished last week lacks
            usual[week] = np.where(np.isfinite(nearby).sum(axis=0) >= _FEWEST_WEEKS, np.nanmedian(nearby, axis=0), 0)
    return usual
