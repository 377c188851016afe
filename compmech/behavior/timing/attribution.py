"""The share of an author's posts that one driver accounts for.

Many authors lack a driver altogether, which a gamma prior cannot say. So each driver's strength gets a posterior of its
own on a grid, under a prior that mixes classes of strength: none, negligible, and six sizes.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from compmech.behavior.timing.design import FITTED
from compmech.behavior.timing.em import Expectation, Parameters, exposure_of
from compmech.behavior.timing.histories import TIME_ALONE
from compmech.behavior.timing.models import Described
from compmech.behavior.timing.terms import ANSWER, BACKGROUND, BLOCK_BOUNDS, BURST, FIRST_LAG, PRESENCE
from compmech.compiled import kernel

# The usual strength in each class: the posts that one post, or one mention, brings on.
CLASSES = np.array([0, 0.015, 0.06, 0.12, 0.24, 0.45, 0.8, 1.4])
HAS_DRIVER = CLASSES > 0.05
N_CLASSES, N_GRID = len(CLASSES), 56
_GRID = 2.0 * np.linspace(0, 1, N_GRID) ** 2
_REST_POSTS = 0.5  # the shape of a gamma prior on the number of posts that the driver does not explain
_POSTS_PER_LOGARITHM = 8  # so many intensities are multiplied before a logarithm is taken, which is quicker
_PROFILE_STEPS, _SCALING_STEPS = 3, 8
_SIZE_SPREAD = 0.3  # the standard deviation of the log strength within a class
_PLAIN_RISE, _STEEPNESS = 1.1, 8  # chosen so that placebos show next to no answers
_WRONG_IN_THREADS = 0.1  # of the answers that a thread's order implies, the share that real logs' links deny
SELF, SOCIAL = range(2)  # the drivers
ESTIMATE, LOW, HIGH = range(3)


def _class_densities() -> np.ndarray:
    """The first class is a point mass at 0, and the others are log-normal."""
    sizes = np.exp(-0.5 * (np.log(_GRID[1:] / CLASSES[1:, None]) / _SIZE_SPREAD) ** 2) / np.sqrt(_GRID[1:])
    densities = np.zeros((N_CLASSES, N_GRID))
    densities[0, 0], densities[1:, 1:] = 1, sizes / sizes.sum(axis=1, keepdims=True)
    return densities


_DENSITIES = _class_densities()  # [class, grid]


class _Profiles(NamedTuple):
    """The profile likelihood of a driver's strength, and what each strength implies: [author, point of the grid]."""

    likelihood: np.ndarray  # up to a factor
    posts: np.ndarray  # of the author's, how many the driver is expected to account for
    variance: np.ndarray  # of that number
    share: np.ndarray  # of the posts, in the long run


class Attribution(NamedTuple):
    shares: np.ndarray  # [author, SELF or SOCIAL, ESTIMATE or LOW or HIGH]
    likelihoods: np.ndarray  # [author, SELF or SOCIAL, class of strength]
    class_means: np.ndarray  # the same axes: the share if the author is of that class
    bursts: np.ndarray  # [post]: the chance that it is one
    answers: np.ndarray  # [post]


def attribute(
    described: Described, fitted: Parameters, expected: Expectation, classes: np.ndarray, confidence: float
) -> Attribution:
    """`classes` is the prior, [SELF or SOCIAL, class]. Bursts are judged beside the answers' final strength."""
    design, authors, coefficients = described.model.design, described.histories.posts.authors, fitted.coefficients()
    n_authors, n_posts = len(coefficients), np.maximum(design.n_fitted, 1)
    responsibilities, by_term = expected.responsibilities.astype(float), coefficients * exposure_of(design, fitted)
    compensators = np.array([by_term[:, low:high].sum(axis=1) for low, high in pairwise(BLOCK_BOUNDS)])
    factors = fitted.factors[authors, :, design.phases].T
    has_time_alone, is_inferred = described.histories.evidence == TIME_ALONE, described.histories.is_inferred
    no_answers = has_time_alone * _slight_rises(responsibilities, factors) + is_inferred * _WRONG_IN_THREADS
    _to_background(BURST, _pauses_filled(authors, responsibilities, factors), authors, responsibilities, compensators)
    discounted = has_time_alone * _to_background(ANSWER, no_answers, authors, responsibilities, compensators)
    # Each mention counts as far as it has had the time to be answered.
    kernels, integrals = coefficients[:, FIRST_LAG:], design.integrals[FITTED, :, :, FIRST_LAG:].sum(axis=1)
    n_mentions = (kernels * integrals).sum(axis=1) / kernels.sum(axis=1)

    shares, likelihoods, class_means = np.zeros((n_authors, 2, 3)), *np.zeros((2, n_authors, 2, N_CLASSES))
    for driver, block, n_triggers in ((SOCIAL, ANSWER, n_mentions), (SELF, BURST, n_posts.astype(float))):
        strengths = np.where(n_triggers > 0, compensators[block] / np.maximum(n_triggers, 1e-300), 1).clip(1e-12)
        rest, rest_totals = (np.delete(one, block, axis=0).sum(axis=0) for one in (responsibilities, compensators))
        profiles, own = _Profiles(*np.zeros((4, n_authors, N_GRID))), responsibilities[block] / strengths[authors]
        _fill_profiles(design.bounds, rest / rest_totals.clip(1e-3)[authors], own, rest_totals, n_triggers, profiles)
        likelihoods[:, driver] = _by_class(profiles.likelihood) + 1e-300
        class_means[:, driver] = (
            _by_class(profiles.likelihood * profiles.posts / n_posts[:, None]) / likelihoods[:, driver]
        )
        posterior = profiles.likelihood * (classes[driver] @ _DENSITIES)
        posterior /= posterior.sum(axis=1, keepdims=True)
        shares[:, driver] = _share(profiles, posterior, n_posts, confidence)
        if block == ANSWER:
            change = (posterior * _GRID).sum(axis=1) / strengths
            responsibilities[block] *= change[authors]
            compensators[block] *= change
    shares[:, SOCIAL, HIGH] += np.bincount(authors, discounted, n_authors) / n_posts

    bursts, answers = _scaled_to_shares(design.bounds, responsibilities, shares[:, :, ESTIMATE], n_posts)
    estimates = np.transpose([np.bincount(authors, one, n_authors) / n_posts for one in (bursts, answers)])
    bounds = np.minimum(estimates, shares[:, :, LOW]), np.maximum(estimates, shares[:, :, HIGH])
    return Attribution(np.stack([estimates, *bounds], axis=2).clip(0, 1), likelihoods, class_means, bursts, answers)


def _scaled_to_shares(
    bounds: np.ndarray, responsibilities: np.ndarray, shares: np.ndarray, n_posts: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each post's chances of being a burst and an answer, scaled so that their means are `shares[author, driver]`."""
    driven = shares.T * n_posts
    wanted = np.vstack([np.maximum(n_posts - driven.sum(axis=0), 1e-6), driven + 1e-12])
    background = responsibilities[BACKGROUND] + responsibilities[PRESENCE]
    _, bursts, answers = chances = np.vstack([background, responsibilities[BURST], responsibilities[ANSWER]])
    _scale_to(bounds, np.ascontiguousarray(wanted), chances)
    return bursts, answers


def _by_class(on_grid: np.ndarray) -> np.ndarray:
    """[author, class]: the means over each class's density. With BLAS, the last digits would depend on the batch."""
    return np.asarray(np.einsum("ag,cg->ac", on_grid, _DENSITIES))


def _pauses_filled(authors: np.ndarray, responsibilities: np.ndarray, factors: np.ndarray) -> np.ndarray:
    """[post]: the part of the bursts' intensity that is no burst, but makes up for the background's pause.

    A pause and a burst of the same size cancel, so EM is as content with both as with neither. What only refills the
    pause is therefore discounted, for an author whose bursts mostly do that.
    """
    bursts = responsibilities[BURST] + 1e-300
    refilled = np.minimum(responsibilities[BACKGROUND] * (1 / factors[BACKGROUND] - 1), bursts)
    mostly = _prevails(np.bincount(authors, refilled), np.bincount(authors, bursts - refilled))
    return np.asarray(refilled / bursts * mostly[authors])


def _slight_rises(responsibilities: np.ndarray, factors: np.ndarray) -> np.ndarray:
    """[post]: the part of the answers' intensity that times alone cannot vouch for.

    A clock or a busy day that an author shares with those who mention them is never modelled in full, and what is left
    of it looks like a slight rise after mentions. So the answers' intensity counts only where it is plainly larger than
    the background's. The first is divided by the square root of its factor and the second by its factor, since on any
    busy day the `factors[block, post]` would favour answers.
    """
    answers = responsibilities[ANSWER] / np.sqrt(factors[ANSWER])
    return _prevails(_PLAIN_RISE * responsibilities[BACKGROUND] / factors[BACKGROUND], answers)


def _prevails(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Near 1 where `one` is the larger and near 0 elsewhere, but with no jump between."""
    return np.asarray(one**_STEEPNESS / (one**_STEEPNESS + other**_STEEPNESS + 1e-300))


def _to_background(
    block: int, parts: np.ndarray, authors: np.ndarray, responsibilities: np.ndarray, compensators: np.ndarray
) -> np.ndarray:
    """Moves `parts[post]` of the block's `responsibilities[block, post]`, and with them as much of its
    `compensators[block, author]`, which are the expected numbers of posts. Returns what was moved of each post."""
    moved = parts * responsibilities[block]
    n_moved, n_posts = (np.bincount(authors, one, compensators.shape[1]) for one in (moved, responsibilities[block]))
    responsibilities[block] -= moved
    responsibilities[BACKGROUND] += moved
    compensators[block] *= np.maximum(1 - n_moved / np.maximum(n_posts, 1e-300), 1e-6)
    compensators[BACKGROUND] += n_moved
    return moved


@kernel
def _fill_profiles(
    bounds: np.ndarray,
    rest: np.ndarray,
    own: np.ndarray,
    rest_totals: np.ndarray,
    triggers: np.ndarray,
    profiles: _Profiles,
) -> None:
    """At post i the intensity is proportional to `strength * own[i] + n * rest[i]`, and the compensator is
    `strength * triggers[author] + n`. Here n, the posts expected from all else, is refitted by EM for each strength,
    starting from `rest_totals[author]`."""
    rest_posts, products, logs = np.zeros(N_GRID), np.zeros(N_GRID), np.zeros(N_GRID)
    for author in range(len(triggers)):
        first, stop, posts, variance = (
            bounds[author],
            bounds[author + 1],
            profiles.posts[author],
            profiles.variance[author],
        )
        for step in range(_PROFILE_STEPS):
            for point in range(N_GRID):
                rest_posts[point] = stop - first + _REST_POSTS - posts[point] if step else rest_totals[author] + 1e-3
                posts[point], variance[point], products[point], logs[point] = 0.0, 0.0, 1.0, 0.0
            for post in range(first, stop):
                scale = 1 / (rest[post] * (stop - first) + own[post] + 1e-300)
                of_rest, of_own = rest[post] * scale, own[post] * scale
                for point in range(N_GRID):
                    driven = (_GRID[point] + 1e-20) * of_own
                    whole = rest_posts[point] * of_rest + driven + 1e-35
                    part = driven / whole
                    posts[point] += part
                    variance[point] += part * (1 - part)
                    products[point] *= whole
                is_due = (post - first + 1) % _POSTS_PER_LOGARITHM == 0 or post + 1 == stop
                if is_due and step == _PROFILE_STEPS - 1:
                    for point in range(N_GRID):
                        logs[point], products[point] = logs[point] + math.log(products[point]), 1.0
        best = -np.inf
        for point in range(N_GRID):
            logs[point] -= rest_posts[point] + _GRID[point] * triggers[author]
            best = max(best, logs[point])
        for point in range(N_GRID):
            driven = _GRID[point] * triggers[author]
            profiles.likelihood[author, point] = math.exp(logs[point] - best)
            profiles.share[author, point] = driven / (driven + rest_posts[point])


def _share(profiles: _Profiles, posterior: np.ndarray, n_posts: np.ndarray, confidence: float) -> np.ndarray:
    """[author, ESTIMATE or LOW or HIGH]. The interval holds the share both of these posts and in the long run."""
    tail, posts = (1 - confidence) / 2, (posterior * profiles.posts).sum(axis=1)
    variance = (posterior * (profiles.variance + profiles.posts**2)).sum(axis=1) - posts**2
    margin = -ndtri(tail) * np.sqrt(np.maximum(variance, 0))
    margin += np.minimum(margin, 0.5)  # a continuity correction, since posts are counted
    below, authors = np.cumsum(posterior, axis=1) - posterior, np.arange(len(posts))
    lowest, highest = (below <= tail).sum(axis=1) - 1, (below < 1 - tail).sum(axis=1) - 1
    # Each point stands for the strengths halfway to its neighbours.
    low = (profiles.share[authors, lowest] + profiles.share[authors, np.maximum(lowest - 1, 0)]) / 2
    high = (profiles.share[authors, highest] + profiles.share[authors, np.minimum(highest + 1, N_GRID - 1)]) / 2
    bounds = np.minimum(low, (posts - margin) / n_posts), np.maximum(high, (posts + margin) / n_posts)
    return np.column_stack([posts / n_posts, *bounds]).clip(0, 1)


@kernel
def _scale_to(bounds: np.ndarray, wanted: np.ndarray, chances: np.ndarray) -> None:
    """Iterative proportional fitting of `chances[source, post]` to `wanted[source, author]`, and to 1 for each post."""
    scales, sums = np.zeros(3), np.zeros(3)
    for author in range(len(bounds) - 1):
        for step in range(_SCALING_STEPS):
            for source in range(3):
                scales[source], sums[source] = wanted[source, author] / (sums[source] + 1e-200) if step else 1.0, 0.0
            for post in range(bounds[author], bounds[author + 1]):
                whole = scales[0] * chances[0, post] + scales[1] * chances[1, post] + scales[2] * chances[2, post]
                for source in range(3):
                    chances[source, post] = scales[source] * chances[source, post] / whole
                    sums[source] += chances[source, post]
