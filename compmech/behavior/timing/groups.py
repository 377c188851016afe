"""The cohort's and each group's measures, and the differences between groups, with intervals."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr, stdtrit
from scipy.stats import false_discovery_control

from compmech.behavior.timing.attribution import SELF, SOCIAL
from compmech.behavior.timing.authors import BASES, Authors
from compmech.behavior.timing.draws import Draws
from compmech.behavior.timing.goodness_of_fit import POOR_FIT
from compmech.behavior.timing.measures import MEASURES, NO_BASIS, Name
from compmech.behavior.timing.mixture import effective_weights

_FEWEST_MENTIONS, _FEWEST_MENTIONS_PER_POST = 10, 0.01  # with fewer, answers cannot be measured
_LEAST_FREEDOM = 1  # for an interval: the measure must rest on the equal of two clusters
_LEAST_INFERRED = 0.01  # with more of the answers inferred from threads, they are no count
_DIGITS = 4  # a bound that is 0 in all but rounding is shown as 0
Bounds = tuple[float | None, float | None, float | None]


class Group(NamedTuple):
    users: int
    basis: str
    # The estimate, then draws from its sampling distribution, which are NaN if the group is too small for them.
    measures: dict[Name, np.ndarray | None]
    freedom: dict[Name, float]  # the degrees of it in those draws
    delays: dict[Name, float]  # the typical author's, in minutes, beside a driver's share
    poor_fit: float | None  # of the authors with enough posts to tell, the share whom the model does not fit


class Contrast(NamedTuple):
    group: str
    other: str
    measure: Name
    bounds: Bounds  # of the first less the second
    q_value: float | None


def _basis_of(authors: Authors, weights: np.ndarray) -> str:
    """The best basis on which, or on a better one, three in four of the answers rest."""
    mentions, posts = weights @ authors.mentions, weights @ authors.posts
    if authors.mentions.sum() < _FEWEST_MENTIONS or mentions < _FEWEST_MENTIONS_PER_POST * posts:
        return NO_BASIS
    shares = weights @ authors.bases / (weights @ authors.bases).sum()
    basis = BASES[np.searchsorted(np.cumsum(shares), 1 / 4, side="right")]
    return "threads" if basis == "links" and shares[BASES.index("threads")] > _LEAST_INFERRED else basis


def measure_group(
    name: str, authors: Authors, users: int, weights: np.ndarray | None = None, may_show_answers: bool = True
) -> Group:
    """`authors` are a sample of the group's `users`, each with a post. A measure that the log cannot show is None."""
    weights = effective_weights(np.ones(len(authors.posts)) if weights is None else weights)
    basis = _basis_of(authors, weights) if may_show_answers else NO_BASIS
    group, measures, freedom = Draws(name, authors, weights, basis), {}, {}
    for key, measure in MEASURES.items():
        if measure.of_group:
            measures[key] = draws = measure.of_group(group) if measure.is_shown_on(basis) else None
            freedom[key] = group.freedom(measure.wholes(authors) if measure.wholes else 1.0)
            if draws is not None and freedom[key] < _LEAST_FREEDOM:
                measures[key] = np.append(draws[0], np.nan * draws[1:])

    typical = {}
    for place, driver in ((SELF, "self"), (SOCIAL, "social")):
        own, shares = authors.delays[:, place], weights * authors.share_of(driver)
        if (has_delay := ~np.isnan(own) & (shares > 0)).any() and measures[driver, "share"] is not None:
            typical[driver, "share"] = _weighted_median(own[has_delay], shares[has_delay])
    checked = weights * ~np.isnan(authors.fit_p)
    poor_fit = float(np.average(authors.fit_p < POOR_FIT, weights=checked)) if checked.any() else None
    return Group(users, basis, measures, freedom, typical, poor_fit)


def _weighted_median(values: np.ndarray, weights: np.ndarray) -> float:
    order = np.argsort(values, kind="stable")
    return float(values[order][np.searchsorted(np.cumsum(weights[order]), weights.sum() / 2)])


def bounds(draws: np.ndarray | None, confidence: float) -> Bounds:
    """The estimate, which is `draws[0]`, and a percentile interval from the others."""
    if draws is None:
        return None, None, None
    if np.isnan(draws[1]):
        return round(float(draws[0]), _DIGITS), None, None
    low, high = np.quantile(draws[1:], [(1 - confidence) / 2, (1 + confidence) / 2])
    estimate, low, high = np.round([draws[0], min(low, draws[0]), max(high, draws[0])], _DIGITS).tolist()
    return estimate, low, high


def differences(groups: Mapping[str, Group], confidence: float) -> list[Contrast]:
    """For each pair of groups and each measure."""
    found, freedom = [], []
    for (name, group), (other_name, other) in combinations(sorted(groups.items()), 2):
        for measure, first in group.measures.items():
            second = other.measures[measure]
            gap = None if first is None or second is None else first - second
            found.append((name, other_name, measure, bounds(gap, confidence)))
            freedom.append(min(group.freedom[measure], other.freedom[measure]))
    adjusted = q_values(np.array([one[-1] for one in found], float).reshape(-1, 3), confidence, freedom)
    return [Contrast(*one, None if np.isnan(q) else float(f"{q:.3g}")) for one, q in zip(found, adjusted, strict=True)]


def q_values(gaps: np.ndarray, confidence: float, freedom: Sequence[float] | float = np.inf) -> np.ndarray:
    """By Benjamini and Hochberg, from `gaps[contrast, estimate or low or high]`. Intervals are taken as Student's."""
    estimate, low, high = gaps.T
    margin = np.maximum(np.where(estimate > 0, estimate - low, high - estimate), 10.0**-_DIGITS)
    found = 2 * stdtr(freedom, -np.abs(estimate) / margin * stdtrit(freedom, (1 + confidence) / 2))
    if (has_interval := ~np.isnan(found)).any():
        found[has_interval] = false_discovery_control(found[has_interval])
    return np.asarray(found)
