"""For each driver: how much it adds to the forecasts of the test days, and whether it can be shown at all."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from compmech.behavior.drivers.combined import Combined
from compmech.behavior.drivers.excess import ScanResult
from compmech.compiled import kernel

_BINS_PER_LOGARITHM = 16  # few enough that their product cannot overflow
_t_quantile = functools.cache(stdtrit)


class _Verdict(NamedTuple):
    gain: float  # bits per test bin
    low: float | None  # None with a single test day
    high: float | None
    significant: bool


class Driver(_Verdict):
    """It unpacks as (gain, low, high, significant); the rest is reached by name."""

    p_value: float
    placebo_significant: bool | None
    inhibits: bool  # significant, because fewer posts than expected follow a post, or a mention

    def __new__(
        cls,
        *verdict: Any,
        p_value: float = 1.0,
        placebo_significant: bool | None = None,
        inhibits: bool = False,
        **named: Any,
    ) -> Any:
        driver = super().__new__(cls, *verdict, **named)
        driver.p_value, driver.placebo_significant, driver.inhibits = p_value, placebo_significant, inhibits
        return driver

    @property
    def q_value(self) -> float:
        """In a cohort of one there is nothing to correct for."""
        return self.p_value


def largest_p_value(confidence: float) -> float:
    """The largest p-value that counts as significant."""
    return (1 - confidence) / 2


def judge_drivers(
    active: np.ndarray, combined: Combined, tests: dict[str, ScanResult], placebo: dict[str, float], confidence: float
) -> dict[str, Driver]:
    """`active` holds the test days, and `placebo` the p-values of the placebo, if one was made."""
    alpha = largest_p_value(confidence)
    return {
        name: Driver(
            *_mean_and_interval(_daily_gains(active, combined.forecasts, without), confidence),
            tests[name].p_value <= alpha,
            p_value=tests[name].p_value,
            inhibits=tests[name].p_value <= alpha and tests[name].is_deficit,
            placebo_significant=placebo[name] <= alpha if placebo else None,
        )
        for name, without in combined.forecasts_without.items()
    }


@kernel
def _daily_gains(active: np.ndarray, with_driver: np.ndarray, without: np.ndarray) -> np.ndarray:
    """Bits per bin by which the forecast with the driver beats the one without it, for each day."""
    n_days, bins = active.shape
    gains = np.zeros(n_days)
    for day in range(n_days):
        ratio = 1.0
        for slot in range(bins):
            quiet = 1.0 - active[day, slot]
            ratio *= (quiet - with_driver[day, slot]) / (quiet - without[day, slot])
            if (slot + 1) % _BINS_PER_LOGARITHM == 0 or slot + 1 == bins:
                gains[day], ratio = gains[day] + math.log2(ratio) / bins, 1.0
    return gains


def _mean_and_interval(daily: np.ndarray, confidence: float) -> tuple[float, float | None, float | None]:
    """Student's t interval over days, since the bins of one day are far from independent."""
    n_days, gain = len(daily), float(daily.sum()) / len(daily)
    if n_days < 2:
        return gain, None, None
    deviations = daily - gain
    standard_error = math.sqrt(deviations.dot(deviations) / (n_days - 1) / n_days)
    margin = float(_t_quantile(n_days - 1, (1 + confidence) / 2)) * standard_error
    return gain, gain - margin, gain + margin
