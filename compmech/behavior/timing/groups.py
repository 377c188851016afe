"""The cohort's and each group's measures, and the differences between groups, with intervals."""

import hashlib
from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from compmech.behavior.timing import delays
from compmech.behavior.timing.attribution import N_CLASSES, SELF, SOCIAL
from compmech.behavior.timing.authors import BASES, Authors
from compmech.behavior.timing.goodness_of_fit import POOR_FIT
from compmech.behavior.timing.mixture import draw_measures, effective_weights

NO_BASIS = "none"
_FEWEST_MENTIONS, _FEWEST_MENTIONS_PER_POST = 10, 0.01  # with fewer, answers cannot be measured
_FEWEST_ANSWERS = 5  # for a median delay
_LEAST_SHARE = 0.005  # of answers, for a median delay, unless links count them
_DRAWS = 400
# How far the model's log-odds of an answer may be off for all posts alike, by draw. On real logs with the links hidden
# that has a standard deviation of about 1. Groups share it, so it cancels between two that are equally in doubt.
_MODEL_ERROR = np.append(0, ndtri((np.arange(_DRAWS) + 0.5) / _DRAWS))
_DIGITS = 4  # a bound that is 0 in all but rounding is shown as 0
Measure = tuple[str, str]  # a driver, and what is measured of it
Bounds = tuple[float | None, float | None, float | None]


class Group(NamedTuple):
    users: int
    basis: str
    measures: dict[Measure, np.ndarray | None]  # the estimate, then draws from its sampling distribution
    delays: dict[Measure, float]  # the typical author's, in minutes, beside a driver's share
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
    """`authors` are a sample of the group's `users`, each with a post. A measure that the log cannot show is None.

    Each group's classes are learned anew: averaging its authors' own rows would pull it toward the rest of the cohort.
    """
    weights = effective_weights(np.ones(len(authors.posts)) if weights is None else weights)
    basis, noise = _basis_of(authors, weights) if may_show_answers else NO_BASIS, _noise(name, len(weights))
    bursts, answers = (
        draw_measures(authors.likelihoods[:, driver], authors.class_means[:, driver], weights, noise)
        for driver in (SELF, SOCIAL)
    )
    share = np.clip(answers.share + _MODEL_ERROR * np.average(authors.doubt / authors.posts, weights=weights), 0, 1)
    measures: dict[Measure, np.ndarray | None] = {
        ("background", "share"): np.clip(1 - bursts.share - share * (basis != NO_BASIS), 0, 1),
        ("self", "share"): bursts.share,
        ("self", "prevalence"): bursts.prevalence,
        **{("social", measure): None for measure in ("share", "prevalence", "answer_rate", "delay", "reply_share")},
    }
    noise = noise[:, : len(weights)]
    if basis != NO_BASIS:
        measures["social", "share"], measures["social", "prevalence"] = share, answers.prevalence
        # The group's own classes change its answered mentions in the proportion in which they change its share.
        change = answers.share[0] / max(np.average(authors.share_of("social"), weights=weights), 1e-12)
        rate = _ratio(weights * change * authors.answered, weights * authors.due, noise)
        doubt = weights @ authors.doubt / max(weights @ authors.due, 1e-12)
        measures["social", "answer_rate"] = np.clip(rate + _MODEL_ERROR * doubt, 0, 1)
        has_answers = basis == "links" or answers.share[0] >= _LEAST_SHARE
        if has_answers and authors.histogram[:, delays.COUNT].sum() >= _FEWEST_ANSWERS:
            measures["social", "delay"] = _median_delay(weights[:, None, None] * authors.histogram, noise)
    if basis == "links":
        measures["social", "reply_share"] = _ratio(weights * authors.replies / authors.posts, weights, noise)

    typical = {}
    for place, driver in ((SELF, "self"), (SOCIAL, "social")):
        own, shares = authors.delays[:, place], weights * authors.share_of(driver)
        if (has_delay := ~np.isnan(own) & (shares > 0)).any() and measures[driver, "share"] is not None:
            typical[driver, "share"] = _weighted_median(own[has_delay], shares[has_delay])
    checked = weights * ~np.isnan(authors.fit_p)
    poor_fit = float(np.average(authors.fit_p < POOR_FIT, weights=checked)) if checked.any() else None
    return Group(users, basis, measures, typical, poor_fit)


def _noise(name: str, n_authors: int) -> np.ndarray:
    """[draw, author or class], from Student's t for the sake of small groups. Draw 0 is zeros, for the estimate."""
    random = np.random.default_rng(int.from_bytes(hashlib.sha256(name.encode()).digest()[:8]))
    noise, freedom = random.standard_normal((1 + _DRAWS, n_authors + N_CLASSES)), max(n_authors - 1, 4)
    noise *= np.sqrt(freedom / random.chisquare(freedom, (1 + _DRAWS, 1)))
    noise[0] = 0
    return noise


def _ratio(parts: np.ndarray, wholes: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """[draw]: the sum of `parts[author]` over that of `wholes[author]`, with draws by the delta method."""
    whole = max(wholes.sum(), 1e-12)
    ratio = parts.sum() / whole
    return np.asarray(np.clip(ratio + noise @ (parts - ratio * wholes) / whole, 0, 1))


def _median_delay(histograms: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """[draw]: of all answers. A draw gives the authors log-normal weights, which vary as the bootstrap's do."""
    return delays.medians(np.tensordot(np.exp(np.sqrt(np.log(2)) * noise), histograms, 1))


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


def differences(groups: Mapping[str, Group], confidence: float) -> Iterator[tuple[str, str, Measure, Bounds]]:
    """For each pair of groups, the first less the second."""
    for (name, group), (other_name, other) in combinations(sorted(groups.items()), 2):
        for measure, first in group.measures.items():
            second = other.measures[measure]
            gap = None if first is None or second is None else first - second
            yield name, other_name, measure, bounds(gap, confidence)
