"""The one test behind every verdict: do the marked bins hold more posts than expected?

With O posts observed and E expected there, p = P(Poisson(E/φ) ≥ O/φ). The dispersion φ is the larger of what the
model implies and what the days show, so that a few bursts cannot pass for a habit.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammainc, gammaincc

from compmech.compiled import kernel

_TINY = 1e-4  # posts; keeps rounding errors from being divided by each other


class Tally(NamedTuple):
    """Sums over the bins of each kind, as [kind, day]."""

    observed: np.ndarray
    expected: np.ndarray
    variance: np.ndarray


class Marks(NamedTuple):
    """The places in which to look. Each gets a share of the test's size (Bonferroni), and the shares sum to 1."""

    kinds: np.ndarray  # [place, kind]: whether bins of that kind are marked
    shares: np.ndarray
    too_few: np.ndarray  # by place: whether it is a lack of posts that is looked for


class Finding(NamedTuple):
    p_value: float
    is_lack: bool = False  # whether the plainest departure from what was expected is too few posts


def marks_of(*families: np.ndarray, too_few: int = 0) -> Marks:
    """Each family, [place, kind], gets an equal share. The last `too_few` families look for a lack of posts."""
    sizes = [len(family) for family in families]
    shares = np.repeat(1 / (len(families) * np.array(sizes)), sizes)
    is_lack = np.repeat(np.arange(len(families)) >= len(families) - too_few, sizes)
    return Marks(np.vstack(families).astype(bool), shares, is_lack)


@kernel
def tally(active: np.ndarray, chances: np.ndarray, kinds: np.ndarray, n_kinds: int) -> Tally:
    shape = (n_kinds, len(active))
    observed, expected, variance = np.zeros(shape), np.zeros(shape), np.zeros(shape)
    for slot in range(active.shape[1]):
        for day in range(len(active)):
            kind, chance = kinds[day, slot], chances[day, slot]
            observed[kind, day] += active[day, slot]
            expected[kind, day] += chance
            variance[kind, day] += chance * max(0.0, 1 - chance)
    return Tally(observed, expected, variance)


@kernel
def _scaled_counts(sums: Tally, marked: np.ndarray, totals_fixed: bool) -> np.ndarray:
    """O/φ and E/φ for each place."""
    n_kinds, n_days = sums.observed.shape
    counts, daily_variance = np.zeros((2, len(marked))), np.zeros(n_days)
    for kind in range(n_kinds):
        for day in range(n_days):
            daily_variance[day] += sums.variance[kind, day]
    for place in range(len(marked)):
        inside = np.zeros((3, n_days))
        for kind in range(n_kinds):
            for day in range(n_days if marked[place, kind] else 0):
                inside[0, day] += sums.observed[kind, day]
                inside[1, day] += sums.expected[kind, day]
                inside[2, day] += sums.variance[kind, day]
        observed, expected, variance, scatter = 0.0, _TINY, _TINY, 0.0
        for day in range(n_days):
            observed, expected = observed + inside[0, day], expected + inside[1, day]
            variance += inside[2, day] * (1 - totals_fixed * inside[2, day] / (daily_variance[day] + _TINY))
            scatter += (inside[0, day] - inside[1, day]) ** 2
        dispersion = max(variance / expected, scatter / max(observed, expected))
        counts[0, place], counts[1, place] = observed / dispersion + _TINY**2, expected / dispersion
    return counts


def weigh(sums: Tally, marks: Marks, totals_fixed: bool) -> Finding:
    """`totals_fixed` says that the expected posts of each day were made to match its total."""
    observed, expected = _scaled_counts(sums, marks.kinds, totals_fixed)
    chances = np.where(marks.too_few, gammaincc(observed + 1, expected), gammainc(observed, expected))
    corrected = chances / marks.shares
    plainest = corrected.argmin()
    return Finding(float(min(1, corrected[plainest])), bool(marks.too_few[plainest]))
