"""The cohort's and each group's measures, and the differences between groups, with intervals."""

import hashlib
from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np

from compmech.behavior.timing.attribution import N_CLASSES
from compmech.behavior.timing.mixture import draw_measures

_DRAWS = 400
_DIGITS = 4  # a bound that is 0 in all but rounding is shown as 0
Measure = tuple[str, str]  # a driver, and prevalence or share
Bounds = tuple[float, float, float]


class Group(NamedTuple):
    users: int
    measures: dict[Measure, np.ndarray]  # the estimate, then draws from its sampling distribution
    delays: dict[Measure, float]  # in minutes, beside a driver's share


def measure_group(name: str, evidence: np.ndarray, shares: np.ndarray, delays: np.ndarray, users: int) -> Group:
    """The arrays are by author and driver, as the model gave them for a sample of the group's `users`.

    Each group's classes are learned anew: averaging its users' own rows would pull it toward the rest of the cohort.
    """
    random = np.random.default_rng(int.from_bytes(hashlib.sha256(name.encode()).digest()[:8]))
    noise = random.standard_normal((1 + _DRAWS, len(evidence) + N_CLASSES))
    freedom = max(len(evidence) - 1, 4)
    noise *= np.sqrt(freedom / random.chisquare(freedom, (1 + _DRAWS, 1)))  # Student's t, for a small group
    noise[0] = 0
    measures, typical = {}, {}
    for place, driver in enumerate(("self", "social")):
        drawn = draw_measures(evidence[:, place], noise)
        measures[driver, "share"] = drawn.share
        if (delays[:, place] > 0).any() or driver == "self":  # if nobody was mentioned, nothing says who would respond
            measures[driver, "prevalence"] = drawn.prevalence
        if (has_delay := (delays[:, place] > 0) & (shares[:, place] > 0)).any():
            typical[driver, "share"] = _median(delays[has_delay, place], shares[has_delay, place])
    left = np.clip(1 - measures["self", "share"] - measures["social", "share"], 0, 1)
    return Group(users, {("background", "share"): left, **measures}, typical)


def _median(values: np.ndarray, weights: np.ndarray) -> float:
    order = np.argsort(values, kind="stable")
    return float(values[order][np.searchsorted(np.cumsum(weights[order]), weights.sum() / 2)])


def bounds(draws: np.ndarray, confidence: float) -> Bounds:
    low, high = np.quantile(draws[1:], [(1 - confidence) / 2, (1 + confidence) / 2])
    estimate, low, high = np.round([draws[0], min(low, draws[0]), max(high, draws[0])], _DIGITS).tolist()
    return estimate, low, high


def differences(groups: Mapping[str, Group], confidence: float) -> Iterator[tuple[str, str, Measure, Bounds]]:
    """For each pair of groups, the first less the second."""
    for (name, group), (other_name, other) in combinations(sorted(groups.items()), 2):
        for measure in (measure for measure in group.measures if measure in other.measures):
            yield name, other_name, measure, bounds(group.measures[measure] - other.measures[measure], confidence)
