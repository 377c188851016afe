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
from compmech.behavior.timing.histories import TIME_ALONE, Histories
from compmech.behavior.timing.models import Described
from compmech.behavior.timing.terms import ANSWER, BACKGROUND, BLOCK_BOUNDS, BURST, FIRST_LAG, PRESENT
from compmech.compiled import kernel

# The usual strength in each class: the posts that one post, or one mention, brings on.
CLASSES = np.array([0, 0.015, 0.06, 0.12, 0.24, 0.45, 0.8, 1.4])
HAS_DRIVER = CLASSES > 0.05
N_CLASSES, N_GRID = len(CLASSES), 56
_GRID = 2.0 * np.linspace(0, 1, N_GRID) ** 2
_REST_POSTS = 0.5  # the prior on all that the driver does not explain
_POSTS_PER_LOGARITHM = 8  # their intensities are multiplied first, which is quicker
_SCALINGS = 8
SELF, SOCIAL = range(2)  # the drivers
ESTIMATE, LOW, HIGH = range(3)


def _class_densities() -> np.ndarray:
    sizes = np.exp(-0.5 * (np.log(_GRID[1:] / CLASSES[1:, None]) / 0.3) ** 2) / np.sqrt(_GRID[1:])
    densities = np.zeros((N_CLASSES, N_GRID))
    densities[0, 0], densities[1:, 1:] = 1, sizes / sizes.sum(axis=1, keepdims=True)
    return densities


_DENSITIES = _class_densities()  # [class, grid]


class Curves(NamedTuple):
    """[author, strength on the grid]"""

    likelihood: np.ndarray  # up to a factor
    posts: np.ndarray  # of the author's, how many the driver is expected to account for
    variance: np.ndarray  # of that number
    share: np.ndarray  # in the long run


class Attribution(NamedTuple):
    shares: np.ndarray  # [author, SELF or SOCIAL, ESTIMATE or LOW or HIGH]
    likelihoods: np.ndarray  # [author, SELF or SOCIAL, class of strength]
    class_means: np.ndarray  # likewise: the share if the author is of that class
    bursts: np.ndarray  # by post: the chance that it is one
    answers: np.ndarray


def attribute(
    described: Described, fitted: Parameters, expected: Expectation, classes: np.ndarray, confidence: float
) -> Attribution:
    """`classes` is the prior, [SELF or SOCIAL, class]. Bursts are judged beside the answers' final strength."""
    design, authors, weights = described.model.design, described.histories.posts.authors, fitted.weights()
    n_authors, n_posts = len(weights), np.maximum(design.n_fitted, 1)
    parts, by_term = expected.responsibilities.astype(float), weights * exposure_of(design, fitted)
    totals = np.array([by_term[:, low:high].sum(axis=1) for low, high in pairwise(BLOCK_BOUNDS)])  # expected posts
    in_doubt = _discount_slight_rises(described.histories, parts, totals, fitted.factors[authors, :, design.phases].T)
    kernels, exposure = weights[:, FIRST_LAG:], design.exposure[FITTED, :, :, FIRST_LAG:].sum(axis=1)
    n_mentions = (kernels * exposure).sum(axis=1) / kernels.sum(axis=1)  # that have had the time to be answered

    shares, likelihoods, class_means = np.zeros((n_authors, 2, 3)), *np.zeros((2, n_authors, 2, N_CLASSES))
    for driver, block, triggers in ((SOCIAL, ANSWER, n_mentions), (SELF, BURST, n_posts.astype(float))):
        strengths = np.where(triggers > 0, totals[block] / np.maximum(triggers, 1e-300), 1).clip(1e-12)
        rest, rest_totals = (np.delete(one, block, axis=0).sum(axis=0) for one in (parts, totals))
        curves, own = Curves(*np.zeros((4, n_authors, N_GRID))), parts[block] / strengths[authors]
        _fill_curves(design.bounds, rest / rest_totals.clip(1e-3)[authors], own, rest_totals, triggers, curves)
        likelihoods[:, driver] = _by_class(curves.likelihood) + 1e-300
        class_means[:, driver] = _by_class(curves.likelihood * curves.posts / n_posts[:, None]) / likelihoods[:, driver]
        posterior = curves.likelihood * (classes[driver] @ _DENSITIES)
        posterior /= posterior.sum(axis=1, keepdims=True)
        shares[:, driver] = _share(curves, posterior, n_posts, confidence)
        if block == ANSWER:
            change = (posterior * _GRID).sum(axis=1) / strengths
            parts[block], totals[block] = parts[block] * change[authors], totals[block] * change

    shares[:, SOCIAL, HIGH] += in_doubt / n_posts

    # Each post's chances are scaled so that they sum to its author's shares.
    wanted = shares[:, :, ESTIMATE].T * n_posts
    wanted = np.vstack([np.maximum(n_posts - wanted.sum(axis=0), 1e-6), wanted + 1e-12])
    chances = np.vstack([parts[BACKGROUND] + parts[PRESENT], parts[BURST], parts[ANSWER]])
    _scale_to(design.bounds, np.ascontiguousarray(wanted), chances)
    estimates = np.transpose([np.bincount(authors, one, n_authors) / n_posts for one in chances[1:]])
    bounds = np.minimum(estimates, shares[:, :, LOW]), np.maximum(estimates, shares[:, :, HIGH])
    return Attribution(np.stack([estimates, *bounds], axis=2).clip(0, 1), likelihoods, class_means, *chances[1:])


def _by_class(on_grid: np.ndarray) -> np.ndarray:
    """Not by BLAS, whose last digits would depend on the number of authors."""
    return np.asarray(np.einsum("ag,cg->ac", on_grid, _DENSITIES))


def _discount_slight_rises(
    histories: Histories, parts: np.ndarray, totals: np.ndarray, factors: np.ndarray
) -> np.ndarray:
    """A clock or a busy day that an author shares with those who mention them is never modelled in full, and what is
    left of it looks like a slight rise after mentions. So where a post has its time alone, the answers' intensity a
    counts by a⁴ / (a⁴ + b⁴), with b the background's: in full once it is plainly the larger. The rest is background.
    The `factors[block, post]` after a post favour answers on any busy day, so b is without its own, and a has the root.

    Changes `parts[block, post]` and `totals[block, author]`, and returns how many of each author's posts it moved.
    """
    answer, background = (parts[ANSWER] / np.sqrt(factors[ANSWER])) ** 4, (parts[BACKGROUND] / factors[BACKGROUND]) ** 4
    moved = parts[ANSWER] * (histories.evidence == TIME_ALONE) * background / (answer + background + 1e-300)
    n_moved, n_answers = (np.bincount(histories.posts.authors, one, totals.shape[1]) for one in (moved, parts[ANSWER]))
    parts[ANSWER], parts[BACKGROUND] = (parts[ANSWER] - moved).clip(0), parts[BACKGROUND] + moved
    totals[ANSWER] *= np.maximum(1 - n_moved / np.maximum(n_answers, 1e-300), 1e-6)
    totals[BACKGROUND] += n_moved
    return n_moved


@kernel
def _fill_curves(
    bounds: np.ndarray, rest: np.ndarray, own: np.ndarray, rest_totals: np.ndarray, triggers: np.ndarray, curves: Curves
) -> None:
    """The profile likelihood of the driver's strength. At each post, `own` is the driver's intensity for a strength of
    1, and `rest` that of all else for each post that it explains; their number is refitted in three steps of EM."""
    rest_posts, products, logs = np.zeros(N_GRID), np.zeros(N_GRID), np.zeros(N_GRID)
    for author in range(len(triggers)):
        first, stop, posts, variance = bounds[author], bounds[author + 1], curves.posts[author], curves.variance[author]
        for turn in range(3):
            for point in range(N_GRID):
                rest_posts[point] = stop - first + _REST_POSTS - posts[point] if turn else rest_totals[author] + 1e-3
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
                if turn == 2 and ((post - first + 1) % _POSTS_PER_LOGARITHM == 0 or post + 1 == stop):
                    for point in range(N_GRID):
                        logs[point], products[point] = logs[point] + math.log(products[point]), 1.0
        best = -np.inf
        for point in range(N_GRID):
            logs[point] -= rest_posts[point] + _GRID[point] * triggers[author]
            best = max(best, logs[point])
        for point in range(N_GRID):
            driven = _GRID[point] * triggers[author]
            curves.likelihood[author, point] = math.exp(logs[point] - best)
            curves.share[author, point] = driven / (driven + rest_posts[point])


def _share(curves: Curves, posterior: np.ndarray, n_posts: np.ndarray, confidence: float) -> np.ndarray:
    """The interval holds both the share among these posts and the author's share in the long run."""
    tail, posts = (1 - confidence) / 2, (posterior * curves.posts).sum(axis=1)
    variance = (posterior * (curves.variance + curves.posts**2)).sum(axis=1) - posts**2
    margin = -ndtri(tail) * np.sqrt(np.maximum(variance, 0))
    margin += np.minimum(margin, 0.5)  # posts come whole
    below, authors = np.cumsum(posterior, axis=1) - posterior, np.arange(len(posts))
    lowest, highest = (below <= tail).sum(axis=1) - 1, (below < 1 - tail).sum(axis=1) - 1
    # Each point stands for the strengths halfway to its neighbours.
    low = (curves.share[authors, lowest] + curves.share[authors, np.maximum(lowest - 1, 0)]) / 2
    high = (curves.share[authors, highest] + curves.share[authors, np.minimum(highest + 1, N_GRID - 1)]) / 2
    bounds = np.minimum(low, (posts - margin) / n_posts), np.maximum(high, (posts + margin) / n_posts)
    return np.column_stack([posts / n_posts, *bounds]).clip(0, 1)


@kernel
def _scale_to(bounds: np.ndarray, wanted: np.ndarray, chances: np.ndarray) -> None:
    """Iterative proportional fitting of `chances[source, post]` to `wanted[source, author]`, and to 1 for each post."""
    scales, sums = np.zeros(3), np.zeros(3)
    for author in range(len(bounds) - 1):
        for step in range(_SCALINGS):
            for source in range(3):
                scales[source], sums[source] = wanted[source, author] / (sums[source] + 1e-200) if step else 1.0, 0.0
            for post in range(bounds[author], bounds[author + 1]):
                whole = scales[0] * chances[0, post] + scales[1] * chances[1, post] + scales[2] * chances[2, post]
                for source in range(3):
                    chances[source, post] = scales[source] * chances[source, post] / whole
                    sums[source] += chances[source, post]
