"""Fixed appointments: times at which an author's posting jumps, as a scheduled post or a weekly chat makes it do.

Smooth curves cannot follow such a jump. What they left over would be explained by the posts and mentions around it,
and an author who only keeps appointments would look driven by those.
"""

import functools
import math
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from compmech.behavior.days import WEEKDAYS, weekly_totals
from compmech.compiled import kernel, kernel_step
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
    median_around = np.sort(daily_rates[_neighbours(len(daily_rates))])[:, _REACH].copy()
    median_weekday = np.sort(_rate(hits, trials), axis=0)[3]
    return _jumps(hits, trials, median_weekday, median_around).ravel()


@functools.cache
def _neighbours(bins: int) -> np.ndarray:
    return sliding_window_view(np.pad(np.arange(bins), _REACH, "reflect"), 2 * _REACH + 1).copy()


@kernel_step
def _rate(hits: Any, trials: Any) -> Any:
    return (hits + 0.3) / (trials + 0.6)


@kernel
def _jumps(hits: np.ndarray, trials: np.ndarray, median_weekday: np.ndarray, median_around: np.ndarray) -> np.ndarray:
    odds = np.empty(hits.shape)
    for slot in range(hits.shape[1]):
        ordinary_hits = ordinary_trials = 0.0  # one weekday's appointment is not also every day's
        for weekday in range(7):
            odds[weekday, slot] = _odds_ratio(hits[weekday, slot], trials[weekday, slot], median_weekday[slot])
            if odds[weekday, slot] == 1:
                ordinary_hits += hits[weekday, slot]
                ordinary_trials += trials[weekday, slot]
        every_day = _odds_ratio(ordinary_hits, ordinary_trials, median_around[slot])
        for weekday in range(7):
            odds[weekday, slot] *= every_day
    return odds


@kernel_step
def _odds_ratio(hits: float, trials: float, expected: float) -> float:
    """Of the observed rate to the expected one, or 1 if they are not far apart."""
    rate = _rate(hits, trials)
    if abs(rate - expected) <= _LEAST_JUMP:
        return 1.0
    ratio = rate / (1 - rate) * (1 - expected) / expected
    deviance = 2 * (hits * math.log(ratio) + trials * math.log((1 - rate) / (1 - expected)))
    return ratio if deviance > _LEAST_DEVIANCE else 1.0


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
