"""Fixed appointments: times at which a user's posting jumps, as a scheduled post or a weekly chat makes it do.

Smooth curves cannot follow such a jump. What they left over would be explained by the posts and mentions around it,
and a user who only keeps appointments would look driven by those.
"""

import functools

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from compmech.behavior.days import WEEKDAYS, weekly_totals
from compmech.config import Calendar

_REACH = 8  # bins on either side
# Far beyond chance, and beyond what a few bursts that happen to coincide can give.
_LEAST_DEVIANCE, _LEAST_JUMP = 22, 0.15


def appointments(active: np.ndarray, weekdays: np.ndarray) -> np.ndarray:
    """Log-odds to add, by [weekday, bin]: where a time differs plainly from those around it, or from other weekdays."""
    # Schedules get dropped, so the last third of the days counts as much as the rest together.
    cut = 2 * len(active) // 3
    early, late = weekly_totals(active[:cut], weekdays[:cut]), weekly_totals(active[cut:], weekdays[cut:])
    hits, trials = ((2 * old + 4 * new).reshape(7, -1) / 3 for old, new in zip(early, late, strict=True))
    daily_hits, daily_trials = hits.sum(axis=0), trials.sum(axis=0)
    daily = _rate(daily_hits, daily_trials)
    around = np.sort(daily[_neighbours(len(daily))])[:, _REACH]
    on_most_days = np.sort(_rate(hits, trials), axis=0)[3]
    weekly = _jump(hits, trials, on_most_days)
    ordinary = weekly == 0  # one weekday's appointment is not also everyday's
    return weekly + _jump((hits * ordinary).sum(axis=0), (trials * ordinary).sum(axis=0), around)


@functools.cache
def _neighbours(bins: int) -> np.ndarray:
    return sliding_window_view(np.pad(np.arange(bins), _REACH, "reflect"), 2 * _REACH + 1)


def _rate(hits: np.ndarray, trials: np.ndarray) -> np.ndarray:
    return (hits + 0.3) / (trials + 0.6)


def _jump(hits: np.ndarray, trials: np.ndarray, expected: np.ndarray) -> np.ndarray:
    rate = _rate(hits, trials)
    is_large = np.abs(rate - expected) > _LEAST_JUMP
    if not is_large.any():
        return np.zeros(rate.shape)
    jump = np.log(rate / (1 - rate) * (1 - expected) / expected)
    deviance = 2 * (hits * jump + trials * np.log((1 - rate) / (1 - expected)))
    return jump * ((deviance > _LEAST_DEVIANCE) & is_large)


def appointment_response(odds: np.ndarray, calendar: Calendar) -> dict[str, dict[str, np.ndarray]]:
    """The `appointment` curve, for a user who has any."""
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
