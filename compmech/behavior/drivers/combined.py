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
from scipy.linalg import blas, lapack
from threadpoolctl import ThreadpoolController

from compmech.behavior.days import training_rate
from compmech.behavior.drivers import logistic
from compmech.behavior.drivers.appointments import appointment_response
from compmech.behavior.drivers.terms import Design, Term, design_for, layout_for
from compmech.config import Calendar

DRIVERS = ("clock", "self", "social", "level")
_PRIOR_FREEDOM = 2.0  # the starting scales count as this many degrees of freedom of evidence
_INTERCEPT_PRECISION = 0.01
_LONGEST_STEP = 2.0  # in log-odds; far from the optimum a full Newton step overshoots
# Newton decrements, in units of deviance: below the first the curvature is kept, below the second the fit is done.
_NEAR, _DONE = 100.0, 1.0
_MOST_STEPS = 200

# Once it has freed a block this large, glibc keeps smaller ones. Mapping each matrix afresh takes a quarter of a fit.
np.empty(2**23, np.uint8)


class Combined(NamedTuple):
    forecasts: np.ndarray  # [test day, bin]
    forecasts_without: dict[str, np.ndarray]  # the same, refitted without each driver
    responses: dict[str, dict[str, np.ndarray]]  # by term: value, label and odds_ratio for each level


class _Subset(NamedTuple):
    terms: list[Term]  # those kept whole
    blocks: list[slice]  # each term's coefficients
    kept: np.ndarray  # every coefficient in use, and the intercept


@functools.lru_cache(maxsize=64)
def _subset(shape: tuple[int, int, int], left_out: frozenset[str]) -> _Subset:
    layout = layout_for(*shape)
    ranges = zip(layout.terms, pairwise(layout.offsets.tolist()), strict=True)
    whole = [(term, slice(*ends)) for term, ends in ranges if not any(need & left_out for need in term.drivers)]
    is_kept = [True, *(not need & left_out for term in layout.terms for need in term.drivers)]
    return _Subset([term for term, _ in whole], [block for _, block in whole], np.flatnonzero(is_kept))


class _Fit:
    """The posterior mode of a model with some of the terms; the others' coefficients stay 0.

    Begin with `start_afresh` or `start_from`.
    """

    coefficients: np.ndarray
    precision: np.ndarray
    curvature: np.ndarray
    factor: np.ndarray  # the Cholesky factor of their sum, over the kept coefficients only

    def __init__(self, shape: tuple[int, int, int], design: Design, posts: np.ndarray, left_out: set[str]) -> None:
        """`posts` is Xᵀ outcomes, which is all that the likelihood needs of them."""
        self.terms, self.blocks, self.kept = _subset(shape, frozenset(left_out))
        self.design = design._replace(fixed_odds=np.ones_like(design.fixed_odds)) if "clock" in left_out else design
        self.posts = posts

    def _set_prior(self, precisions: Iterable[np.ndarray]) -> None:
        self.precision[0, 0] = _INTERCEPT_PRECISION
        for block, precision in zip(self.blocks, precisions, strict=True):
            self.precision[block, block] = precision

    def _factorize(self) -> None:
        total = self.curvature + self.precision
        self.factor = _factor(total if len(self.kept) == len(total) else total.take(self.kept, 0).take(self.kept, 1))

    def _solve(self, right: np.ndarray) -> np.ndarray:
        solution = np.zeros(len(right))
        halfway = blas.dtrsv(self.factor, right.take(self.kept), lower=True, overwrite_x=True)
        solution[self.kept] = blas.dtrsv(self.factor, halfway, lower=True, trans=True, overwrite_x=True)
        return solution

    def start_afresh(self, rate: float) -> None:
        n = len(self.posts)
        self.coefficients, self.precision = np.zeros(n), np.zeros((n, n))
        self.coefficients[0] = math.log(rate / (1 - rate))
        self._set_prior(term.precision for term in self.terms)

    def climb(self, until: float, fresh_curvature: bool) -> None:
        """Newton steps, the last of which gains less than `until`."""
        n, last_gain = len(self.coefficients), math.inf
        move, slope = np.zeros(n), 0.0
        for _ in range(_MOST_STEPS):
            chances = logistic.predict(self.design, self.coefficients)
            gradient = self.posts - logistic.column_sums(self.design, chances, n) - self.precision @ self.coefficients
            if gradient @ move < -slope / 2:  # the last move went well past the top: take half of it back
                move, slope, fresh_curvature = move / 2, slope / 2, True
                self.coefficients -= move
                continue
            if fresh_curvature:
                self.curvature = logistic.information(self.design, chances * (1 - chances), n)
                self._factorize()
            step = self._solve(gradient)
            gain, share = float(gradient @ step), _LONGEST_STEP / max(_LONGEST_STEP, abs(step[blas.idamax(step)]))
            move, slope = share * step, share * gain
            self.coefficients += move
            if gain < until:
                return
            fresh_curvature, last_gain = gain > _NEAR or gain > last_gain / 3, gain
        raise ArithmeticError(f"the combined model did not converge in {_MOST_STEPS} steps")

    def tune(self) -> None:
        """Set each prior component's scale to the size of its fitted part, per degree of freedom that it uses."""
        precisions, rest = [], len(self.kept) - 1
        for term, block in zip(self.terms, self.blocks, strict=True):
            # spread spreadᵀ is the posterior covariance between two precisions. Earlier terms' columns would be 0.
            padded = np.zeros((len(term.values), rest), order="F")
            padded[:, : len(term.values)] = term.precision
            spread = blas.dtrsm(1, self.factor[-rest:, -rest:], padded, side=1, lower=1, trans_a=1, overwrite_b=1)
            rest -= len(term.values)
            shapes, pull = term.shapes.reshape(len(term.scales), -1), term.precision @ self.coefficients[block]
            freedom = term.scales * (shapes @ (term.precision - spread @ spread.T).ravel())
            size = term.scales**2 * (term.shapes @ pull @ pull)
            scales = (size + _PRIOR_FREEDOM * term.scales) / (freedom + _PRIOR_FREEDOM)
            if len(scales) == 1:
                precisions.append(term.precision * (term.scales / scales))
            else:
                precisions.append(_inverse(_factor((scales @ shapes).reshape(term.precision.shape))))
        self._set_prior(precisions)
        self._factorize()

    def start_from(self, full: "_Fit") -> None:
        """Take a larger model's prior, and the best fit to its quadratic approximation."""
        self.precision = full.precision
        # Up to the first coefficient left out, the larger model's factor is this one's too.
        places = np.searchsorted(full.kept, self.kept)
        same = np.count_nonzero(places == np.arange(len(places)))
        self.factor = np.zeros((len(places), len(places)), order="F")
        self.factor[:same, :same] = full.factor[:same, :same]
        if same < len(places):
            later = full.factor[places[same:]]
            self.factor[same:, :same] = later[:, :same]
            self.factor[same:, same:] = _factor(later[:, same:] @ later[:, same:].T)
        self.coefficients = self._solve(full.curvature @ full.coefficients)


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
    layout = layout_for(*shape)
    design = design_for(active, mentioned, weekdays, train_days, layout)
    train, test = design.days(slice(train_days)), design.days(slice(train_days, None))
    posts = logistic.column_sums(train, active[:train_days].astype(float), int(layout.offsets[-1]))
    rate, n_train = training_rate(active[:train_days]), train_days * bins
    absent = set() if mentioned[:train_days].any() else {"social"}

    def forecast(fit: _Fit) -> np.ndarray:
        raw = logistic.predict(test._replace(fixed_odds=fit.design.fixed_odds), fit.coefficients)
        return raw * (n_train / (n_train + 1)) + rate / (n_train + 1)  # never exactly 0 or 1

    full = _Fit(shape, train, posts, absent)
    full.start_afresh(rate)
    full.climb(_NEAR, fresh_curvature=True)
    full.tune()
    full.climb(_DONE, fresh_curvature=False)

    forecasts = forecast(full)
    without = dict.fromkeys(DRIVERS, forecasts)
    for driver in sorted(set(DRIVERS) - absent):
        reduced = _Fit(shape, train, posts, absent | {driver})
        reduced.start_from(full)
        reduced.climb(_DONE, fresh_curvature=False)
        without[driver] = forecast(reduced)
    curves = zip(full.terms, full.blocks, strict=True)
    responses = {term.name: _response(term, full.coefficients[block]) for term, block in curves}
    return Combined(forecasts, without, responses | appointment_response(design.fixed_odds, calendar))
