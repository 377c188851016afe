"""Step II of the paper's pseudocode: group histories that predict the next output alike."""

import functools
import math
from typing import NamedTuple

import numpy as np

from compmech.compiled import integer, kernel_part, kernel_step
from compmech.errors import InputError
from compmech.machines.coding import Coding

TESTS = ("g", "chi2", "ks")
_G, _CHI2, _KS = map(TESTS.index, ("g", "chi2", "ks"))


class Significance(NamedTuple):
    kind: int  # a position in TESTS
    critical: np.ndarray  # by degrees of freedom; for Kolmogorov-Smirnov, by the number of comparisons


@functools.lru_cache(maxsize=64)
def significance(test: str, alpha: float, most_freedom: int) -> Significance:
    from scipy.special import chdtri

    if test not in TESTS:
        raise InputError(f"Unknown test {test!r}. Choose one of {', '.join(TESTS)}.")
    if not 0 < alpha < 1:
        raise InputError(f"alpha must lie between 0 and 1, not {alpha}.")
    freedom = np.maximum(np.arange(most_freedom + 1), 1)
    critical = np.sqrt(-np.log(alpha / freedom / 2) / 2) if test == "ks" else chdtri(freedom, alpha)
    return Significance(TESTS.index(test), critical)


@kernel_step
def _test_ratio(seen: np.ndarray, pooled: np.ndarray, state: int, kind: int, critical: np.ndarray) -> float:
    """The two-sample statistic of `seen[given, output]` against `pooled[state]`, divided by its critical value.

    The test rejects above 1, and the state with the least ratio is the best match.
    """
    statistic, freedom = 0.0, 0
    for given in range(seen.shape[0]):
        n_seen = n_pooled = 0.0
        for output in range(seen.shape[1]):
            n_seen += seen[given, output]
            n_pooled += pooled[state, given, output]
        if n_seen == 0 or n_pooled == 0:
            continue
        share, gap = n_seen / (n_seen + n_pooled), 0.0
        freedom += 1 if kind == _KS else -1
        for output in range(seen.shape[1]):
            ours, theirs = seen[given, output], pooled[state, given, output]
            if ours + theirs == 0:
                continue
            if kind == _KS:
                gap += ours / n_seen - theirs / n_pooled
                statistic = max(statistic, abs(gap) * math.sqrt(share * n_pooled))
                continue
            freedom += 1
            expected = (ours + theirs) * share
            for observed, mean in ((ours, expected), (theirs, ours + theirs - expected)):
                if kind != _G:
                    statistic += (observed - mean) ** 2 / mean
                elif observed > 0:
                    statistic += 2 * observed * math.log(observed / mean)
    return statistic / critical[freedom]


@kernel_part
def homogenize(parent: np.ndarray, counts: np.ndarray, coding: Coding, test: Significance) -> np.ndarray:
    """Each history's candidate state, from `counts[node, event]`; -1 for a history that was never seen.

    A history's state is final once its turn has passed, so one call serves every shorter maximum length too.
    """
    given_of, output_of, kind, critical = coding.given_of, coding.output_of, test.kind, test.critical
    state_of = np.full(len(counts), -1, np.int32)
    pooled = np.empty((len(counts), coding.n_givens, coding.n_outputs), np.float64)
    seen = np.empty((coding.n_givens, coding.n_outputs), np.float64)
    n_states = integer(0)
    for node in range(len(counts)):
        total = 0.0
        for event in range(counts.shape[1]):
            seen[given_of[event], output_of[event]] = 0.0
        for event in range(counts.shape[1]):
            seen[given_of[event], output_of[event]] += counts[node, event]
            total += counts[node, event]
        if total == 0:
            continue
        state = integer(state_of[parent[node]])
        # G is at most twice chi-square, which clears most histories without a logarithm.
        may_differ = node > 0 and (kind != _G or _test_ratio(seen, pooled, state, integer(_CHI2), critical) > 0.5)
        if node == 0 or (may_differ and _test_ratio(seen, pooled, state, kind, critical) > 1):
            state, least = n_states, np.inf
            for other in range(n_states):
                ratio = _test_ratio(seen, pooled, other, kind, critical)
                if ratio <= 1 and ratio < least:
                    state, least = other, ratio
        state_of[node] = state
        for given in range(seen.shape[0]):
            for output in range(seen.shape[1]):
                before = pooled[state, given, output] if state < n_states else 0.0
                pooled[state, given, output] = before + seen[given, output]
        n_states = max(n_states, state + 1)
    return state_of
