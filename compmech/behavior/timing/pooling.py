"""Learning the cohort's clock, strengths, shapes and classes from a bounded sample of its authors."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from compmech.behavior.timing.attribution import N_CLASSES
from compmech.behavior.timing.authors import Judging, Pool, attribute
from compmech.behavior.timing.clock import Profile, count_times, flat_profile, local_minutes
from compmech.behavior.timing.credit import cohort_control
from compmech.behavior.timing.members import Member, shortened
from compmech.behavior.timing.mixture import class_shares
from compmech.behavior.timing.traces import MENTION_WHILE_PRESENT, N_FAMILIES, SELF, TERMS, Traces
from compmech.behavior.timing.weights import FAMILY, N_TERMS, STRENGTH_POSTS, Fit, Prior, improve, traces_until
from compmech.compiled import kernel

_STEPS = 70
_IMAGINED_USERS, _IMAGINED_POSTS = 2, 10  # what the starting values count for
_OUTLIERS = 0.02  # the share of users who may be of a class that the sample lacks
_IN_FAMILY = np.eye(N_FAMILIES)[FAMILY]


class _Learned(NamedTuple):
    prior: Prior
    traces: list[Traces]
    fits: Fit  # with a row for each member
    shares: np.ndarray  # by term, of all posts


def _starting_prior(to_forecast: bool) -> Prior:
    """Delays of hours start out rare, since they are the easiest to mistake for a change of level.

    The terms for a mention soon after a post only help to forecast: replies that the user ignores would mimic them.
    """
    shape = np.where((FAMILY >= SELF) & (TERMS.minutes[TERMS.fade] > 100), 0.1, 1)
    shape *= to_forecast | (TERMS.raised_by != MENTION_WHILE_PRESENT)
    strengths = np.array([0.1, 0.2, 0.1, 0.2, 0.2])
    return Prior(flat_profile(), strengths, shape / (shape @ _IN_FAMILY)[FAMILY], np.ones(N_TERMS))


def pool_cohort(training: Sequence[Member], whole: Sequence[Member]) -> Pool:
    """The first sample is chosen by, and holds, training days alone."""
    training, whole = (_with_posts(sample) for sample in (training, whole))
    real = _learn(whole)
    control = cohort_control(whole, real.shares, real.prior.profile, lambda placebo: _learn(placebo).shares)
    prior = real.prior._replace(credit=control.credit())
    evidence = np.zeros((len(whole), 2, 2, N_CLASSES))
    unknown = np.tile(class_shares(np.zeros((0, N_CLASSES)), np.zeros(0)), (2, 1))
    for traces, its_evidence, *fit in zip(real.traces, evidence, *real.fits, strict=True):
        attribute(traces, Fit(*fit), Judging(prior, unknown, 0.5, 0.0), np.zeros((3, 3)), its_evidence)
    classes = np.array([class_shares(evidence[:, driver, 0], _weights(whole)) for driver in (0, 1)])
    return Pool(
        _learn(training, to_forecast=True).prior, prior, control, (1 - _OUTLIERS) * classes + _OUTLIERS * unknown
    )


def _with_posts(sample: Sequence[Member]) -> list[Member]:
    return [member for member in map(shortened, sample) if len(member.posts)]


def _weights(members: Sequence[Member]) -> np.ndarray:
    """They sum to as many users as the sample is worth."""
    weights = np.array([member.weight for member in members])
    return weights * weights.sum() / max((weights**2).sum(), 1e-300)


def _profile(members: Sequence[Member], weights: np.ndarray) -> Profile:
    sums = [np.full(len(rates), _IMAGINED_USERS / len(rates)) for rates in flat_profile()]
    sums[2] *= 10  # the minutes past the hour are many, and seldom differ
    for member, weight in zip(members, weights, strict=True):
        for total, counts in zip(sums, count_times(local_minutes(member.posts, member.timeline)[1]), strict=True):
            total += weight * counts / (counts.sum() + 10)
    return Profile(*(total / total.mean() for total in sums))


def _learn(members: Sequence[Member], to_forecast: bool = False) -> _Learned:
    """EM over every user's weights and the prior together."""
    start, weights = _starting_prior(to_forecast), _weights(members)
    if not members:
        return _Learned(start, [], Fit(*np.zeros((3, 0))), np.zeros(N_TERMS))
    prior = start._replace(profile=_profile(members, weights))
    traces = [traces_until(*member[:4], prior.profile) for member in members]
    at_posts, exposure = np.vstack([one.at_posts for one in traces]), np.array([one.until_cut for one in traces])
    bounds = np.append(0, np.cumsum([len(one.at_posts) for one in traces]))
    fits = Fit(*(np.tile(values, (len(members), 1)) for values in (prior.strengths, prior.shape, np.zeros(N_TERMS))))
    for _ in range(_STEPS):
        _improve_each(fits, at_posts, bounds, exposure, prior)
        exposed = weights @ (fits.strengths[:, FAMILY] * exposure)
        shape = (weights @ fits.posts + _IMAGINED_POSTS * start.shape) / (exposed + _IMAGINED_POSTS)
        totals = shape @ _IN_FAMILY
        fits.shape[:] /= totals[FAMILY]
        fits.strengths[:] *= totals
        # Each user counts as far as their strength is their own and not the prior's.
        told = fits.shape * exposure @ _IN_FAMILY
        told = weights[:, None] * told / (told + STRENGTH_POSTS / prior.strengths)
        strengths = ((told * fits.strengths).sum(axis=0) + start.strengths) / (told.sum(axis=0) + 1)
        prior = prior._replace(strengths=strengths, shape=shape / totals[FAMILY])
    return _Learned(prior, traces, fits, weights @ fits.posts / (weights @ fits.posts).sum())


@kernel
def _improve_each(fits: Fit, at_posts: np.ndarray, bounds: np.ndarray, exposure: np.ndarray, prior: Prior) -> None:
    for user in range(len(exposure)):
        fit = Fit(fits.strengths[user], fits.shape[user], fits.posts[user])
        improve(fit, at_posts[bounds[user] : bounds[user + 1]], exposure[user], prior)
