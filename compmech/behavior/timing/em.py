"""Fitting authors by EM, with each post's source as the hidden variable.

A term's weight is its family's strength times its part in the family's shape. A block's intensity is also multiplied
by a factor for the phase since the last post. All three have gamma priors around the cohort's values, so an author with
few posts gets the cohort's and an author with many gets their own.
"""

import math
from typing import NamedTuple

import numpy as np

from compmech.behavior.timing.design import FITTED, Design, values_of
from compmech.behavior.timing.marks import Habits, Marks
from compmech.behavior.timing.terms import (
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

# The priors' shape parameters: the number of an author's own posts that the cohort's value counts for.
STRENGTH_POSTS = np.array([1.5, 10.0, 5.0, 0.7, 5.0, 0.7])  # by family
SHAPE_POSTS = np.array([10.0, 10.0, 30.0, 20.0, 20.0, 20.0])[FAMILY]  # by term
SHAPE_POSTS[FIRST_LAG:][LAG_EDGES[1:] > 16] = 300  # an author's few posts say little of slow answers, and would overfit
PHASE_POSTS = np.array([10.0, 10.0, 10.0, 10.0])  # by block
_OWN_POSTS = 500  # with so many, the priors count half
_SETTLED, _LEAST_START = 0.02, 0.01
_FEW_POSTS = 12  # for up to so many, a plain loop is quicker than calling BLAS


class Parameters(NamedTuple):
    """With a row for each author; or as the means of their priors, for each author or group."""

    strengths: np.ndarray  # [row, family]
    shape: np.ndarray  # [row, term]; a prior's sums to 1 within each family
    factors: np.ndarray  # [row, block, phase]

    def rows(self, chosen: np.ndarray) -> "Parameters":
        return Parameters(*(values[chosen] for values in self))

    def weights(self) -> np.ndarray:
        return np.asarray(self.strengths.take(FAMILY, axis=1) * self.shape)


class Model(NamedTuple):
    design: Design
    marks: Marks | None  # forecasts have none, and their data are active minutes
    factor_limits: np.ndarray  # [least or most, block, phase]


class Expectation(NamedTuple):
    responsibilities: np.ndarray  # [block, post]
    by_term: np.ndarray  # [author, term]: the expected number of posts
    by_phase: np.ndarray  # [author, block, phase]
    moved: np.ndarray  # by author: how far the last step moved `by_term`, as a chi-square


def first_expectation(model: Model) -> Expectation:
    n_authors, n_posts = len(model.design.n_fitted), len(model.design.phases)
    guess = model.marks.first_guess() if model.marks else np.ones((N_BLOCKS, n_posts), np.float32)
    by_term, by_phase = np.zeros((n_authors, N_TERMS)), np.zeros((n_authors, N_BLOCKS, N_PHASES))
    return Expectation(guess, by_term, by_phase, np.zeros(n_authors))


def fit(model: Model, prior: Parameters, habits: Habits, most_steps: int = 40) -> tuple[Parameters, Expectation]:
    """Each author stops on their own, so that no result depends on who else is in the batch."""
    start = np.clip(_LEAST_START, prior.shape, 1000 * prior.shape)  # EM is slow to raise a small weight
    fitted, expected = Parameters(prior.strengths.copy(), start, prior.factors.copy()), first_expectation(model)
    unsettled = np.arange(len(start))
    for step in range(most_steps):
        e_step(model, fitted, habits, unsettled, expected)
        m_step(model, expected, prior, unsettled, fitted)
        if step > 1 and not len(unsettled := unsettled[expected.moved[unsettled] > _SETTLED]):
            break
    return fitted, expected


def e_step(model: Model, fitted: Parameters, habits: Habits, authors: np.ndarray, expected: Expectation) -> None:
    """Update `expected` for these authors."""
    chances = model.marks.chances(expected.responsibilities, habits) if model.marks else np.zeros((0, 0), np.float32)
    room = np.empty((N_BLOCKS, np.diff(model.design.bounds).max()), np.float32)
    _e_step(model.design, fitted, chances, authors, expected, room)


def m_step(model: Model, expected: Expectation, prior: Parameters, authors: np.ndarray, fitted: Parameters) -> None:
    """Update `fitted` for these authors."""
    integrals, worths = model.design.exposure[FITTED], prior_weight(model.design.n_fitted)
    _m_step(integrals, expected, prior, worths, model.factor_limits, authors, fitted)


def exposure_of(design: Design, fitted: Parameters, days: int = FITTED) -> np.ndarray:
    """[author, term]: the posts expected for each unit of weight."""
    found = np.zeros(fitted.shape.shape)
    _exposures(design.exposure[days], fitted.factors, found)
    return found


def intensities(design: Design, fitted: Parameters) -> np.ndarray:
    """[block, post], whomever the post addresses."""
    found = np.zeros((N_BLOCKS, len(design.phases)), np.float32)
    _intensities(design, fitted, found)
    return found


@kernel_step
def _fill_weights(fitted: Parameters, author: int, out: np.ndarray) -> None:
    for family in range(N_FAMILIES):
        strength = fitted.strengths[author, family]
        for term in range(FAMILY_BOUNDS[family], FAMILY_BOUNDS[family + 1]):
            out[term] = strength * fitted.shape[author, term]


@kernel_step
def _sum_terms(values: np.ndarray, weights: np.ndarray, has_block: np.ndarray, out: np.ndarray) -> None:
    """Fill `out[block, post]` with the blocks' intensities before their factors, from `values[term, post]`."""
    for block in range(N_BLOCKS):
        term, stop, sums = integer(BLOCK_BOUNDS[block]), integer(BLOCK_BOUNDS[block + 1]), out[block, : values.shape[1]]
        for post in range(len(sums)):
            sums[post] = 0
        while has_block[block] and term + 4 <= stop:  # four terms at once spare loads and stores of the sums
            a, b, c, d = weights[term], weights[term + 1], weights[term + 2], weights[term + 3]
            of_a, of_b, of_c, of_d = values[term], values[term + 1], values[term + 2], values[term + 3]
            for post in range(len(sums)):
                sums[post] = sums[post] + a * of_a[post] + b * of_b[post] + c * of_c[post] + d * of_d[post]
            term += 4
        while has_block[block] and term < stop:
            a, of_a, term = weights[term], values[term], term + 1
            for post in range(len(sums)):
                sums[post] += a * of_a[post]


@kernel
def _intensities(design: Design, fitted: Parameters, out: np.ndarray) -> None:
    weights, sums = np.zeros(N_TERMS, np.float32), np.zeros((N_BLOCKS, len(design.phases)), np.float32)
    for author in range(len(design.n_fitted)):
        first, stop = design.bounds[author], design.bounds[author + 1]
        _fill_weights(fitted, author, weights)
        _sum_terms(values_of(design, author), weights, design.has_block[author], sums)
        for block in range(N_BLOCKS):
            for post in range(first, stop):
                out[block, post] = sums[block, post - first] * fitted.factors[author, block, design.phases[post]]


@kernel
def _e_step(
    design: Design, fitted: Parameters, chances: np.ndarray, authors: np.ndarray, out: Expectation, sums: np.ndarray
) -> None:
    """`sums[block, post]` is room for any one author."""
    weights, gradient = np.zeros(N_TERMS, np.float32), np.zeros(N_TERMS, np.float32)
    for author in authors:
        if design.n_fitted[author]:
            values = values_of(design, author)
            _fill_weights(fitted, author, weights)
            _sum_terms(values, weights, design.has_block[author], sums)
            _assign_posts(design, fitted, chances, author, sums, out)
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
    for block in range(N_BLOCKS):
        if has_block[block]:
            for term in range(BLOCK_BOUNDS[block], BLOCK_BOUNDS[block + 1]):
                total = np.float32(0)
                for post in range(values.shape[1]):
                    total += values[term, post] * slopes[block, post]
                out[term] = total


@kernel_step
def _count_by_term(
    gradient: np.ndarray, has_block: np.ndarray, fitted: Parameters, author: int, out: Expectation
) -> None:
    """A term's expected number of posts is its weight times the gradient of the posts' log intensities."""
    moved = 0.0
    for block in range(N_BLOCKS):
        if has_block[block]:
            for term in range(BLOCK_BOUNDS[block], BLOCK_BOUNDS[block + 1]):
                count = gradient[term] * fitted.strengths[author, FAMILY[term]] * fitted.shape[author, term]
                moved += (count - out.by_term[author, term]) ** 2 / (count + 1)
                out.by_term[author, term] = count
    out.moved[author] = moved


@kernel_step
def _assign_posts(
    design: Design, fitted: Parameters, chances: np.ndarray, author: int, sums: np.ndarray, out: Expectation
) -> None:
    """Find an author's responsibilities from `sums[block, post]`, and put the log likelihood's gradient in their place.

    Without `chances` the data are active minutes, each of which holds a Poisson number of posts that is not 0.
    """
    first, n_fitted, has_marks = design.bounds[author], design.n_fitted[author], len(chances) > 0
    factors, by_phase = fitted.factors[author], out.by_phase[author]
    for block in range(N_BLOCKS):
        for phase in range(N_PHASES):
            by_phase[block, phase] = 0
        for held_out in range(unsigned(n_fitted), unsigned(design.bounds[author + 1] - first)):
            sums[block, held_out] = 0
    for i in range(n_fitted):
        post = unsigned(first + i)
        own_phase, intensity = unsigned(design.phases[post]), 1e-30
        scales = factors[0, own_phase], factors[1, own_phase], factors[2, own_phase], factors[3, own_phase]
        if has_marks:
            of = chances[0, post], chances[1, post], chances[2, post], chances[3, post]
            scales = scales[0] * of[0], scales[1] * of[1], scales[2] * of[2], scales[3] * of[3]
        parts = scales[0] * sums[0, i], scales[1] * sums[1, i], scales[2] * sums[2, i], scales[3] * sums[3, i]
        intensity += (parts[0] + parts[1]) + (parts[2] + parts[3])
        slope = 1 / intensity
        if not has_marks:  # 1 / (1 - exp(-intensity)), by its series where that is close
            slope = slope + 0.5 + intensity * (1 / 12) if intensity < 1 else 1 / (1 - math.exp(-intensity))
        for block in range(N_BLOCKS):
            sums[block, i], out.responsibilities[block, post] = slope * scales[block], slope * parts[block]
            by_phase[block, own_phase] += slope * parts[block]


def prior_weight(n_posts: np.ndarray) -> np.ndarray:
    """The priors widen with an author's number of posts, as heavy tails would, to let a busy author be unlike all."""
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
def _update_weights(
    expected: Expectation, prior: Parameters, worth: float, author: int, exposure: np.ndarray, fitted: Parameters
) -> None:
    counts, shape, prior_shape = expected.by_term[author], fitted.shape[author], prior.shape[author]
    for family in range(N_FAMILIES):
        own_terms, posts = range(FAMILY_BOUNDS[family], FAMILY_BOUNDS[family + 1]), worth * STRENGTH_POSTS[family]
        exposed = posts / prior.strengths[author, family]
        for term in own_terms:
            posts, exposed = posts + counts[term], exposed + shape[term] * exposure[term]
        strength = fitted.strengths[author, family] = posts / exposed
        for term in own_terms:
            prior_posts = worth * SHAPE_POSTS[term]
            shape[term] = (prior_posts * prior_shape[term] + counts[term]) / (prior_posts + strength * exposure[term])


@kernel
def _m_step(
    integrals: np.ndarray,
    expected: Expectation,
    prior: Parameters,
    worths: np.ndarray,
    limits: np.ndarray,
    authors: np.ndarray,
    fitted: Parameters,
) -> None:
    """Each of the three in turn becomes its mean under a gamma posterior: (prior's posts + posts) / exposure."""
    exposure, weights = np.zeros(N_TERMS), np.zeros(N_TERMS)
    for author in authors:
        _fill_exposure(integrals[author], fitted.factors[author], exposure)
        _update_weights(expected, prior, worths[author], author, exposure, fitted)
        _fill_weights(fitted, author, weights)
        for block in range(N_BLOCKS):
            for phase in range(N_PHASES):
                least, most = limits[0, block, phase], limits[1, block, phase]
                if least < most:
                    exposed = PHASE_POSTS[block] / prior.factors[author, block, phase]
                    for term in range(BLOCK_BOUNDS[block], BLOCK_BOUNDS[block + 1]):
                        exposed += weights[term] * integrals[author, phase, term]
                    factor = (PHASE_POSTS[block] + expected.by_phase[author, block, phase]) / exposed
                    fitted.factors[author, block, phase] = min(max(factor, least), most)
