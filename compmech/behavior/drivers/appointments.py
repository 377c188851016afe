"""Fixed appointments: times at which an author's posting jumps, as a scheduled post or a weekly chat makes it do.

Smooth curves cannot follow such a jump. What they left over would be explained by the posts and mentions around it,
and an author who only keeps appointments would look driven by those.
"""

import functools
import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from compmech.behavior.days import WEEKDAYS, weekly_totals
from compmech.behavior.reductions import total
from compmech.compiled import kernel, kernel_step
from compmech.config import CalendarSettings

_REACH = 8  # bins on either side
# Far beyond chance, and beyond what a few bursts that happen to coincide can give.
_LEAST_DEVIANCE, _LEAST_JUMP = 22, 0.15
_Totals = tuple[np.ndarray, np.ndarray]  # as `weekly_totals` gives them


def appointment_odds(active: np.ndarray, weekdays: np.ndarray) -> np.ndarray:
    """A factor for each bin of the week. It is 1 unless the time differs plainly from those around it, or from the
    same time on other weekdays."""
    # Schedules get dropped, so the last third of the days counts as much as the rest together.
    cut = 2 * len(active) // 3
    early, late = weekly_totals(active[:cut], weekdays[:cut]), weekly_totals(active[cut:], weekdays[cut:])
    return _appointment_odds(early, late, _neighbours(active.shape[1]))


@functools.cache
def _neighbours(bins: int) -> np.ndarray:
    return sliding_window_view(np.pad(np.arange(bins), _REACH, "reflect"), 2 * _REACH + 1).copy()


@kernel
def _appointment_odds(early: _Totals, late: _Totals, neighbours: np.ndarray) -> np.ndarray:
    bins = len(neighbours)
    odds, daily_rates, around = np.empty(7 * bins), np.empty(bins), np.empty(neighbours.shape[1])
    hits, trials, rates = np.empty((bins, 7)), np.empty((bins, 7)), np.empty((bins, 7))
    for slot in range(bins):
        for weekday in range(7):
            hits[slot, weekday] = (2 * early[0][weekday, slot] + 4 * late[0][weekday, slot]) / 3
            trials[slot, weekday] = (2 * early[1][weekday, slot] + 4 * late[1][weekday, slot]) / 3
            rates[slot, weekday] = _rate(hits[slot, weekday], trials[slot, weekday])
        daily_rates[slot] = _rate(total(hits[slot]), total(trials[slot]))
    for slot in range(bins):
        median_weekday, ordinary_hits, ordinary_trials = _median(rates[slot]), 0.0, 0.0
        for weekday in range(7):
            odds[weekday * bins + slot] = weekly = _jump(hits[slot, weekday], trials[slot, weekday], median_weekday)
            if weekly == 1:  # one weekday's appointment is not also every day's
                ordinary_hits += hits[slot, weekday]
                ordinary_trials += trials[slot, weekday]
        for i in range(len(around)):
            around[i] = daily_rates[neighbours[slot, i]]
        daily = _jump(ordinary_hits, ordinary_trials, _median(around))
        for weekday in range(7):
            odds[weekday * bins + slot] *= daily
    return odds


@kernel_step
def _median(values: np.ndarray) -> float:
    """Of a few values, odd in number: the largest that at most half are below. `np.median` takes long to compile."""
    median = -math.inf
    for value in values:
        below = 0
        for i in range(len(values)):
            below += values[i] < value
        median = max(median, value if 2 * below < len(values) else median)
    return median


@kernel_step
def _rate(hits: float, trials: float) -> float:
    return (hits + 0.3) / (trials + 0.6)


@kernel_step
def _jump(hits: float, trials: float, expected: float) -> float:
    """The odds ratio of the observed rate to the expected one, or 1 if they are not far apart."""
    rate = _rate(hits, trials)
    if abs(rate - expected) <= _LEAST_JUMP:
        return 1.0
    ratio = rate / (1 - rate) * (1 - expected) / expected
    deviance = 2 * (hits * math.log(ratio) + trials * math.log((1 - rate) / (1 - expected)))
    return ratio if deviance > _LEAST_DEVIANCE else 1.0


def appointment_response(odds: np.ndarray, calendar: CalendarSettings) -> dict[str, dict[str, np.ndarray]]:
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
