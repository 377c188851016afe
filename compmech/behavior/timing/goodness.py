"""Whether the model fits a user, by time rescaling.

If it does, the posts expected between one post and the next are exponential with mean 1. Neyman's smooth test looks
for four kinds of departure from that, and allows for the weights having been fitted to the same posts.
"""

import math

import numpy as np

from compmech.behavior.cholesky import factorize, solve
from compmech.behavior.timing.traces import Traces
from compmech.behavior.timing.weights import N_TERMS, Prior, absorbed
from compmech.compiled import kernel_part

_SHAPES = 4
_MOST_ABSORBED = 0.8  # of the variance that fitting seems to take up; what it seems to leave is too noisy near 0


@kernel_part
def _uniform(number: int) -> float:
    """As good as random, and the same in every run."""
    mixed = number * 6364136223846793005 + 1442695040888963407
    mixed = (mixed ^ (mixed >> 29)) * 6364136223846793005
    return ((mixed >> 33) & (2**30 - 1)) / 2**30


@kernel_part
def fit_p_value(traces: Traces, weights: np.ndarray, products: np.ndarray, prior: Prior, seed: int) -> float:
    """`products` is the information about the weights."""
    waits, rates, n_posts = np.dot(traces.between, weights), np.dot(traces.at_posts, weights), len(traces.between)
    sums, crossed = np.zeros(_SHAPES), np.zeros((_SHAPES, N_TERMS))
    for post in range(n_posts):
        # The post fell somewhere in its minute. Drawing where makes the wait exactly exponential.
        early = -_uniform(seed + post) * math.expm1(-rates[post])
        survives, of_minute = math.exp(-waits[post]) * (1 - early), -math.log1p(-early) / rates[post]
        x = 1 - 2 * survives
        legendre = (x, (3 * x**2 - 1) / 2, (5 * x**3 - 3 * x) / 2, (35 * x**4 - 30 * x**2 + 3) / 8)
        slopes = (1.0, 3 * x, (15 * x**2 - 3) / 2, (35 * x**3 - 15 * x) / 2)
        for i in range(_SHAPES):
            norm = math.sqrt(2 * i + 3)
            sums[i] += norm * legendre[i]
            for term in range(N_TERMS):
                waited = traces.between[post, term] + of_minute * traces.at_posts[post, term]
                crossed[i, term] += norm * slopes[i] * 2 * survives * weights[term] * waited
    covariance = absorbed(products, crossed, prior, n_posts, -1)
    largest = float(n_posts)  # noise can make it seem that more is taken up than there is
    for i in range(_SHAPES):
        along = 0.0
        for j in range(_SHAPES):
            along += covariance[i, j] ** 2 / (covariance[i, i] + 1e-12)
        largest = max(largest, along)
    for i in range(_SHAPES):
        for j in range(_SHAPES):
            covariance[i, j] = n_posts * ((i == j) - _MOST_ABSORBED * covariance[i, j] / largest)
    first = np.zeros(_SHAPES, np.uint32)
    factorize(covariance, first)
    half = solve(covariance, first, sums, np.zeros(_SHAPES)) / 2
    return math.exp(-half) * (1 + half)  # the tail of chi-square with four degrees of freedom
