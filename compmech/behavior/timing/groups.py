"""The cohort's and each group's measures, and the differences between groups, with intervals."""

from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np

from compmech.behavior.timing.attribution import SELF, SOCIAL
from compmech.behavior.timing.authors import BASES, Authors
from compmech.behavior.timing.draws import Draws
from compmech.behavior.timing.goodness_of_fit import POOR_FIT
from compmech.behavior.timing.measures import NO_BASIS, Name, measures_of_group
from compmech.behavior.timing.mixture import effective_weights

_FEWEST_MENTIONS, _FEWEST_MENTIONS_PER_POST = 10, 0.01  # with fewer, answers cannot be measured
_DIGITS = 4  # a bound that is 0 in all but rounding is shown as 0
Bounds = tuple[float | None, float | None, float | None]


class Group(NamedTuple):
    users: int
    basis: str
    measures: dict[Name, np.ndarray | None]  # the estimate, then draws from its sampling distribution
    delays: dict[Name, float]  # the typical author's, in minutes, beside a driver's share
    poor_fit: float | None  # of the authors with enough posts to tell, the share whom the model does not fit


def _basis_of(authors: Authors, weights: np.ndarray) -> str:
    """The best basis on which, or on a better one, three in four of the answers rest."""
    mentions, posts = weights @ authors.mentions, weights @ authors.posts
    if authors.mentions.sum() < _FEWEST_MENTIONS or mentions < _FEWEST_MENTIONS_PER_POST * posts:
        return NO_BASIS
    totals = np.cumsum(weights @ authors.bases)
    return BASES[np.searchsorted(totals, totals[-1] / 4, side="right")]


def measure_group(
    name: str, authors: Authors, users: int, weights: np.ndarray | None = None, may_show_answers: bool = True
) -> Group:
    """`authors` are a sample of the group's `users`, each with a post. A measure that the log cannot show is None."""
    weights = effective_weights(np.ones(len(authors.posts)) if weights is None else weights)
    basis = _basis_of(authors, weights) if may_show_answers else NO_BASIS
    measures = measures_of_group(Draws(name, authors, weights, basis))

    typical = {}
    for place, driver in ((SELF, "self"), (SOCIAL, "social")):
        own, shares = authors.delays[:, place], weights * authors.share_of(driver)
        if (has_delay := ~np.isnan(own) & (shares > 0)).any() and measures[driver, "share"] is not None:
            typical[driver, "share"] = _weighted_median(own[has_delay], shares[has_delay])
    checked = weights * ~np.isnan(authors.fit_p)
    poor_fit = float(np.average(authors.fit_p < POOR_FIT, weights=checked)) if checked.any() else None
    return Group(users, basis, measures, typical, poor_fit)


def _weighted_median(values: np.ndarray, weights: np.ndarray) -> float:
    order = np.argsort(values, kind="stable")
    return float(values[order][np.searchsorted(np.cumsum(weights[order]), weights.sum() / 2)])


def bounds(draws: np.ndarray | None, confidence: float) -> Bounds:
    """The estimate, which is `draws[0]`, and a percentile interval from the others."""
    if draws is None:
        return None, None, None
    low, high = np.quantile(draws[1:], [(1 - confidence) / 2, (1 + confidence) / 2])
    estimate, low, high = np.round([draws[0], min(low, draws[0]), max(high, draws[0])], _DIGITS).tolist()
    return estimate, low, high


def differences(groups: Mapping[str, Group], confidence: float) -> Iterator[tuple[str, str, Name, Bounds]]:
    """For each pair of groups, the first less the second."""
    for (name, group), (other_name, other) in combinations(sorted(groups.items()), 2):
        for measure, first in group.measures.items():
            second = other.measures[measure]
            gap = None if first is None or second is None else first - second
            yield name, other_name, measure, bounds(gap, confidence)
