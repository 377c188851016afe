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
from compmech.behavior.paper.cholesky import factorize, solve
from compmech.compiled import kernel, kernel_part, kernel_step
from compmech.config import Seasonal

SMOOTHING = np.logspace(5, -2, 15)  # smoothest first: each fit starts from the one before
_RIDGE = math.sqrt(np.finfo(float).eps)  # as in pyGAM; keeps a user who is always active finite
_MOST_ITERATIONS = 100
_TOLERANCE = 1e-5  # on the fall in penalized deviance that another step would bring


class SeasonalFit(NamedTuple):
    probabilities: np.ndarray  # [weekday, bin], Monday first
    smoothing: float
    edf: float
    converged: bool


class _Design(NamedTuple):
    columns: np.ndarray  # [bin of the week, 4]: the cubic splines that are not zero there, ascending
    values: np.ndarray
    penalty: np.ndarray
    first: np.ndarray  # by row of the normal equations, the first column that is not zero


def _term(week_bins: int, n_splines: int) -> Any:
    from pygam import s

    return s(0, n_splines=n_splines, basis="cp", edge_knots=np.array([0.0, week_bins]))


def _midpoints(week_bins: int) -> np.ndarray:
    return np.arange(week_bins)[:, None] + 0.5


@functools.lru_cache(maxsize=8)
def _design(week_bins: int, n_splines: int) -> _Design:
    term = _term(week_bins, n_splines).compile(_midpoints(week_bins))
    term.lam = [1.0]
    basis, penalty = term.build_columns(_midpoints(week_bins)).toarray(), term.build_penalties().toarray()
    columns = np.sort(np.argsort(-basis, axis=1, kind="stable")[:, :4], axis=1)
    linked = (penalty != 0) | (basis.T @ basis != 0)
    values = np.take_along_axis(basis, columns, axis=1)
    return _Design(columns.astype(np.uint32), values, np.ascontiguousarray(penalty), linked.argmax(1).astype(np.uint32))


def fit_seasonal(active: np.ndarray, weekdays: np.ndarray, settings: Seasonal) -> SeasonalFit:
    """Fit to `active[day, bin]`, where `weekdays[day]` is 0 on a Monday."""
    hits, trials = (totals.ravel() for totals in weekly_totals(active, weekdays))
    n_splines = 7 * settings.splines_per_day
    if settings.solver == "pygam":
        raw, smoothing, edf, converged = _fit_with_pygam(hits, trials, n_splines)
    else:
        raw, smoothing, edf, converged = _fit_with_irls(hits, trials, _design(len(hits), n_splines), SMOOTHING)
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


@kernel
def _fit_with_irls(
    hits: np.ndarray, trials: np.ndarray, design: _Design, smoothings: np.ndarray
) -> tuple[np.ndarray, float, float, bool]:
    penalty, first, n = design.penalty, design.first, len(design.first)
    n_hits = n_trials = 0.0
    for t in range(len(hits)):
        n_hits, n_trials = n_hits + hits[t], n_trials + trials[t]
    coefficients = np.full(n, math.log((n_hits + 0.5) / (n_trials - n_hits + 0.5)), np.float64)
    probabilities, score, information = (
        np.empty(len(hits), np.float64),
        np.empty(n, np.float64),
        np.full((n, n), 0, np.float64),
    )
    gradient, step, factor = np.empty(n, np.float64), np.empty(n, np.float64), np.full((n, n), 0, np.float64)
    _expand(hits, trials, design, coefficients, probabilities, score, information)

    best, least_ubre = (probabilities, 0.0, 0.0, False), np.inf
    for smoothing in smoothings:
        converged = False
        for _ in range(_MOST_ITERATIONS):
            for i in range(n):
                gradient[i] = score[i] - _RIDGE * coefficients[i]
                for j in range(first[i], i + 1):
                    factor[i, j] = information[i, j] + smoothing * penalty[i, j] + _RIDGE * (i == j)
            for i in range(n):
                for j in range(first[i], i + 1):
                    gradient[i] -= smoothing * penalty[i, j] * coefficients[j]
                    gradient[j] -= smoothing * penalty[i, j] * coefficients[i] * (i != j)
            factorize(factor, first)
            decrement = solve(factor, first, gradient, step)
            if decrement < _TOLERANCE:
                converged = True
                break
            largest = 0.0
            for i in range(n):
                largest = max(largest, abs(step[i]))
            for i in range(n):  # far from the optimum, a full Newton step can overshoot
                coefficients[i] += step[i] * min(1.0, 2 / largest)
            _expand(hits, trials, design, coefficients, probabilities, score, information)

        edf, deviance = _trace_of_solution(factor, first, information), 0.0
        for t in range(len(hits)):
            deviance -= 2 * hits[t] * math.log(probabilities[t]) if hits[t] else 0.0
            deviance -= 2 * (trials[t] - hits[t]) * math.log(1 - probabilities[t]) if trials[t] > hits[t] else 0.0
        if deviance + 2 * edf < least_ubre:
            best, least_ubre = (probabilities.copy(), smoothing, edf, converged), deviance + 2 * edf
    return best


@kernel_step
def _expand(
    hits: np.ndarray,
    trials: np.ndarray,
    design: _Design,
    coefficients: np.ndarray,
    probabilities: np.ndarray,
    score: np.ndarray,
    information: np.ndarray,
) -> None:
    """The fitted probabilities, and the log likelihood's gradient and (lower half of) curvature there."""
    columns, values = design.columns, design.values
    for i in range(len(score)):
        score[i] = 0.0
        for j in range(design.first[i], i + 1):
            information[i, j] = 0.0
    for t in range(len(hits)):
        logit = 0.0
        for k in range(4):
            logit += values[t, k] * coefficients[columns[t, k]]
        probabilities[t] = 1 / (1 + math.exp(-logit))
    for t in range(len(hits)):  # apart from the calls to exp, so that this loop keeps its values in registers
        p = probabilities[t]
        residual, weight = hits[t] - trials[t] * p, trials[t] * p * (1 - p)
        a, b, c, d = columns[t, 0], columns[t, 1], columns[t, 2], columns[t, 3]
        at_a, at_b, at_c, at_d = values[t, 0], values[t, 1], values[t, 2], values[t, 3]
        for row, height in ((a, at_a), (b, at_b), (c, at_c), (d, at_d)):  # the upper half is never read
            score[row] += height * residual
            information[row, a] += weight * height * at_a
            information[row, b] += weight * height * at_b
            information[row, c] += weight * height * at_c
            information[row, d] += weight * height * at_d


@kernel_part
def _trace_of_solution(factor: np.ndarray, first: np.ndarray, information: np.ndarray) -> float:
    """tr((L Lᵀ)⁻¹ information). Takahashi's recurrence gives the inverse inside the outline, which is all it needs."""
    n = len(first)
    inverse, below, trace = np.empty((n, n), np.float64), np.empty(n, np.int64), 0.0
    for j in range(n - 1, -1, -1):
        n_below = 0
        for i in range(n - 1, j - 1, -1):
            if first[i] <= j:
                below[n_below] = i
                n_below += 1
        for a in range(n_below):  # the diagonal comes last, and uses the rest
            i = below[a]
            rest = 1 / factor[j, j] if i == j else 0.0
            for b in range(n_below - 1):
                rest -= factor[below[b], j] * inverse[below[b], i]
            inverse[i, j] = inverse[j, i] = rest / factor[j, j]
            trace += inverse[i, j] * information[i, j] * (1 if i == j else 2)
    return trace
