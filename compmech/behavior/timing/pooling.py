"""Empirical Bayes: learning the priors from a bounded sample of the cohort's authors."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from compmech.behavior.timing import em, terms
from compmech.behavior.timing.attribution import N_CLASSES, SELF, SOCIAL, attribute
from compmech.behavior.timing.clock import Profile, count_times
from compmech.behavior.timing.crowd import Crowd
from compmech.behavior.timing.design import FITTED
from compmech.behavior.timing.em import Expectation, Model, Parameters
from compmech.behavior.timing.histories import (
    TIME_ALONE,
    Events,
    active_minutes,
    as_events,
    counts_of,
    histories_of,
    links_are_usual,
    seen_part,
    timelines_for,
)
from compmech.behavior.timing.log import Log
from compmech.behavior.timing.marks import STARTING_MARK_PARAMETERS, MarkParameters
from compmech.behavior.timing.mixture import class_shares, effective_weights
from compmech.behavior.timing.models import descriptive_model, forecast_model
from compmech.behavior.timing.terms import BLOCK, FAMILY, N_BLOCKS, N_FAMILIES, N_PHASES, N_TERMS
from compmech.behavior.timing.timeline import Timelines, Window

SAMPLE_AUTHORS, SAMPLE_POSTS, SAMPLE_MENTIONS = 600, 200, 2000  # the last two are of each author
FULL_WEIGHT_POSTS = 30  # an author with fewer tells less, and is sampled less often
_IMAGINED_AUTHORS, _IMAGINED_POSTS = 2, 10  # what the starting values count for
_COHORT_POSTS = 5  # what the cohort's delays count for in a group
_OUTLIERS = 0.02  # the share of authors who may be of a class that the sample lacks
_IN_FAMILY, _IN_BLOCK = np.eye(N_FAMILIES)[FAMILY], np.eye(N_BLOCKS)[BLOCK]  # [term, family] and [term, block]
# In minutes. A later answer looks like a busy week or a close friend, so its weight starts at next to nothing. One link
# that shows such an answer is enough to raise it.
_LONGEST_UNLINKED = 4096
_UNKNOWN_CLASSES = np.tile(class_shares(np.zeros((0, N_CLASSES)), np.zeros(0)), (2, 1))
_COHORT = 0  # its row in a prior


class Sample(NamedTuple):
    log: Log
    weights: np.ndarray  # how many authors each one stands for


class Prior(NamedTuple):
    profile: Profile
    means: Parameters  # the first row is the cohort's, and the others its groups'
    mark_parameters: MarkParameters


class Pool(NamedTuple):
    """What the cohort teaches about each of its authors."""

    forecasts: Prior  # from the training days
    prior: Prior  # from all days
    groups: list[str]  # those with a row of their own
    classes: np.ndarray  # [SELF or SOCIAL, class of strength]: the share of authors
    crowd: Crowd
    trust_links: bool  # most addressed posts have a link, so one without is no answer
    times_alone: bool  # most posts have only their time


class Learned(NamedTuple):
    pool: Pool
    answer_share: float  # the sample's mean
    moves: np.ndarray  # [step of EM]: the most that it changed the sample's mean share of any block


def priority_weights(ranks: np.ndarray, sizes: np.ndarray, n: int) -> np.ndarray:
    """Of the first `n` authors, who ascend by rank: a uniform draw over their size, which is their number of posts up
    to FULL_WEIGHT_POSTS. This is priority sampling."""
    threshold = ranks[n] if len(ranks) > n else np.inf
    return np.asarray(np.maximum(1, 1 / (threshold * sizes[:n])))


def starting_pool(crowd: Crowd) -> Pool:
    """What is assumed of a cohort of which nothing is known."""
    priors = _starting_prior(describes=False), _starting_prior(describes=True)
    return Pool(*priors, [], _UNKNOWN_CLASSES, crowd, trust_links=True, times_alone=True)


def forecast_prior(sample: Sample, windows: Mapping[str, Window], steps: int) -> Prior:
    """Nothing after the training days is read."""
    timelines = timelines_for(sample.log, windows)
    timelines = _shortened(sample.log, timelines._replace(ends=np.minimum(timelines.test_begins, timelines.ends)))
    posts, mentions = map(active_minutes, as_events(seen_part(sample.log.as_it_happened(), timelines)))
    weights = effective_weights(sample.weights * (counts_of(posts) > 0))
    start = _starting_prior(describes=False)._replace(profile=_profile(posts, timelines, weights))
    model = forecast_model(posts, mentions, timelines, start.profile)
    return _fit_with_prior(model, start, weights, np.full(len(weights), _COHORT), steps)[0]


def learn_to_describe(pool: Pool, sample: Sample, windows: Mapping[str, Window], steps: int) -> Learned:
    """Adds to the pool what the descriptive model learns from the sample."""
    log = sample.log
    timelines = _shortened(log, timelines_for(log, windows))
    trust_links = links_are_usual(log, timelines)
    histories = histories_of(log, timelines, trust_links)
    weights = effective_weights(sample.weights * (counts_of(histories.posts) > 0))
    times_alone = bool(weights[histories.posts.authors] @ np.where(histories.evidence == TIME_ALONE, 1, -1) >= 0)
    start = _starting_prior(describes=True)._replace(profile=_profile(histories.posts, timelines, weights))
    groups = sorted(log.authors["group"].dropna().unique())
    described = descriptive_model(histories, start.profile, pool.crowd, times_alone)
    prior, fitted, expected, moves = _fit_with_prior(described.model, start, weights, group_rows(log, groups), steps)

    found = attribute(described, fitted, expected, _UNKNOWN_CLASSES, confidence=0.5)
    classes = np.array([class_shares(found.likelihoods[:, driver], weights) for driver in (SELF, SOCIAL)])
    posterior = found.likelihoods[:, SOCIAL] * classes[SOCIAL]
    shares = (posterior * found.class_means[:, SOCIAL]).sum(axis=1) / posterior.sum(axis=1)
    classes = (1 - _OUTLIERS) * classes + _OUTLIERS * _UNKNOWN_CLASSES
    pool = pool._replace(prior=prior, groups=groups, classes=classes, trust_links=trust_links, times_alone=times_alone)
    return Learned(pool, round(float(weights @ shares / max(weights.sum(), 1)), 4), moves)


def group_rows(log: Log, groups: list[str]) -> np.ndarray:
    """Each author's row in a prior's means."""
    return np.asarray(pd.Index(groups, object).get_indexer(log.authors["group"]) + 1, np.int64)


def _shortened(log: Log, timelines: Timelines) -> Timelines:
    """End each timeline at the last post or mention that a sample may hold. A stopping time does not bias the fit."""
    ends, begins = timelines.ends.copy(), timelines.stretches.starts[timelines.first]
    for events, most in zip(as_events(log), (SAMPLE_POSTS, SAMPLE_MENTIONS), strict=True):
        full = np.flatnonzero(counts_of(events) >= most)
        ends[full] = np.minimum(ends[full], events.seconds[events.bounds[full] + most - 1] // 60 + 1)
    return timelines._replace(ends=np.maximum(ends, begins))


def _profile(posts: Events, timelines: Timelines, weights: np.ndarray) -> Profile:
    """The cohort's clock. A busy author counts no more than once, and one with ten occasions counts half."""
    counts = Profile(*(np.zeros((len(weights), n)) for n in (24, 7, 60)))
    count_times(posts, timelines, counts)
    imagined = _IMAGINED_AUTHORS * np.array([1, 1, 10])  # the minutes past the hour are many, and seldom differ
    sums = [
        given / own.shape[1] + weights @ (own / (own.sum(axis=1, keepdims=True) + 10))
        for given, own in zip(imagined, counts, strict=True)
    ]
    return Profile(*(total / total.mean() for total in sums))


def _starting_prior(describes: bool) -> Prior:
    """Delays of hours start out rare, since they are the easiest to mistake for a change of level."""
    weights, lags = np.ones(N_TERMS), terms.LAG_EDGES[1:]
    weights[terms.CROWD] = 0.1 * describes
    is_slow = terms.DECAYS.scale[terms.TRACES.decay] > 100
    weights[terms.TRACES.term[is_slow & (BLOCK[terms.TRACES.term] == terms.PRESENCE)]] = 0.1
    weights[terms.FIRST_LAG :] = np.minimum(1, 256 / lags) * np.where(lags > _LONGEST_UNLINKED, 1e-12, 1)
    weights /= (weights @ _IN_FAMILY)[FAMILY]
    strengths = np.array([0.1, 0.2, 0.1, 0.05 if describes else 0.2, 0.2, 0.2])  # [family]
    means = Parameters(strengths[None], weights[None], np.ones((1, N_BLOCKS, N_PHASES)))
    return Prior(Profile(np.ones(24), np.ones(7), np.ones(60)), means, STARTING_MARK_PARAMETERS)


def _fit_with_prior(
    model: Model, start: Prior, sample_weights: np.ndarray, groups: np.ndarray, steps: int
) -> tuple[Prior, Parameters, Expectation, np.ndarray]:
    """EM over every author's parameters and their prior together. `groups[author]` is their row in the prior.

    The last result is `Learned.moves`.
    """
    means, mark_parameters = start.means.rows(np.full(groups.max() + 1, _COHORT)), start.mark_parameters
    fitted, expected, everyone = means.rows(groups), em.first_expectation(model), np.arange(len(groups))
    members = sample_weights * (groups == np.arange(groups.max() + 1)[:, None])
    members[_COHORT] = sample_weights
    per_post = sample_weights / np.maximum(model.design.n_fitted, 1) / max(sample_weights.sum(), 1)
    shares = np.zeros((1 + steps, N_BLOCKS))
    for step in range(steps):
        em.e_step(model, fitted, mark_parameters, everyone, expected)
        shares[1 + step] = per_post @ expected.by_term @ _IN_BLOCK
        em.m_step(model, expected, means.rows(groups), everyone, fitted)
        means = _prior_m_step(model, fitted, expected, start.means, means, groups, members)
        mark_parameters = (
            model.marks.m_step(expected.responsibilities, mark_parameters, sample_weights)
            if model.marks
            else mark_parameters
        )
    return Prior(start.profile, means, mark_parameters), fitted, expected, np.abs(np.diff(shares, axis=0)).max(axis=1)


def _prior_m_step(
    model: Model,
    fitted: Parameters,
    expected: Expectation,
    start: Parameters,
    before: Parameters,
    groups: np.ndarray,
    members: np.ndarray,
) -> Parameters:
    """The priors' new means. `members[row, author]` is the author's sample weight in the cohort, and in each group.

    A prior's weights sum to 1 in each family. So `fitted` is changed too: each family's total is moved from its weights
    to its strength, which leaves the coefficients as they are.
    """
    exposure, sample_weights, n_rows = em.exposure_of(model.design, fitted), members[_COHORT], len(members)
    exposure_of_weights = members @ (fitted.strengths.take(FAMILY, axis=1) * exposure)
    weights = _mean_weights(members @ expected.by_term, exposure_of_weights, start)
    totals = weights @ _IN_FAMILY  # [row, family]
    fitted.weights[:] /= totals.take(FAMILY, axis=1)[groups]
    fitted.strengths[:] *= totals[groups]

    strengths = _mean_strengths(fitted, exposure, sample_weights, start, before)
    factors = _mean_factors(model, fitted, expected, sample_weights)
    means = np.tile(strengths, (n_rows, 1)), weights / totals[:, FAMILY], np.tile(factors, (n_rows, 1, 1))
    # Each of the three makes up for the same misfit, so full steps would swing between too much and too little.
    return Parameters(*((old + new) / 2 for old, new in zip(before, means, strict=True)))


def _mean_weights(posts: np.ndarray, exposure: np.ndarray, start: Parameters) -> np.ndarray:
    """Posts over exposure, all [row, term]. Groups differ from the cohort in the delays of their answers alone."""
    cohort = (posts[_COHORT] + _IMAGINED_POSTS * start.weights[_COHORT]) / (exposure[_COHORT] + _IMAGINED_POSTS)
    groups = (posts[1:] + _COHORT_POSTS * cohort) / (exposure[1:] + _COHORT_POSTS)
    return np.vstack([cohort, np.where(BLOCK == terms.ANSWER, groups, cohort)])


def _mean_strengths(
    fitted: Parameters, exposure: np.ndarray, sample_weights: np.ndarray, start: Parameters, before: Parameters
) -> np.ndarray:
    """[family]. An author counts by their credibility, which is the part of their strength that their own posts decide.
    The starting value counts as one author."""
    own_exposure = (fitted.weights * exposure) @ _IN_FAMILY  # [author, family]
    credibility = own_exposure / (own_exposure + em.STRENGTH_POSTS / before.strengths[_COHORT])
    counted = sample_weights[:, None] * credibility
    return np.asarray(((counted * fitted.strengths).sum(axis=0) + start.strengths[_COHORT]) / (counted.sum(axis=0) + 1))


def _mean_factors(model: Model, fitted: Parameters, expected: Expectation, sample_weights: np.ndarray) -> np.ndarray:
    """[block, phase]: the posts, over those that would be expected if every factor were 1."""
    coefficients = sample_weights[:, None] * fitted.coefficients()
    compensators = (np.einsum("apt,at->pt", model.design.integrals[FITTED], coefficients) @ _IN_BLOCK).T
    posts = np.einsum("a,abp->bp", sample_weights, expected.by_phase)
    return np.asarray(np.clip((posts + _IMAGINED_POSTS) / (compensators + _IMAGINED_POSTS), *model.factor_limits))
