"""Whether the model fits an author, by time rescaling.

If it does, the compensator (the intensity's integral) over the wait from each post to the next is exponential with
mean 1. Neyman's smooth test looks for a departure from that along four Legendre polynomials. Parameters that were
fitted to the same posts explain a part of the polynomials' variance, G I⁻¹ Gᵀ, where G holds their derivatives in the
parameters and I is the Fisher information plus the prior's precision. The test allows for that.
"""

import math

import numpy as np
from scipy.special import chdtrc

from compmech.behavior.timing import em
from compmech.behavior.timing.design import values_of
from compmech.behavior.timing.em import Expectation, Parameters
from compmech.behavior.timing.models import Described
from compmech.behavior.timing.terms import (
    BLOCK,
    BLOCK_BOUNDS,
    CONSTANT,
    FAMILY,
    N_BLOCKS,
    N_FAMILIES,
    N_PHASES,
    N_TERMS,
)
from compmech.compiled import kernel, kernel_step

POOR_FIT = 0.01  # a p-value below this counts as a poor fit
_DEGREES = 4
_MOST_EXPLAINED = 0.8  # only so much of the explained variance is taken off, since a remainder near 0 is too noisy
_N_PARAMETERS = N_TERMS + N_BLOCKS * N_PHASES  # the logarithms of the coefficients, and then of the factors


def fit_p_values(described: Described, fitted: Parameters, expected: Expectation, prior: Parameters) -> np.ndarray:
    """[author]; NaN for one who is not checked."""
    design, n_checked, coefficients = described.model.design, described.n_checked, fitted.coefficients()
    authors, (least, most) = np.flatnonzero(n_checked), described.model.factor_limits
    # Only parameters that are free, and that account for a part of a post, can explain any variance.
    are_free = (least < fitted.factors) & (fitted.factors < most) & (expected.by_phase > 0.1)
    are_kept = np.hstack([expected.by_term > 0.1, are_free.reshape(len(coefficients), -1)])
    worths = em.prior_worth(design.n_fitted)

    statistics, explained = np.zeros((len(authors), _DEGREES)), np.zeros((len(authors), _DEGREES, _DEGREES))
    for place, author in enumerate(authors.tolist()):
        first, kept, slopes = design.bounds[author], are_kept[author].nonzero()[0], np.zeros((_DEGREES, _N_PARAMETERS))
        waits = design.waits[design.wait_bounds[author] : design.wait_bounds[author + 1]]
        phases = design.phases[first : first + n_checked[author]]
        _sum_polynomials(waits, phases, coefficients[author], fitted.factors[author], statistics[place], slopes)

        values, precision = values_of(design, author), np.zeros((len(kept), len(kept)))
        scores = np.zeros((len(kept), values.shape[1]), np.float32)
        _fill_scores(values, coefficients[author], design.phases, expected.responsibilities, first, kept, scores)
        _fill_prior_precision(prior.weights[author], worths[author], kept, precision)
        information, slopes = scores @ scores.T + precision, slopes[:, kept]
        explained[place] = slopes @ np.linalg.solve(information, slopes.T)

    n_waits, p_values = n_checked[authors], np.full(len(coefficients), np.nan)
    shares, directions = np.linalg.eigh(explained / n_waits[:, None, None])
    variances = n_waits[:, None] * (1 - _MOST_EXPLAINED * shares.clip(0, 1))
    chi_square = (np.einsum("ad,ade->ae", statistics, directions) ** 2 / variances).sum(axis=1)
    p_values[authors] = chdtrc(_DEGREES, chi_square)
    return p_values


@kernel
def _fill_prior_precision(weights: np.ndarray, worth: float, kept: np.ndarray, out: np.ndarray) -> None:
    """`out[kept parameter, kept parameter]`: each one's own, less what a family's terms share through its strength."""
    own, of_family = np.zeros(N_TERMS), np.zeros(N_FAMILIES)
    for term in range(N_TERMS):
        own[term] = worth * em.WEIGHT_POSTS[term] * weights[term]
        of_family[FAMILY[term]] += own[term]
    for row, one in enumerate(kept):
        if one >= N_TERMS:
            out[row, row] = em.FACTOR_POSTS[(one - N_TERMS) // N_PHASES]
            continue
        out[row, row], family = own[one] + 1e-3, FAMILY[one]
        part = own[one] / (of_family[family] + worth * em.STRENGTH_POSTS[family])
        for column, other in enumerate(kept):
            if other < N_TERMS and FAMILY[other] == family:
                out[row, column] -= part * own[other]


@kernel
def _sum_polynomials(
    waits: np.ndarray,
    phases: np.ndarray,
    coefficients: np.ndarray,
    factors: np.ndarray,
    statistics: np.ndarray,
    slopes: np.ndarray,
) -> None:
    """Sum the Legendre polynomials of one author's rescaled waits into `statistics[degree]`, and their derivatives into
    `slopes[degree, parameter]`. `waits` are the author's rows of `Design.waits`."""
    parts, row = np.zeros(_N_PARAMETERS), 0  # the wait's derivative in each parameter
    for last_phase in phases:
        wait = 0.0
        for i in range(_N_PARAMETERS):
            parts[i] = 0
        for phase in range(last_phase + 1):
            if waits[row + phase, CONSTANT]:
                wait += _add_phase(waits[row + phase], phase, coefficients, factors, parts)
        row += last_phase + 1
        x = 1 - 2 * math.exp(-wait)  # uniform from -1 to 1, if the model is right
        legendre = (x, (3 * x**2 - 1) / 2, (5 * x**3 - 3 * x) / 2, (35 * x**4 - 30 * x**2 + 3) / 8)
        derivatives = (1.0, 3 * x, (15 * x**2 - 3) / 2, (35 * x**3 - 15 * x) / 2)
        for degree in range(_DEGREES):
            norm = math.sqrt(2 * degree + 3)
            statistics[degree] += norm * legendre[degree]
            in_wait = norm * derivatives[degree] * (1 - x)
            for i in range(len(parts)):
                slopes[degree, i] += in_wait * parts[i]


@kernel_step
def _add_phase(
    integrals: np.ndarray, phase: int, coefficients: np.ndarray, factors: np.ndarray, parts: np.ndarray
) -> float:
    """The compensator over one phase of a wait. Each parameter's part of it is added to `parts`."""
    total = 0.0
    for block in range(N_BLOCKS):
        of_block, factor = 0.0, factors[block, phase]
        for term in range(BLOCK_BOUNDS[block], BLOCK_BOUNDS[block + 1]):
            part = integrals[term] * coefficients[term] * factor
            parts[term], of_block = parts[term] + part, of_block + part
        parts[N_TERMS + block * N_PHASES + phase], total = of_block, total + of_block
    return total


@kernel
def _fill_scores(
    values: np.ndarray,
    coefficients: np.ndarray,
    phases: np.ndarray,
    responsibilities: np.ndarray,
    first: int,
    kept: np.ndarray,
    out: np.ndarray,
) -> None:
    """`out[kept parameter, post]`: the derivatives of the log intensity at one author's posts, which begin at `first`.
    Each is that parameter's responsibility. The sum of their outer products is the observed Fisher information."""
    n_posts = values.shape[1]
    sums = np.zeros((N_BLOCKS, n_posts))
    for term in range(N_TERMS):
        weight, of_block = coefficients[term], sums[BLOCK[term]]
        for post in range(n_posts):
            of_block[post] += weight * values[term, post]
    for block in range(N_BLOCKS):
        for post in range(n_posts):
            sums[block, post] = responsibilities[block, first + post] / (sums[block, post] + 1e-300)
    for row, parameter in enumerate(kept):
        if parameter < N_TERMS:
            weight, of_block = coefficients[parameter], sums[BLOCK[parameter]]
            for post in range(n_posts):
                part = weight * values[parameter, post] * of_block[post]
                out[row, post] = part if part > 1e-9 else 0.0  # denormal products are slow
        else:
            block, phase = (parameter - N_TERMS) // N_PHASES, (parameter - N_TERMS) % N_PHASES
            for post in range(n_posts):
                out[row, post] = responsibilities[block, first + post] * (phases[first + post] == phase)
