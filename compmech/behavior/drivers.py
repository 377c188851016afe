"""The verdict: does knowing the clock, the user's own past, or their mentions improve a forecast that has the rest?"""

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from compmech.behavior.combined import Combined
from compmech.compiled import kernel

_BLENDS = (1.0, 0.3, 0.03)  # the share given to the forecast that knows the driver
# With hardly a post in the test days, whichever forecast is lower wins every day, and that shows no driver.
_FEWEST_ACTIVE_DAYS = 5
# Below a bit in all, or this share of the clock's own gain, a gain may be only what the clock's curves left over.
_FEWEST_BITS, _CLOCK_LEFTOVER = 1, 0.02
_BINS_PER_LOGARITHM = 32  # few enough that their product cannot overflow
_quantile = functools.cache(stdtrit)


class Driver(NamedTuple):
    gain: float  # bits per test bin
    low: float | None  # None with a single test day
    high: float | None
    significant: bool


def judge_drivers(active: np.ndarray, combined: Combined, confidence: float) -> dict[str, Driver]:
    verdicts = {
        driver: _judge(_daily_gains(active, combined.forecasts, without), confidence)
        for driver, without in combined.forecasts_without.items()
    }
    least_gain = max(_FEWEST_BITS / active.size, _CLOCK_LEFTOVER * verdicts["clock"].gain)
    can_tell = active.any(axis=1).sum() >= _FEWEST_ACTIVE_DAYS
    return {
        driver: verdict._replace(low=0.0, significant=False)
        if verdict.significant and not (can_tell and verdict.gain >= least_gain)
        else verdict
        for driver, verdict in verdicts.items()
    }


@kernel
def _daily_gains(active: np.ndarray, informed: np.ndarray, without: np.ndarray) -> np.ndarray:
    """[blend, day]: bits per bin gained by giving each share in `_BLENDS` to the informed forecast."""
    n_days, bins = active.shape
    gains, lead = np.full((3, n_days), 0, np.float64), np.empty(bins, np.float64)
    for day in range(n_days):
        for slot in range(bins):
            quiet = 1.0 - active[day, slot]
            lead[slot] = (quiet - informed[day, slot]) / (quiet - without[day, slot]) - 1
        for start in range(0, bins, _BINS_PER_LOGARITHM):
            whole = some = little = 1.0  # side by side, so that no product waits for another
            for step in lead[start : start + _BINS_PER_LOGARITHM]:
                whole *= 1 + _BLENDS[0] * step
                some *= 1 + _BLENDS[1] * step
                little *= 1 + _BLENDS[2] * step
            for blend, ratio in enumerate((whole, some, little)):
                gains[blend, day] += math.log2(ratio) / bins
    return gains


def _judge(daily: np.ndarray, confidence: float) -> Driver:
    """Student's t interval over the test days' mean gains, since the bins of one day are far from independent.

    Betting in full on a rare effect has a noisy gain even when the effect is plain. So the lower bound is the best
    that any blend of the two forecasts can show, which for a small share is the forecast-encompassing test.
    """
    n_days = daily.shape[1]
    gains = daily.sum(axis=1) / n_days
    gain = float(gains[0])
    if n_days < 2:
        return Driver(gain, None, None, False)
    variances = ((daily - gains[:, None]) ** 2).sum(axis=1) / (n_days - 1)
    margins = _quantile(n_days - 1, (1 + confidence) / 2) * np.sqrt(variances / n_days)
    lows = gains - margins
    low = float(min(gain, lows.max()) if gain > 0 and lows.max() > 0 else lows[0])
    return Driver(gain, low, gain + float(margins[0]), low > 0)
