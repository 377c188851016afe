"""The combined model: the log-odds of posting are a sum of curves of the clock, the user's own past and mentions.

Each curve has a Gaussian prior that favours smooth, small effects. How much of each to allow is tuned on the
training days by empirical Bayes (one step of MacKay's update), which needs no folds.
"""

import functools
import math
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from threadpoolctl import ThreadpoolController

from compmech.behavior import logistic
from compmech.behavior.appointments import appointment_response
from compmech.behavior.seasonal import training_rate
from compmech.behavior.terms import Design, Term, design_for, layout_for
from compmech.config import Calendar

DRIVERS = ("clock", "self", "social")
_PRIOR_FREEDOM = 2.0  # the starting scales count as this many degrees of freedom of evidence
_INTERCEPT_PRECISION = 0.01
_LONGEST_STEP = 2.0  # in log-odds; far from the optimum a full Newton step overshoots
# Newton decrements, in units of deviance: below the first the curvature is kept, below the second the fit is done.
_NEAR, _DONE = 100.0, 1.0
_MOST_STEPS = 200


class Combined(NamedTuple):
    forecasts: np.ndarray  # [test day, bin]
    forecasts_without: dict[str, np.ndarray]  # the same, refitted without each driver
    responses: dict[str, dict[str, np.ndarray]]  # by term: value, label and odds_ratio for each level


class _Subset(NamedTuple):
    terms: list[Term]
    blocks: list[slice]  # each term's coefficients in the smaller model
    kept: np.ndarray  # by coefficient of the layout
    place: np.ndarray  # likewise: where it goes, or -1; with one more -1 for the padding


@functools.lru_cache(maxsize=64)
def _subset(shape: tuple[int, int, int], left_out: frozenset[str]) -> _Subset:
    layout = layout_for(*shape)
    terms = [term for term in layout.terms if not term.drivers & left_out]
    ends = np.cumsum([1] + [len(term.values) for term in terms]).tolist()
    in_use = [True, *(not term.drivers & left_out for term in layout.terms)]
    kept = np.repeat(in_use, np.diff(layout.offsets, prepend=0))
    place = np.append(np.where(kept, np.cumsum(kept) - 1, -1), -1).astype(np.int32)
    return _Subset(terms, [slice(start, end) for start, end in pairwise(ends)], kept, place)


class _Fit:
    """The posterior mode of a model with some of the terms. Begin with `start_afresh` or `start_from`."""

    coefficients: np.ndarray
    precision: np.ndarray
    curvature: np.ndarray
    factor: np.ndarray

    def __init__(self, shape: tuple[int, int, int], design: Design, outcomes: np.ndarray, left_out: set[str]) -> None:
        self.outcomes = outcomes
        self.terms, self.blocks, self.kept, place = _subset(shape, frozenset(left_out))
        members, offsets = place.take(design.members), design.offsets * ("clock" not in left_out)
        self.train = Design(design.keys[: len(outcomes)], members, offsets)
        self.test = Design(design.keys[len(outcomes) :], members, offsets)

    def _set_prior(self, precisions: Iterable[np.ndarray]) -> None:
        self.precision[0, 0] = _INTERCEPT_PRECISION
        for block, precision in zip(self.blocks, precisions, strict=True):
            self.precision[block, block] = precision

    def start_afresh(self, rate: float) -> None:
        n = int(self.kept.sum())
        self.coefficients, self.precision = np.zeros(n), np.zeros((n, n))
        self.coefficients[0] = math.log(rate / (1 - rate))
        self._set_prior(term.precision for term in self.terms)

    def climb(self, until: float, fresh_curvature: bool) -> None:
        """Newton steps, the last of which gains less than `until`."""
        n, last_gain = len(self.coefficients), math.inf
        move, slope = np.zeros(n), 0.0
        for _ in range(_MOST_STEPS):
            gradient = logistic.gradient(self.train, self.outcomes, self.coefficients)
            gradient -= self.precision @ self.coefficients
            if gradient @ move < -slope / 2:  # the last move went well past the top: take half of it back
                move, slope, fresh_curvature = move / 2, slope / 2, True
                self.coefficients -= move
                continue
            if fresh_curvature:
                self.curvature = logistic.information(self.train, logistic.predict(self.train, self.coefficients), n)
                self.factor = _factor(self.curvature + self.precision)
            step = lapack.dpotrs(self.factor, gradient, lower=True)[0]
            gain, share = float(gradient @ step), _LONGEST_STEP / max(_LONGEST_STEP, np.abs(step).max())
            move, slope = share * step, share * gain
            self.coefficients += move
            if gain < until:
                return
            fresh_curvature, last_gain = gain > _NEAR or gain > last_gain / 3, gain
        raise ArithmeticError(f"the combined model did not converge in {_MOST_STEPS} steps")

    def tune(self) -> None:
        """Set each prior component's scale to the size of its fitted part, per degree of freedom that it uses."""
        root = lapack.dtrtri(self.factor, lower=True, overwrite_c=True)[0]  # the posterior covariance is rootᵀ root
        precisions = []
        for term, block in zip(self.terms, self.blocks, strict=True):
            shapes = term.shapes.reshape(len(term.scales), -1)
            pull, spread = term.precision @ self.coefficients[block], root[block.start :, block] @ term.precision
            freedom = term.scales * (shapes @ (term.precision - spread.T @ spread).ravel())
            size = term.scales**2 * (term.shapes @ pull @ pull)
            scales = (size + _PRIOR_FREEDOM * term.scales) / (freedom + _PRIOR_FREEDOM)
            if len(scales) == 1:
                precisions.append(term.precision * (term.scales / scales))
            else:
                precisions.append(_inverse(_factor((scales @ shapes).reshape(term.precision.shape))))
        self._set_prior(precisions)
        self.factor = _factor(self.curvature + self.precision)

    def start_from(self, full: "_Fit") -> None:
        """Take a larger model's prior, and the best fit to its quadratic approximation."""
        shared = np.flatnonzero(self.kept[full.kept])
        self.precision = full.precision.take(shared, 0).take(shared, 1)
        self.curvature = full.curvature.take(shared, 0).take(shared, 1)
        self.factor = _factor(self.curvature + self.precision)
        self.coefficients = lapack.dpotrs(self.factor, (full.curvature @ full.coefficients)[shared], lower=True)[0]


def _factor(matrix: np.ndarray) -> np.ndarray:
    factor, failed = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
    if failed:
        raise ArithmeticError("the combined model's normal equations are singular")
    return factor


def _inverse(factor: np.ndarray) -> np.ndarray:
    root = lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
    return root.T @ root


def _response(term: Term, log_odds: np.ndarray) -> dict[str, np.ndarray]:
    reference = log_odds.mean() if term.reference is None else log_odds[term.reference]
    return {"value": term.values, "label": term.labels, "odds_ratio": np.exp(term.uses * (log_odds - reference))}


@ThreadpoolController().wrap(limits=1)  # on matrices this small, more threads only wait for each other
def fit_combined(
    active: np.ndarray, mentioned: np.ndarray, weekdays: np.ndarray, train_days: int, calendar: Calendar
) -> Combined:
    """Fit on the first `train_days` of `active[day, bin]`, and forecast each later bin from the bins before it."""
    bins = active.shape[1]
    shape = (bins, calendar.first_minute, calendar.bin_minutes)
    design = design_for(active, mentioned, weekdays, train_days, layout_for(*shape))
    outcomes, rate = active[:train_days].ravel().astype(float), training_rate(active[:train_days])
    absent = set() if mentioned[:train_days].any() else {"social"}

    def forecast(fit: _Fit) -> np.ndarray:
        raw = logistic.predict(fit.test, fit.coefficients).reshape(-1, bins)
        return (raw * len(outcomes) + rate) / (len(outcomes) + 1)  # never exactly 0 or 1

    full = _Fit(shape, design, outcomes, absent)
    full.start_afresh(rate)
    full.climb(_NEAR, fresh_curvature=True)
    full.tune()
    full.climb(_DONE, fresh_curvature=False)

    forecasts = forecast(full)
    without = dict.fromkeys(DRIVERS, forecasts)
    for driver in sorted(set(DRIVERS) - absent):
        reduced = _Fit(shape, design, outcomes, absent | {driver})
        reduced.start_from(full)
        reduced.climb(_DONE, fresh_curvature=False)
        without[driver] = forecast(reduced)
    curves = zip(full.terms, full.blocks, strict=True)
    responses = {term.name: _response(term, full.coefficients[block]) for term, block in curves}
    return Combined(forecasts, without, responses | appointment_response(design.offsets[: 7 * bins], calendar))
