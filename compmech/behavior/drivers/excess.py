"""The one test behind every verdict: does some region of bins hold more posts than expected?

With O posts observed and E expected there, p = P(Poisson(E/φ) ≥ O/φ). The dispersion φ is the larger of what the
model implies and what the days show, so that a few bursts cannot pass for a habit. Bins are first summed by stratum
and day, and a region joins strata that do not overlap.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammainc, gammaincc

from compmech.behavior.reductions import add_multiple, dot, total
from compmech.compiled import kernel, kernel_step, vector_step

_TINY = 1e-4  # posts; keeps rounding errors from being divided by each other
_FREE_TOTALS = np.empty(0)

# The posts observed, the posts expected and their variance, each as [stratum, day].
Tally = tuple[np.ndarray, np.ndarray, np.ndarray]


class Regions(NamedTuple):
    """Where a test looks. Each region gets a share of the test's size (Bonferroni), and the shares sum to 1."""

    strata: np.ndarray  # [region, stratum]: whether it is in the region
    shares: np.ndarray
    n_excess: int  # the first so many regions are searched for too many posts, and the rest for too few


class ScanResult(NamedTuple):
    p_value: float
    is_deficit: bool = False  # whether the plainest departure from what was expected is too few posts


def regions_of(*excess: np.ndarray, deficit: np.ndarray | None = None) -> Regions:
    """Each family of regions, [region, stratum], gets an equal share."""
    families = excess if deficit is None else (*excess, deficit)
    sizes = [len(family) for family in families]
    shares = np.repeat(1 / (len(families) * np.array(sizes)), sizes)
    return Regions(np.vstack(families).astype(bool), shares, sum(map(len, excess)))


@kernel
def tally(active: np.ndarray, chances: np.ndarray, codes: np.ndarray, masks: np.ndarray) -> Tally:
    """The first three arrays are [day, bin]. Stratum i holds the bins whose code shares a bit with `masks[i]`."""
    shape = (len(masks), len(active))
    observed, expected, variance = np.empty(shape), np.empty(shape), np.empty(shape)
    for day in range(len(active)):
        for i in range(len(masks)):
            observed[i, day], expected[i, day], variance[i, day] = _masked_sums(active, chances, codes, day, masks[i])
    return observed, expected, variance


@vector_step
def _masked_sums(
    active: np.ndarray, chances: np.ndarray, codes: np.ndarray, day: int, mask: int
) -> tuple[float, float, float]:
    observed = expected = variance = 0.0
    for slot in range(active.shape[1]):
        inside = 1.0 if codes[day, slot] & mask else 0.0
        chance = inside * chances[day, slot]
        observed, expected = observed + inside * active[day, slot], expected + chance
        variance += chance * (1 - chance) if chance < 1 else 0.0
    return observed, expected, variance


@kernel
def daily_variances(chances: np.ndarray) -> np.ndarray:
    """Of each day's total, were it free."""
    variances = np.empty(len(chances))
    for day in range(len(chances)):
        variances[day] = total(chances[day]) - dot(chances[day], chances[day])
    return variances


def scan_test(sums: Tally, regions: Regions, daily_variance: np.ndarray = _FREE_TOTALS) -> ScanResult:
    """Give `daily_variance` if each day's expected posts were made to match its total, which lessens their variance."""
    observed, expected = _scaled_counts(sums, regions.strata, daily_variance)
    tails, n_excess = gammainc(observed, expected), regions.n_excess
    if n_excess < len(tails):
        tails[n_excess:] = gammaincc(observed[n_excess:] + 1, expected[n_excess:])
    tails /= regions.shares
    plainest = int(tails.argmin())
    return ScanResult(min(1.0, float(tails[plainest])), plainest >= n_excess)


@kernel
def _scaled_counts(sums: Tally, regions: np.ndarray, daily_variance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """O/φ and E/φ for each region."""
    scaled_observed, scaled_expected = np.empty(len(regions)), np.empty(len(regions))
    by_day = np.empty((3, sums[0].shape[1]))
    observed, expected, variance = by_day[0], by_day[1], by_day[2]
    for region in range(len(regions)):
        _sum_strata(sums, regions[region], by_day)
        n_observed, n_expected = total(observed), total(expected) + _TINY
        for day in range(len(daily_variance)):
            variance[day] *= 1 - variance[day] / (daily_variance[day] + _TINY)
        add_multiple(observed, -1.0, expected)
        scatter = dot(observed, observed)
        dispersion = max((total(variance) + _TINY) / n_expected, scatter / max(n_observed, n_expected))
        scaled_observed[region], scaled_expected[region] = n_observed / dispersion + _TINY**2, n_expected / dispersion
    return scaled_observed, scaled_expected


@kernel_step
def _sum_strata(sums: Tally, chosen: np.ndarray, by_day: np.ndarray) -> None:
    for i in range(3):
        for day in range(by_day.shape[1]):
            by_day[i, day] = 0.0
    for stratum in range(len(chosen)):
        for i in range(3 if chosen[stratum] else 0):
            add_multiple(by_day[i], 1.0, sums[i][stratum])
