"""Fitting authors by EM. The hidden variable is the term that brought on each post.

A term's coefficient is its family's strength s times its own weight w. A block's intensity is also multiplied by a
factor φ for the phase since the last post. All three have gamma priors around the cohort's values, so an author with
few posts gets the cohort's and an author with many gets their own.
"""

import math
from typing import NamedTuple

import numpy as np

from compmech.behavior.timing.design import FITTED, Design, values_of
from compmech.behavior.timing.marks import MarkParameters, Marks
from compmech.behavior.timing.terms import (
    BLOCK,
    BLOCK_BOUNDS,
    FAMILY,
    FAMILY_BOUNDS,
    FIRST_LAG,
    LAG_EDGES,
    N_BLOCKS,
    N_FAMILIES,
    N_PHASES,
    N_TERMS,
)
from compmech.compiled import integer, kernel, kernel_step, unsigned

# The gamma priors' shape parameters: the number of an author's own posts that the cohort's value counts for.
STRENGTH_POSTS = np.array([1.5, 10.0, 5.0, 0.7, 5.0, 0.7])  # [family]
WEIGHT_POSTS = np.array([10.0, 10.0, 30.0, 20.0, 20.0, 20.0])[FAMILY]  # [term]: times the cohort's weight
WEIGHT_POSTS[FIRST_LAG:][LAG_EDGES[1:] > 16] = 300  # one author's posts say little of slow answers
FACTOR_POSTS = np.array([10.0, 10.0, 10.0, 10.0])  # [block]
_OWN_POSTS = 500  # with so many, the priors count half
_SETTLED = 0.02  # an author's fit stops once `Expectation.change` is no more than this
_LEAST_START = 0.01  # EM is slow to raise a small weight, so it starts at this, or at 1,000 times its prior mean
_FEW_POSTS = 12  # for up to so many, a plain loop is quicker than calling BLAS
LEAST, MOST = range(2)


class Parameters(NamedTuple):
    """With a row for each author; or as the means of their priors, for each author or group."""

    strengths: np.ndarray  # s[row, family]
    weights: np.ndarray  # w[row, term]; those of a prior sum to 1 within each family
    factors: np.ndarray  # φ[row, block, phase]

    def rows(self, chosen: np.ndarray) -> "Parameters":
        return Parameters(*(values[chosen] for values in self))

    def coefficients(self) -> np.ndarray:
        """[row, term]: s times w."""
        return np.asarray(self.strengths.take(FAMILY, axis=1) * self.weights)


class Model(NamedTuple):
    design: Design
    marks: Marks | None  # forecasts have none, and their data are active minutes
    factor_limits: np.ndarray  # [LEAST or MOST, block, phase]


class Expectation(NamedTuple):
    """What the E step finds."""

    responsibilities: np.ndarray  # r[block, post]: the chance that the post came from that block
    by_term: np.ndarray  # [author, term]: the expected number of posts
    by_phase: np.ndarray  # [author, block, phase]: the same
    change: np.ndarray  # [author]: how far the last step moved `by_term`, as a chi-square


def first_expectation(model: Model) -> Expectation:
    n_authors, n_posts = len(model.design.n_fitted), len(model.design.phases)
    guess = model.marks.first_guess() if model.marks else np.ones((N_BLOCKS, n_posts), np.float32)
    by_term, by_phase = np.zeros((n_authors, N_TERMS)), np.zeros((n_authors, N_BLOCKS, N_PHASES))
    return Expectation(guess, by_term, by_phase, np.zeros(n_authors))


def fit(
    model: Model, prior: Parameters, mark_parameters: MarkParameters, most_steps: int = 40
) -> tuple[Parameters, Expectation]:
    """Each author stops on their own, so that no result depends on who else is in the batch."""
    start = np.clip(_LEAST_START, prior.weights, 1000 * prior.weights)
    fitted, expected = Parameters(prior.strengths.copy(), start, prior.factors.copy()), first_expectation(model)
    unsettled = np.arange(len(start))
    for step in range(most_steps):
        e_step(model, fitted, mark_parameters, unsettled, expected)
        m_step(model, expected, prior, unsettled, fitted)
        if step > 1 and not len(unsettled := unsettled[expected.change[unsettled] > _SETTLED]):
            break
    return fitted, expected


def e_step(
    model: Model, fitted: Parameters, mark_parameters: MarkParameters, authors: np.ndarray, expected: Expectation
) -> None:
    """Update `expected` for these authors: r_B(i) is proportional to λ_B(t_i) m_B(i)."""
    marks = np.zeros((0, 0), np.float32)
    if model.marks:
        marks = model.marks.likelihoods(expected.responsibilities, mark_parameters)
    room = np.empty((N_BLOCKS, np.diff(model.design.bounds).max()), np.float32)
    _e_step(model.design, fitted, marks, authors, expected, room)


def m_step(model: Model, expected: Expectation, prior: Parameters, authors: np.ndarray, fitted: Parameters) -> None:
    """Update `fitted` for these authors. Each of s, w and φ in turn becomes its conditional posterior mean."""
    integrals, prior_worths = model.design.integrals[FITTED], prior_worth(model.design.n_fitted)
    _m_step(integrals, expected, prior, prior_worths, model.factor_limits, authors, fitted)


def exposure_of(design: Design, fitted: Parameters, part: int = FITTED) -> np.ndarray:
    """[author, term]: the integral of φ x_k, which is the posts expected for each unit of the term's coefficient."""
    found = np.zeros(fitted.weights.shape)
    _exposures(design.integrals[part], fitted.factors, found)
    return found


def intensities(design: Design, fitted: Parameters) -> np.ndarray:
    """λ[block, post], without the marks."""
    found = np.zeros((N_BLOCKS, len(design.phases)), np.float32)
    _intensities(design, fitted, found)
    return found


@kernel_step
def _fill_coefficients(fitted: Parameters, author: int, out: np.ndarray) -> None:
    for family in range(N_FAMILIES):
        strength = fitted.strengths[author, family]
        for term in range(FAMILY_BOUNDS[family], FAMILY_BOUNDS[family + 1]):
            out[term] = strength * fitted.weights[author, term]


@kernel_step
def _sum_terms(values: np.ndarray, coefficients: np.ndarray, has_block: np.ndarray, out: np.ndarray) -> None:
    """Fill `out[block, post]` with the blocks' intensities before their factors, from `values[term, post]`."""
    for block in range(N_BLOCKS):
        term, stop, sums = integer(BLOCK_BOUNDS[block]), integer(BLOCK_BOUNDS[block + 1]), out[block, : values.shape[1]]
        for post in range(len(sums)):
            sums[post] = 0
        while has_block[block] and term + 4 <= stop:  # four terms at once spare loads and stores of the sums
            a, b, c, d = coefficients[term], coefficients[term + 1], coefficients[term + 2], coefficients[term + 3]
            of_a, of_b, of_c, of_d = values[term], values[term + 1], values[term + 2], values[term + 3]
            for post in range(len(sums)):
                sums[post] = sums[post] + a * of_a[post] + b * of_b[post] + c * of_c[post] + d * of_d[post]
            term += 4
        while has_block[block] and term < stop:
            a, of_a, term = coefficients[term], values[term], term + 1
            for post in range(len(sums)):
                sums[post] += a * of_a[post]


@kernel
def _intensities(design: Design, fitted: Parameters, out: np.ndarray) -> None:
    coefficients, sums = np.zeros(N_TERMS, np.float32), np.zeros((N_BLOCKS, len(design.phases)), np.float32)
    for author in range(len(design.n_fitted)):
        first, stop = design.bounds[author], design.bounds[author + 1]
        _fill_coefficients(fitted, author, coefficients)
        _sum_terms(values_of(design, author), coefficients, design.has_block[author], sums)
        for block in range(N_BLOCKS):
            for post in range(first, stop):
                out[block, post] = sums[block, post - first] * fitted.factors[author, block, design.phases[post]]


@kernel
def _e_step(
    design: Design, fitted: Parameters, marks: np.ndarray, authors: np.ndarray, out: Expectation, sums: np.ndarray
) -> None:
    """`marks` are the likelihoods m[block, post], or empty. `sums[block, post]` is working room for any one author."""
    coefficients, gradient = np.zeros(N_TERMS, np.float32), np.zeros(N_TERMS, np.float32)
    for author in authors:
        if design.n_fitted[author]:
            values = values_of(design, author)
            _fill_coefficients(fitted, author, coefficients)
            _sum_terms(values, coefficients, design.has_block[author], sums)
            _assign_posts(design, fitted, marks, author, sums, out)
            if values.shape[1] <= _FEW_POSTS:
                _fill_gradient(values, sums, design.has_block[author], gradient)
            else:
                for block in range(N_BLOCKS):
                    low, high = BLOCK_BOUNDS[block], BLOCK_BOUNDS[block + 1]
                    if design.has_block[author, block]:
                        np.dot(values[low:high], sums[block, : values.shape[1]], gradient[low:high])
            _count_by_term(gradient, design.has_block[author], fitted, author, out)


@kernel_step
def _fill_gradient(values: np.ndarray, slopes: np.ndarray, has_block: np.ndarray, out: np.ndarray) -> None:
    """`out[term]` is the sum over the posts of `values[term, post]` times `slopes[its block, post]`."""
    for term in range(len(out)):
        block, total = BLOCK[term], 0.0
        for post in range(values.shape[1] if has_block[block] else 0):
            total += values[term, post] * slopes[block, post]
        out[term] = total


@kernel_step
def _count_by_term(
    gradient: np.ndarray, has_block: np.ndarray, fitted: Parameters, author: int, out: Expectation
) -> None:
    """A term's expected number of posts is its coefficient times the gradient of the log intensities at the posts."""
    change = 0.0
    for term in range(len(gradient)):
        if has_block[BLOCK[term]]:
            count = gradient[term] * fitted.strengths[author, FAMILY[term]] * fitted.weights[author, term]
            change += (count - out.by_term[author, term]) ** 2 / (count + 1)
            out.by_term[author, term] = count
    out.change[author] = change


@kernel_step
def _assign_posts(
    design: Design, fitted: Parameters, marks: np.ndarray, author: int, sums: np.ndarray, out: Expectation
) -> None:
    """Find an author's responsibilities, and replace each of `sums[block, post]` by the log intensity's slope in it.

    Without `marks` the data are active minutes, each of which holds a Poisson number of posts that is not 0.
    """
    first, n_fitted, has_marks = design.bounds[author], design.n_fitted[author], len(marks) > 0
    factors, by_phase = fitted.factors[author], out.by_phase[author]
    for block in range(N_BLOCKS):
        for phase in range(N_PHASES):
            by_phase[block, phase] = 0
        for held_out in range(unsigned(n_fitted), unsigned(design.bounds[author + 1] - first)):
            sums[block, held_out] = 0
    for i in range(n_fitted):
        post = unsigned(first + i)
        own_phase, intensity = unsigned(design.phases[post]), 1e-30
        # The four blocks are written out, since tuples stay in registers.
        scales = factors[0, own_phase], factors[1, own_phase], factors[2, own_phase], factors[3, own_phase]
        if has_marks:
            m = marks[0, post], marks[1, post], marks[2, post], marks[3, post]
            scales = scales[0] * m[0], scales[1] * m[1], scales[2] * m[2], scales[3] * m[3]
        parts = scales[0] * sums[0, i], scales[1] * sums[1, i], scales[2] * sums[2, i], scales[3] * sums[3, i]
        intensity += (parts[0] + parts[1]) + (parts[2] + parts[3])
        slope = 1 / intensity
        if not has_marks:  # 1 / (1 - exp(-intensity)), by its series where that is close
            slope = slope + 0.5 + intensity * (1 / 12) if intensity < 1 else 1 / (1 - math.exp(-intensity))
        for block in range(N_BLOCKS):
            sums[block, i], out.responsibilities[block, post] = slope * scales[block], slope * parts[block]
            by_phase[block, own_phase] += slope * parts[block]


def prior_worth(n_posts: np.ndarray) -> np.ndarray:
    """A factor on the priors' shapes. It falls with an author's posts, so that a busy one can be unlike all others."""
    return 1 / (1 + (n_posts / _OWN_POSTS) ** 2)


@kernel_step
def _fill_exposure(integrals: np.ndarray, factors: np.ndarray, out: np.ndarray) -> None:
    """`out[term]`, from one author's `integrals[phase, term]` and `factors[block, phase]`."""
    for block in range(N_BLOCKS):
        for term in range(BLOCK_BOUNDS[block], BLOCK_BOUNDS[block + 1]):
            total = 0.0
            for phase in range(N_PHASES):
                total += integrals[phase, term] * factors[block, phase]
            out[term] = total


@kernel
def _exposures(integrals: np.ndarray, factors: np.ndarray, out: np.ndarray) -> None:
    for author in range(len(out)):
        _fill_exposure(integrals[author], factors[author], out[author])


@kernel_step
def _update_strengths_and_weights(
    expected: Expectation, prior: Parameters, worth: float, author: int, exposure: np.ndarray, fitted: Parameters
) -> None:
    counts, weights, prior_weights = expected.by_term[author], fitted.weights[author], prior.weights[author]
    for family in range(N_FAMILIES):
        own_terms, posts = range(FAMILY_BOUNDS[family], FAMILY_BOUNDS[family + 1]), worth * STRENGTH_POSTS[family]
        rate = posts / prior.strengths[author, family]
        for term in own_terms:
            posts, rate = posts + counts[term], rate + weights[term] * exposure[term]
        strength = fitted.strengths[author, family] = posts / rate
        for term in own_terms:
            prior_posts = worth * WEIGHT_POSTS[term]
            own_rate = prior_posts + strength * exposure[term]
            weights[term] = (prior_posts * prior_weights[term] + counts[term]) / own_rate


@kernel
def _m_step(
    integrals: np.ndarray,
    expected: Expectation,
    prior: Parameters,
    prior_worths: np.ndarray,
    limits: np.ndarray,
    authors: np.ndarray,
    fitted: Parameters,
) -> None:
    """A gamma posterior's mean is its shape over its rate: (prior's posts + posts) / (prior's rate + exposure)."""
    exposure, coefficients = np.zeros(N_TERMS), np.zeros(N_TERMS)
    for author in authors:
        _fill_exposure(integrals[author], fitted.factors[author], exposure)
        _update_strengths_and_weights(expected, prior, prior_worths[author], author, exposure, fitted)
        _fill_coefficients(fitted, author, coefficients)
        for block in range(N_BLOCKS):
            for phase in range(N_PHASES):
                least, most = limits[LEAST, block, phase], limits[MOST, block, phase]
                if least < most:
                    rate = FACTOR_POSTS[block] / prior.factors[author, block, phase]
                    for term in range(BLOCK_BOUNDS[block], BLOCK_BOUNDS[block + 1]):
                        rate += coefficients[term] * integrals[author, phase, term]
                    factor = (FACTOR_POSTS[block] + expected.by_phase[author, block, phase]) / rate
                    fitted.factors[author, block, phase] = min(max(factor, least), most)
