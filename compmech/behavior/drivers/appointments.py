"""Fixed appointments: times at which an author's posting jumps, as a scheduled post or a weekly chat makes it do.

Smooth curves cannot follow such a jump. What they left over would be explained by the posts and mentions around it,
and an author who only keeps appointments would look driven by those.
"""

import functools

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from compmech.behavior.days import WEEKDAYS, weekly_totals
from compmech.config import Calendar

_REACH = 8  # bins on either side
# Far beyond chance, and beyond what a few bursts that happen to coincide can give.
_LEAST_DEVIANCE, _LEAST_JUMP = 22, 0.15


def appointment_odds(active: np.ndarray, weekdays: np.ndarray) -> np.ndarray:
    """A factor for each bin of the week. It is 1 unless the time differs plainly from those around it, or from the
    same time on other weekdays."""
    # Schedules get dropped, so the last third of the days counts as much as the rest together.
    cut = 2 * len(active) // 3
    early, late = weekly_totals(active[:cut], weekdays[:cut]), weekly_totals(active[cut:], weekdays[cut:])
    hits, trials = ((2 * old + 4 * new) / 3 for old, new in zip(early, late, strict=True))
    daily_rates = _rate(hits.sum(axis=0), trials.sum(axis=0))
    median_around = np.sort(daily_rates[_neighbours(len(daily_rates))])[:, _REACH]
    median_weekday = np.sort(_rate(hits, trials), axis=0)[3]
    weekly = _jumps(hits, trials, median_weekday)
    ordinary = weekly == 1  # one weekday's appointment is not also every day's
    return (weekly * _jumps((hits * ordinary).sum(axis=0), (trials * ordinary).sum(axis=0), median_around)).ravel()


@functools.cache
def _neighbours(bins: int) -> np.ndarray:
    return sliding_window_view(np.pad(np.arange(bins), _REACH, "reflect"), 2 * _REACH + 1).copy()


def _rate(hits: np.ndarray, trials: np.ndarray) -> np.ndarray:
    return (hits + 0.3) / (trials + 0.6)


def _jumps(hits: np.ndarray, trials: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """The odds ratio of each observed rate to the expected one, or 1 where they are not far apart."""
    rate = _rate(hits, trials)
    is_large = np.abs(rate - expected) > _LEAST_JUMP
    if not np.count_nonzero(is_large):
        return np.ones(rate.shape)
    ratio = rate / (1 - rate) * (1 - expected) / expected
    deviance = 2 * (hits * np.log(ratio) + trials * np.log((1 - rate) / (1 - expected)))
    return np.where(is_large & (deviance > _LEAST_DEVIANCE), ratio, 1.0)


def appointment_response(odds: np.ndarray, calendar: Calendar) -> dict[str, dict[str, np.ndarray]]:
    """The `appointment` curve, for an author who has any."""
    (slots,) = np.nonzero(odds != 1)
    if len(slots) == 0:
        return {}
    days, minutes = (
        slots // calendar.bins_per_day,
        calendar.first_minute + slots % calendar.bins_per_day * calendar.bin_minutes,
    )
    labels = [f"{WEEKDAYS[day]} {minute // 60:02}:{minute % 60:02}" for day, minute in zip(days, minutes, strict=True)]
    curve = {"value": days * 1440.0 + minutes, "label": np.array(labels, object), "odds_ratio": odds[slots]}
    return {"appointment": curve}
