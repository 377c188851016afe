"""The seasonal GAM: logit p(t) is a cyclic spline with a period of one week, smoothed by UBRE.

pyGAM defines the basis and the penalty. The default solver fits them by penalized IRLS on the week's totals, which
have the same likelihood as the raw bins.
"""

import contextlib
import functools
import io
import math
from typing import Any, NamedTuple

import numpy as np

from compmech.behavior.days import training_rate, weekly_totals
from compmech.behavior.paper.cholesky import factorize, solve, trace_of_solution
from compmech.behavior.reductions import add_multiple, dot, total
from compmech.compiled import kernel, kernel_step, unsigned
from compmech.config import SeasonalSettings

SMOOTHING = np.logspace(5, -2, 15)  # smoothest first: each fit starts from the one before
_RIDGE = math.sqrt(np.finfo(float).eps)  # as in pyGAM; keeps an author who is always active finite
_MOST_ITERATIONS = 100
_TOLERANCE = 1e-5  # on the fall in penalized deviance that another step would bring
_PLACES_AT_ONCE = 5  # so that a sum is stored less often; the default spans hold 10 places


class SeasonalFit(NamedTuple):
    probabilities: np.ndarray  # [weekday, bin], Monday first
    smoothing: float
    edf: float
    converged: bool


class _Basis(NamedTuple):
    """The week's bins are laid out as [place, span], where a span lies between two knots, so that the same four cubic
    splines are not zero in it. Inner loops run across the spans, and are vectorized."""

    splines: np.ndarray  # [4, span], ascending
    heights: np.ndarray  # [4, place, span]: those splines' values
    entries: np.ndarray  # [10, span]: for each pair of them, its entry in the flattened lower half of a matrix
    products: np.ndarray  # [10, place, span]: the products of the pairs' values
    penalty: np.ndarray
    first: np.ndarray  # by row of the normal equations, the first column that is not zero


def _term(week_bins: int, n_splines: int) -> Any:
    from pygam import s

    return s(0, n_splines=n_splines, basis="cp", edge_knots=np.array([0.0, week_bins]))


def _midpoints(week_bins: int) -> np.ndarray:
    return np.arange(week_bins)[:, None] + 0.5


@functools.lru_cache(maxsize=8)
def _design(week_bins: int, n_splines: int) -> tuple[_Basis, np.ndarray]:
    """Also the cell of each bin of the week in the flattened [place, span]. Short spans leave some cells empty."""
    term = _term(week_bins, n_splines).compile(_midpoints(week_bins))
    term.lam = [1.0]
    basis, penalty = term.build_columns(_midpoints(week_bins)).toarray(), term.build_penalties().toarray()
    columns = np.sort(np.argsort(-basis, axis=1, kind="stable")[:, :4], axis=1)
    splines, span = np.unique(columns, axis=0, return_inverse=True)
    place = np.array([np.count_nonzero(span[:time] == span[time]) for time in range(week_bins)])
    heights = np.zeros((4, (place.max() // _PLACES_AT_ONCE + 1) * _PLACES_AT_ONCE, len(splines)))
    heights[:, place, span] = np.take_along_axis(basis, columns, axis=1).T
    first = ((penalty != 0) | (basis.T @ basis != 0)).argmax(axis=1).astype(np.uint64)
    splines, (later, earlier) = np.ascontiguousarray(splines.T, np.uint32), np.tril_indices(4)
    entries, products = splines[later] * len(first) + splines[earlier], heights[later] * heights[earlier]
    design = _Basis(splines, heights, entries, products, np.ascontiguousarray(penalty), first)
    return design, place * splines.shape[1] + span


def fit_seasonal(active: np.ndarray, weekdays: np.ndarray, settings: SeasonalSettings) -> SeasonalFit:
    """Fit to `active[day, bin]`, where `weekdays[day]` is 0 on a Monday."""
    hits, trials = (totals.ravel() for totals in weekly_totals(active, weekdays))
    n_splines = 7 * settings.splines_per_day
    solver = _fit_with_pygam if settings.solver == "pygam" else _fit_with_irls
    raw, smoothing, edf, converged = solver(hits, trials, n_splines)
    probabilities = (raw * active.size + training_rate(active)) / (active.size + 1)  # never exactly 0 or 1
    return SeasonalFit(probabilities.reshape(7, -1), float(smoothing), float(edf), bool(converged))


def _fit_with_pygam(hits: np.ndarray, trials: np.ndarray, n_splines: int) -> tuple[np.ndarray, float, float, bool]:
    from pygam import LogisticGAM

    week = _midpoints(len(hits))
    weights = np.concatenate([hits, trials - hits])
    times, outcomes = np.vstack([week, week])[weights > 0], np.repeat([1, 0], len(hits))[weights > 0]
    weights = weights[weights > 0]
    best: tuple[float, Any] = (np.inf, None)
    for smoothing in SMOOTHING:
        # The splines sum to one, so they hold the intercept.
        gam = LogisticGAM(_term(len(hits), n_splines), lam=smoothing, fit_intercept=False, tol=1e-7)
        with contextlib.redirect_stdout(io.StringIO()), np.errstate(all="ignore"):  # it prints if unconverged
            gam.fit(times, outcomes, weights=weights)
        # pyGAM's own UBRE counts each degree of freedom 1.4 times; mgcv's, which the paper used, counts it once.
        deviance = (gam.deviance_residuals(times, outcomes, weights=weights) ** 2).sum()
        if (ubre := deviance + 2 * gam.statistics_["edof"]) < best[0]:
            best = (ubre, (gam.predict_mu(week), smoothing, gam.statistics_["edof"], gam.logs_["diffs"][-1] < gam.tol))
    return best[1]


def _fit_with_irls(hits: np.ndarray, trials: np.ndarray, n_splines: int) -> tuple[np.ndarray, float, float, bool]:
    design, cells = _design(len(hits), n_splines)
    laid_hits, laid_trials = np.zeros((2, design.heights[0].size))
    laid_hits[cells], laid_trials[cells] = hits, trials
    probabilities, smoothing, edf, converged = _search_smoothing(laid_hits, laid_trials, design, SMOOTHING)
    return probabilities[cells], smoothing, edf, converged


@kernel
def _search_smoothing(
    hits: np.ndarray, trials: np.ndarray, design: _Basis, smoothings: np.ndarray
) -> tuple[np.ndarray, float, float, bool]:
    """The fit with the least UBRE: its probabilities, smoothing and degrees of freedom, and whether it converged."""
    first, n, n_cells = design.first, len(design.first), len(hits)
    coefficients = np.full(n, math.log((total(hits) + 0.5) / (total(trials) - total(hits) + 0.5)))
    logits, probabilities, best_probabilities = np.empty(n_cells), np.empty(n_cells), np.empty(n_cells)
    residuals, weights, by_span = np.empty(n_cells), np.empty(n_cells), np.empty(design.entries.shape)
    score, gradient, step = np.zeros(n), np.empty(n), np.empty(n)
    information, factor = np.zeros((n, n)), np.empty((n, n))

    best, least_ubre, has_moved = (0.0, 0.0, False), np.inf, True
    for smoothing in smoothings:
        converged = False
        for _ in range(_MOST_ITERATIONS):
            if has_moved:
                _predict(design, coefficients, logits, probabilities, by_span)
                for cell in range(n_cells):
                    expected = trials[cell] * probabilities[cell]
                    residuals[cell], weights[cell] = hits[cell] - expected, expected * (1 - probabilities[cell])
                _weighted_sums(design.heights, residuals, design.splines, score, by_span)
                _weighted_sums(design.products, weights, design.entries, information.ravel(), by_span)
                has_moved = False
            _penalize(design, smoothing, coefficients, score, information, gradient, factor)
            factorize(factor, first)
            if solve(factor, first, gradient, step) < _TOLERANCE:
                converged = True
                break
            largest = 0.0
            for i in range(n):
                largest = max(largest, abs(step[i]))
            add_multiple(coefficients, min(1.0, 2 / largest), step)  # far from the optimum, a full step can overshoot
            has_moved = True

        edf = trace_of_solution(factor, first, information)
        # log(1 - p) is log(p) - logit.
        deviance = 2 * (dot(trials, logits) - dot(hits, logits) - _weighted_logarithms(trials, probabilities))
        if deviance + 2 * edf < least_ubre:
            best, least_ubre = (smoothing, edf, converged), deviance + 2 * edf
            best_probabilities = probabilities.copy()
    return (best_probabilities, *best)


@kernel_step
def _predict(
    design: _Basis, coefficients: np.ndarray, logits: np.ndarray, probabilities: np.ndarray, by_span: np.ndarray
) -> None:
    heights, (_, n_places, n_spans) = design.heights, design.heights.shape
    for k in range(4):
        for span in range(n_spans):
            by_span[k, span] = coefficients[design.splines[k, span]]
    for place in range(n_places):
        row = logits[place * n_spans :]
        for span in range(n_spans):
            logit = 0.0
            for k in range(4):
                logit += heights[k, place, span] * by_span[k, span]
            row[span] = logit
    for cell in range(len(logits)):
        probabilities[cell] = math.exp(-logits[cell])
    for cell in range(len(logits)):  # apart from the calls to exp, so that the divisions are vectorized
        probabilities[cell] = 1 / (1 + probabilities[cell])


@kernel_step
def _weighted_logarithms(weights: np.ndarray, probabilities: np.ndarray) -> float:
    """Σ weight × log(probability). Neighbours of equal weight share one logarithm."""
    result, product = 0.0, 1.0
    for cell in range(len(weights)):
        product *= probabilities[cell]
        if cell + 1 == len(weights) or weights[cell + 1] != weights[cell] or product < 1e-100:
            result, product = result + weights[cell] * math.log(product), 1.0
    return result


@kernel_step
def _weighted_sums(
    heights: np.ndarray, weights: np.ndarray, targets: np.ndarray, sums: np.ndarray, by_span: np.ndarray
) -> None:
    """Sum `heights[k, place, span]` × the cell's weight into `sums[targets[k, span]]`. Other sums are left alone."""
    n_kinds, n_places, n_spans = heights.shape
    for k in range(n_kinds):
        for span in range(n_spans):
            by_span[k, span] = sums[targets[k, span]] = 0.0
    for first in range(0, n_places, _PLACES_AT_ONCE):
        rows = weights[first * n_spans :]
        for k in range(n_kinds):
            some_heights = heights[k, first:]
            for span in range(n_spans):
                part = by_span[k, span]
                for place in range(_PLACES_AT_ONCE):
                    part += some_heights[place, span] * rows[unsigned(place * n_spans + span)]
                by_span[k, span] = part
    for k in range(n_kinds):
        for span in range(n_spans):
            sums[targets[k, span]] += by_span[k, span]


@kernel_step
def _penalize(
    design: _Basis,
    smoothing: float,
    coefficients: np.ndarray,
    score: np.ndarray,
    information: np.ndarray,
    gradient: np.ndarray,
    hessian: np.ndarray,
) -> None:
    """Fill in the gradient and the lower half of the Hessian, with the penalty."""
    penalty = design.penalty
    for i in range(len(score)):
        gradient[i] = score[i] - smoothing * dot(penalty[i], coefficients) - _RIDGE * coefficients[i]
        for j in range(design.first[i], unsigned(i + 1)):
            hessian[i, j] = information[i, j] + smoothing * penalty[i, j]
        hessian[i, i] += _RIDGE
