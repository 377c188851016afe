"""Fitting one user's weights by EM.

A term's weight is its family's strength times its part in the family's shape. Both have gamma priors around the
cohort's values, so a user with few posts gets the cohort's and a user with many gets their own.
"""

import math
from typing import NamedTuple

import numpy as np

from compmech.behavior.cholesky import factorize, solve
from compmech.behavior.timing.clock import Profile, Timeline, local_minutes, own_profile
from compmech.behavior.timing.traces import MENTION_LEVEL, N_FAMILIES, SOCIAL, TERMS, Traces, trace
from compmech.compiled import kernel, kernel_part

FAMILY, N_TERMS = TERMS.family, len(TERMS.family)
# By family, the number of a user's own posts that the cohort's strength, and the cohort's shape, count for.
STRENGTH_POSTS = np.array([0.5, 5.0, 5.0, 3.0, 0.7])
_SHAPE_POSTS = np.array([1e3, 10.0, 30.0, 20.0, 20.0])
_OWN_POSTS = 500
_MOST_STEPS, _SETTLED, _LEAST_START = 60, 1e-3, 0.02


class Prior(NamedTuple):
    profile: Profile
    strengths: np.ndarray  # by family
    shape: np.ndarray  # by term; it sums to 1 within each family
    credit: np.ndarray  # by term: the part of it that is due to its family's driver, and not to the level


class Fit(NamedTuple):
    strengths: np.ndarray
    shape: np.ndarray
    posts: np.ndarray  # by term: how many posts it accounts for


@kernel
def traces_until(posts: np.ndarray, mentions: np.ndarray, timeline: Timeline, cut: int, cohort: Profile) -> Traces:
    """The traces over the whole timeline, with a clock and scales that come from before `cut` alone."""
    posts, local = local_minutes(posts, timeline)
    mentions = local_minutes(mentions, timeline)[0]
    n_posts, n_mentions = count_before(posts, cut), count_before(mentions, cut)
    scales = np.zeros(N_FAMILIES)
    for family in range(N_FAMILIES):
        scales[family] = 1.0
    # One mention must count for less with a user who gets a thousand for each post.
    scales[MENTION_LEVEL] = (n_posts + 1) / (n_posts + n_mentions + 1)
    scales[SOCIAL] = min(1.0, 2 * (n_posts + 5) / (n_mentions + 1))
    return trace(posts, mentions, timeline, own_profile(local[:n_posts], cohort), cut, scales)


@kernel_part
def count_before(minutes: np.ndarray, cut: int) -> int:
    count = 0
    for minute in minutes:
        count += minute < cut
    return count


@kernel_part
def weights_of(fit: Fit) -> np.ndarray:
    weights = np.zeros(N_TERMS, np.float32)
    for term in range(N_TERMS):
        weights[term] = fit.strengths[FAMILY[term]] * fit.shape[term]
    return weights


@kernel_part
def slopes_at(at_posts: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """For each post, the slope of log(exp(rate) - 1), which is its minute's part of the log likelihood."""
    slopes = np.dot(at_posts, weights)
    for post in range(len(slopes)):
        rate = slopes[post]
        slopes[post] = 1 / rate + 0.5 + rate / 12 if rate < 1 else 1 / (1 - math.exp(-rate))
    return slopes


@kernel_part
def _trust(n_posts: int) -> float:
    """How much of its weight the cohort keeps. At full weight it would hold back even a busy user who is unlike it."""
    return 1 / (1 + (n_posts / _OWN_POSTS) ** 2)


@kernel_part
def improve(fit: Fit, at_posts: np.ndarray, exposure: np.ndarray, prior: Prior) -> float:
    """One step of EM, in place. Returns how far it moved the posts, as a chi-square."""
    weights, moved, trust = weights_of(fit), 0.0, _trust(len(at_posts))
    pull = np.dot(slopes_at(at_posts, weights), at_posts) if len(at_posts) else np.zeros(N_TERMS, np.float32)
    posts, exposed = np.zeros(N_FAMILIES), np.zeros(N_FAMILIES)
    for term in range(N_TERMS):
        count = pull[term] * weights[term]
        moved, fit.posts[term] = moved + (count - fit.posts[term]) ** 2 / (count + 1), count
        posts[FAMILY[term]] += count
        exposed[FAMILY[term]] += fit.shape[term] * exposure[term]
    for family in range(N_FAMILIES):
        given = trust * STRENGTH_POSTS[family]
        fit.strengths[family] = (given + posts[family]) / (given / prior.strengths[family] + exposed[family])
    for term in range(N_TERMS):
        given, strength = trust * _SHAPE_POSTS[FAMILY[term]], fit.strengths[FAMILY[term]]
        fit.shape[term] = (given * prior.shape[term] + fit.posts[term]) / (given + strength * exposure[term])
    return moved


@kernel
def fit_weights(at_posts: np.ndarray, exposure: np.ndarray, prior: Prior) -> Fit:
    fit = Fit(prior.strengths.copy(), np.zeros(N_TERMS), np.zeros(N_TERMS))
    for term in range(N_TERMS):  # EM would take long to raise a term that the cohort hardly has
        fit.shape[term] = max(prior.shape[term], _LEAST_START) if prior.shape[term] else 0.0
    for step in range(_MOST_STEPS):
        if improve(fit, at_posts, exposure, prior) < _SETTLED and step > 1:
            break
    return fit


@kernel_part
def absorbed(products: np.ndarray, crossed: np.ndarray, prior: Prior, n_posts: int, fixed_family: int) -> np.ndarray:
    """How much of some statistics' covariance the fitting of the weights takes up.

    `products` is the information about the weights' logarithms, and `crossed[statistic, term]` the statistics'
    covariance with their scores. The strength of `fixed_family` counts as known.
    """
    precision, first = products.copy(), np.zeros(N_TERMS, np.uint32)
    for i in range(N_TERMS):  # the inverse of the prior's covariance: a diagonal, plus a constant in each family
        family = FAMILY[i]
        given = _trust(n_posts) * _SHAPE_POSTS[family]
        shared = (family != fixed_family) * given / (1 + STRENGTH_POSTS[family] / _SHAPE_POSTS[family])
        precision[i, i] += given * prior.shape[i] + 1e-3
        for j in range(N_TERMS):
            precision[i, j] -= (FAMILY[j] == family) * shared * prior.shape[i] * prior.shape[j]
    factorize(precision, first)
    taken, solution = np.zeros((len(crossed), len(crossed))), np.zeros(N_TERMS)
    for one in range(len(crossed)):
        solve(precision, first, crossed[one], solution)
        for other in range(len(crossed)):
            for term in range(N_TERMS):
                taken[one, other] += crossed[other, term] * solution[term]
    return taken


@kernel_part
def information(at_posts: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """About the weights' logarithms."""
    slopes, parts = slopes_at(at_posts, weights), np.zeros(N_TERMS)
    products = np.zeros((N_TERMS, N_TERMS))
    for post in range(len(at_posts)):
        spread = math.sqrt(slopes[post] * max(slopes[post] - 1, 0.0))
        for term in range(N_TERMS):
            parts[term] = at_posts[post, term] * weights[term] * spread
        for i in range(N_TERMS):
            part, row = parts[i], products[i]
            for j in range(N_TERMS if part > 1e-4 else 0):
                row[j] += part * parts[j]
    return products
