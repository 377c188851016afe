"""The timing model's results for many authors at once, so that one with a single post costs next to nothing."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from compmech.behavior.timing.attribution import N_CLASSES, by_class, share_of, sharpness, strength_curve, strength_of
from compmech.behavior.timing.clock import Timeline, local_minutes
from compmech.behavior.timing.credit import BUSY_POSTS, Control, own_credit
from compmech.behavior.timing.delays import DELAYS, delay_curve
from compmech.behavior.timing.goodness import fit_p_value
from compmech.behavior.timing.members import Member
from compmech.behavior.timing.traces import SELF, SOCIAL, Traces
from compmech.behavior.timing.weights import (
    FAMILY,
    N_TERMS,
    Fit,
    Prior,
    count_before,
    fit_weights,
    information,
    traces_until,
    weights_of,
)
from compmech.compiled import kernel, kernel_part

SOURCES = ("background", "self", "social")
_FEWEST_POSTS = 10  # to test the fit


class Pool(NamedTuple):
    """What the cohort teaches about each of its users."""

    training: Prior  # for forecasts
    whole: Prior  # from all days, for the rest
    control: Control
    classes: np.ndarray  # [self or social, class of strength]: the share of users


class Judging(NamedTuple):
    prior: Prior
    classes: np.ndarray
    tail: float  # the chance beyond each end of an interval
    z: float


class Events(NamedTuple):
    """Several users' ascending UTC minutes, end to end."""

    minutes: np.ndarray
    bounds: np.ndarray


class Authors(NamedTuple):
    """By author; NaN where there is no value."""

    active_minutes: np.ndarray
    losses: np.ndarray  # the model's, and a constant rate's
    fit_p: np.ndarray
    shares: np.ndarray  # [source, estimate or low or high]
    delays: np.ndarray  # [self or social]
    delay_curves: np.ndarray  # [self or social, delay]
    evidence: np.ndarray  # [self or social, likelihood or share, class of strength]


def events_of(users: Sequence[np.ndarray]) -> Events:
    bounds = np.append(0, np.cumsum([len(minutes) for minutes in users], dtype=np.int64))
    return Events(np.concatenate([np.zeros(0, np.int64), *users], dtype=np.int64, casting="unsafe"), bounds)


def study_authors(
    posts: Events, mentions: Events, timeline: Timeline, test_begins: int, pool: Pool, confidence: float
) -> Authors:
    """For authors who share a timeline."""
    shapes = ((), (2,), (), (3, 3), (2,), (2, len(DELAYS)), (2, 2, N_CLASSES))
    found = Authors(*(np.full((len(posts.bounds) - 1, *shape), np.nan) for shape in shapes))
    tail, end = (1 - confidence) / 2, int(timeline.ends[-1])
    judging = Judging(pool.whole, pool.classes, tail, float(-ndtri(tail)))
    _study_each(posts, mentions, timeline, int(test_begins), pool.training, judging, found)
    for user in np.flatnonzero(found.active_minutes >= BUSY_POSTS).tolist():
        own, heard = (
            local_minutes(events.minutes[events.bounds[user] : events.bounds[user + 1]], timeline)[0]
            for events in (posts, mentions)
        )
        traces = traces_until(own, heard, timeline, end, pool.whole.profile)
        fit = fit_weights(traces.at_posts, traces.until_cut, pool.whole)
        credit = own_credit(Member(own, heard, timeline, end, 1.0), fit.posts, pool.whole, pool.control)
        _describe(traces, fit, judging._replace(prior=pool.whole._replace(credit=credit)), own[0], found, user)

    # The background is what the drivers leave, and its bounds are what their opposite bounds leave.
    drivers = found.shares[:, 1:]
    drivers[found.active_minutes == 0] = (0, 0, 1)
    drivers[:, :, 0] /= np.maximum(1, drivers[:, :, 0].sum(axis=1, keepdims=True))
    drivers[:, :, 1] = np.minimum(drivers[:, :, 1], drivers[:, :, 0])
    found.shares[:, 0] = np.clip(1 - drivers.sum(axis=1)[:, [0, 2, 1]], 0, 1)
    return found


@kernel
def _study_each(
    posts: Events, mentions: Events, timeline: Timeline, cut: int, training: Prior, judging: Judging, found: Authors
) -> None:
    """Every author's losses, and all the rest for those who are not busy."""
    end, train_minutes, test_minutes = timeline.ends[-1], 0, 0
    for stretch in range(len(timeline.ends)):
        length = timeline.ends[stretch] - timeline.starts[stretch]
        before = max(0, min(length, cut - timeline.starts[stretch]))
        train_minutes, test_minutes = train_minutes + before, test_minutes + length - before
    for user in range(len(found.fit_p)):
        own = local_minutes(posts.minutes[posts.bounds[user] : posts.bounds[user + 1]], timeline)[0]
        heard = mentions.minutes[mentions.bounds[user] : mentions.bounds[user + 1]]
        n_posts, n_train = len(own), count_before(own, cut)
        found.active_minutes[user] = n_posts
        if train_minutes and test_minutes:
            traces = traces_until(own, heard, timeline, cut, training.profile)
            found.losses[user, 0] = _test_loss(traces, n_train, training) / test_minutes / math.log(2)
            rate = min(max(n_train, 0.5), train_minutes - 0.5) / train_minutes
            active = (n_posts - n_train) / test_minutes
            found.losses[user, 1] = -active * math.log2(rate) - (1 - active) * math.log2(1 - rate)
        if 0 < n_posts < BUSY_POSTS:
            traces = traces_until(own, heard, timeline, end, judging.prior.profile)
            _describe(
                traces, fit_weights(traces.at_posts, traces.until_cut, judging.prior), judging, own[0], found, user
            )


@kernel
def _describe(traces: Traces, fit: Fit, judging: Judging, seed: int, found: Authors, user: int) -> None:
    products = attribute(traces, fit, judging, found.shares[user], found.evidence[user])
    if len(products):
        found.fit_p[user] = fit_p_value(traces, weights_of(fit), products, judging.prior, seed)
    for driver, family in enumerate((SELF, SOCIAL)):
        curve = found.delay_curves[user, driver]
        found.delays[user, driver] = delay_curve(fit, judging.prior.credit, traces.until_cut, family, curve)


@kernel_part
def _test_loss(traces: Traces, n_train: int, prior: Prior) -> float:
    """In nats. A minute is active with chance 1 - exp(-rate)."""
    weights, loss = weights_of(fit_weights(traces.at_posts[:n_train], traces.until_cut, prior)), 0.0
    for term in range(N_TERMS):
        loss += weights[term] * (traces.in_all[term] - traces.until_cut[term])
    for post in range(n_train, len(traces.at_posts)):
        rate = 0.0
        for term in range(N_TERMS):
            rate += traces.at_posts[post, term] * weights[term]
        loss -= rate + math.log(-math.expm1(-rate))
    return loss


@kernel
def attribute(traces: Traces, fit: Fit, judging: Judging, shares: np.ndarray, evidence: np.ndarray) -> np.ndarray:
    """Fill in the two drivers' `shares` and `evidence`. Bursts are judged beside the mentions' final strength.

    Returns the information about the weights, which is empty with too few posts.
    """
    n_posts, (prior, classes, tail, z) = len(traces.at_posts), judging
    has_enough = n_posts >= _FEWEST_POSTS
    weights, credit = weights_of(fit), np.zeros(N_TERMS)
    products = information(traces.at_posts, weights) if has_enough else np.zeros((0, 0))
    for driver, family in ((1, SOCIAL), (0, SELF)):
        for term in range(N_TERMS):
            credit[term] = prior.credit[term] * (FAMILY[term] == family)
        curve = strength_curve(
            traces, weights, credit, sharpness(products, prior, n_posts, family) if has_enough else 1.0
        )
        by_class(curve, n_posts, evidence[driver])
        share = share_of(curve, n_posts, classes[driver], tail, z)
        shares[driver + 1, 0], shares[driver + 1, 1], shares[driver + 1, 2] = share.estimate, share.low, share.high
        change = share.strength / strength_of(weights, credit)
        for term in range(N_TERMS):
            weights[term] *= 1 + credit[term] * (change - 1)
    return products
