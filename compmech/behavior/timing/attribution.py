"""The share of a user's posts that one driver accounts for.

Many users lack a driver altogether, which a gamma prior cannot say. So each driver's strength gets a posterior of its
own on a grid, under a prior that mixes classes of strength: none, negligible, and six sizes.
"""

import math
from typing import NamedTuple

import numpy as np

from compmech.behavior.timing.traces import Traces
from compmech.behavior.timing.weights import FAMILY, N_TERMS, Prior, absorbed, slopes_at
from compmech.compiled import kernel_part

# The usual strength in each class: the posts that one post, or one mention, brings on.
CLASSES = np.array([0, 0.015, 0.06, 0.12, 0.24, 0.45, 0.8, 1.4])
HAS_DRIVER = CLASSES > 0.05
N_CLASSES, N_GRID = len(CLASSES), 56
_GRID = 2.0 * np.linspace(0, 1, N_GRID) ** 2
_REST_POSTS = 0.5  # the prior on all that the driver does not explain
_POSTS_PER_LOGARITHM = 16


def _class_densities() -> np.ndarray:
    sizes = np.exp(-0.5 * (np.log(_GRID[1:] / CLASSES[1:, None]) / 0.3) ** 2) / np.sqrt(_GRID[1:])
    densities = np.zeros((N_CLASSES, N_GRID))
    densities[0, 0], densities[1:, 1:] = 1, sizes / sizes.sum(axis=1, keepdims=True)
    return densities


_DENSITIES = _class_densities()  # [class, grid]


class Curve(NamedTuple):
    """For each strength on the grid."""

    likelihood: np.ndarray  # up to a factor
    posts: np.ndarray  # of the user's, how many the driver is expected to account for
    variance: np.ndarray  # of that number
    share: np.ndarray  # in the long run


class Share(NamedTuple):
    estimate: float
    low: float
    high: float
    strength: float


@kernel_part
def strength_of(weights: np.ndarray, credit: np.ndarray) -> float:
    strength = 0.0
    for term in range(N_TERMS):
        strength += weights[term] * credit[term]
    return strength


@kernel_part
def strength_curve(traces: Traces, weights: np.ndarray, credit: np.ndarray, sharpness: float) -> Curve:
    """`credit` is the driver's part of each term. The rest keep their proportions, at the scale that fits best."""
    of_rest, of_driver = np.zeros(N_TERMS, np.float32), np.zeros(N_TERMS, np.float32)
    rest_total, driver_total, strength = 0.0, 0.0, strength_of(weights, credit)
    for term in range(N_TERMS):
        of_rest[term], of_driver[term] = weights[term] * (1 - credit[term]), weights[term] * credit[term] / strength
        rest_total += of_rest[term] * traces.until_cut[term]
        driver_total += of_driver[term] * traces.until_cut[term]
    rest, driver = np.dot(traces.at_posts, of_rest), np.dot(traces.at_posts, of_driver)
    slopes, n_posts = slopes_at(traces.at_posts, weights), len(rest)
    for post in range(n_posts):  # a minute holds one post at most, so part of an active one is no exposure
        unexposed = slopes[post] - 1 / (rest[post] + strength * driver[post])
        rest_total, driver_total = rest_total - unexposed * rest[post], driver_total - unexposed * driver[post]
    rest_total, driver_total = max(rest_total, 1e-3), max(driver_total, 0.0)

    curve = Curve(np.zeros(N_GRID), np.zeros(N_GRID), np.zeros(N_GRID), np.zeros(N_GRID))
    rest_posts, products, logs = np.zeros(N_GRID), np.zeros(N_GRID), np.zeros(N_GRID)
    for turn in range(3):
        for point in range(N_GRID):
            rest_posts[point] = n_posts + _REST_POSTS - curve.posts[point] if turn else rest_total
            curve.posts[point], curve.variance[point], products[point] = 0.0, 0.0, 1.0
        for post in range(n_posts):
            rate = rest[post] + strength * driver[post]
            by_rest, by_driver = rest[post] / rest_total / rate, driver[post] / rate
            for point in range(N_GRID):
                whole = rest_posts[point] * by_rest + _GRID[point] * by_driver
                part = _GRID[point] * by_driver / whole
                curve.posts[point] += part
                curve.variance[point] += part * (1 - part)
                products[point] *= whole
            if turn == 2 and ((post + 1) % _POSTS_PER_LOGARITHM == 0 or post + 1 == n_posts):
                for point in range(N_GRID):
                    logs[point], products[point] = logs[point] + math.log(products[point]), 1.0
    best = -np.inf
    for point in range(N_GRID):
        logs[point] -= rest_posts[point] + _GRID[point] * driver_total
        best = max(best, logs[point])
    for point in range(N_GRID):
        curve.likelihood[point] = math.exp(sharpness * (logs[point] - best))
        curve.share[point] = _GRID[point] * driver_total / (_GRID[point] * driver_total + rest_posts[point])
    return curve


@kernel_part
def sharpness(products: np.ndarray, prior: Prior, n_posts: int, family: int) -> float:
    """The part of the curve's information that is left when the other weights are free to move too."""
    crossed, own, with_rest, rest = np.zeros((1, N_TERMS)), 0.0, 0.0, 0.0
    for i in range(N_TERMS):
        for j in range(N_TERMS):
            if FAMILY[i] != family:
                rest += products[i, j] * (FAMILY[j] != family)
            elif FAMILY[j] == family:
                own += products[i, j]
            else:
                crossed[0, j] += products[i, j]
                with_rest += products[i, j]
    others = products.copy()
    for i in range(N_TERMS):
        for j in range(N_TERMS):
            others[i, j] *= FAMILY[i] != family and FAMILY[j] != family
    left = own - absorbed(others, crossed, prior, n_posts, family)[0, 0]
    return max(0.0, min(1.0, (left + 1e-9) / (own - with_rest**2 / (rest + _REST_POSTS) + 1e-9)))


@kernel_part
def by_class(curve: Curve, n_posts: int, evidence: np.ndarray) -> None:
    """Fill `evidence[0]` with each class's likelihood, and `evidence[1]` with the share to expect in it."""
    for size in range(N_CLASSES):
        likelihood = posts = 1e-300
        for point in range(N_GRID):
            likelihood += _DENSITIES[size, point] * curve.likelihood[point]
            posts += _DENSITIES[size, point] * curve.likelihood[point] * curve.posts[point]
        evidence[0, size], evidence[1, size] = likelihood, posts / likelihood / n_posts


@kernel_part
def share_of(curve: Curve, n_posts: int, classes: np.ndarray, tail: float, z: float) -> Share:
    """The interval holds both the share among these posts and the user's share in the long run."""
    posterior, total = np.zeros(N_GRID), 0.0
    for point in range(N_GRID):
        for size in range(N_CLASSES):
            posterior[point] += classes[size] * _DENSITIES[size, point] * curve.likelihood[point]
        total += posterior[point]
    posts = squares = strength = below = 0.0
    low = high = 0.0
    for point in range(N_GRID):
        chance = posterior[point] / total
        posts, strength = posts + chance * curve.posts[point], strength + chance * _GRID[point]
        squares += chance * (curve.variance[point] + curve.posts[point] ** 2)
        if below <= tail:  # each point stands for the strengths halfway to its neighbours
            low = (curve.share[point] + curve.share[max(point - 1, 0)]) / 2
        if below < 1 - tail:
            high = (curve.share[point] + curve.share[min(point + 1, N_GRID - 1)]) / 2
        below += chance
    margin = z * math.sqrt(max(squares - posts**2, 0.0))
    margin += min(margin, 0.5)  # posts come whole
    low, high = min(low, (posts - margin) / n_posts), max(high, (posts + margin) / n_posts)
    return Share(posts / n_posts, max(low, 0.0), min(high, 1.0), strength)
