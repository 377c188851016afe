"""The verdict: does knowing the clock, the user's own past, or their mentions improve a forecast that has the rest?"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from compmech.behavior.combined import Combined

_BLENDS = np.array([1, 0.3, 0.03])  # the share given to the forecast that knows the driver
# With hardly a post in the test days, whichever forecast is lower wins every day, and that shows no driver.
_FEWEST_ACTIVE_DAYS = 5
# Below a bit in all, or this share of the clock's own gain, a gain may be only what the clock's curves left over.
_FEWEST_BITS, _CLOCK_LEFTOVER = 1, 0.02


class Driver(NamedTuple):
    gain: float  # bits per test bin
    low: float | None  # None with a single test day
    high: float | None
    significant: bool


def judge_drivers(active: np.ndarray, combined: Combined, confidence: float) -> dict[str, Driver]:
    quiet = 1.0 - active
    with_all = np.abs(quiet - combined.forecasts)
    ratios = {driver: with_all / np.abs(quiet - forecasts) for driver, forecasts in combined.forecasts_without.items()}
    verdicts = {driver: _judge(ratio, confidence) for driver, ratio in ratios.items()}
    least_gain = max(_FEWEST_BITS / active.size, _CLOCK_LEFTOVER * verdicts["clock"].gain)
    can_tell = active.any(axis=1).sum() >= _FEWEST_ACTIVE_DAYS
    return {
        driver: verdict._replace(low=0.0, significant=False)
        if verdict.significant and not (can_tell and verdict.gain >= least_gain)
        else verdict
        for driver, verdict in verdicts.items()
    }


def _judge(likelihood_ratio: np.ndarray, confidence: float) -> Driver:
    """Student's t interval over the test days' mean gains, since the bins of one day are far from independent.

    Betting in full on a rare effect has a noisy gain even when the effect is plain. So the lower bound is the best
    that any blend of the two forecasts can show, which for a small share is the forecast-encompassing test.
    """
    n_days = len(likelihood_ratio)
    daily = np.log2(1 + _BLENDS[:, None, None] * (likelihood_ratio - 1)).mean(axis=2)
    gains = daily.mean(axis=1)
    gain = float(gains[0])
    if n_days < 2:
        return Driver(gain, None, None, False)
    margins = stdtrit(n_days - 1, (1 + confidence) / 2) * daily.std(axis=1, ddof=1) / math.sqrt(n_days)
    lows = gains - margins
    low = float(min(gain, lows.max()) if gain > 0 and lows.max() > 0 else lows[0])
    return Driver(gain, low, gain + float(margins[0]), low > 0)
