"""The combined model: the log-odds of posting are a sum of curves of the clock, the author's own past and mentions.

Each curve has a Gaussian prior that favours smooth, small effects. How much of each to allow is tuned on the
training days by empirical Bayes (one step of MacKay's update), which needs no folds.
"""

import functools
import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas

from compmech.behavior.days import training_rate
from compmech.behavior.drivers import hessian, logistic
from compmech.behavior.drivers.appointments import appointment_response
from compmech.behavior.drivers.terms import DailyWindow, DesignMatrix, Term, design_for, layout_for
from compmech.behavior.reductions import dot
from compmech.compiled import kernel
from compmech.config import CalendarSettings

DRIVERS = ("clock", "self", "social", "level")
_PRIOR_FREEDOM = 2.0  # the starting scales count as this many degrees of freedom of evidence
_INTERCEPT_PRECISION = 0.01
_LONGEST_STEP = 2.0  # in log-odds; far from the optimum a full Newton step overshoots
# Newton decrements, in units of deviance. Below the first the Hessian is reused, and below the second the fit is done.
_NEAR, _DONE = 100.0, 1.0
_MOST_STEPS = 200


class Combined(NamedTuple):
    forecasts: np.ndarray  # [test day, bin]
    forecasts_without: dict[str, np.ndarray]  # the same, refitted without each driver
    responses: dict[str, dict[str, np.ndarray]]  # by term: value, label and odds_ratio for each level


class _Submodel(NamedTuple):
    terms: list[Term]  # those kept whole
    blocks: list[slice]  # each term's coefficients
    kept: np.ndarray  # the numbers of the coefficients in use, the intercept among them


@functools.lru_cache(maxsize=64)
def _submodel(window: DailyWindow, left_out: frozenset[str]) -> _Submodel:
    layout = layout_for(window)
    ranges = zip(layout.terms, pairwise(layout.offsets.tolist()), strict=True)
    whole = [(term, slice(*ends)) for term, ends in ranges if not any(need & left_out for need in term.drivers)]
    is_kept = [True, *(not need & left_out for term in layout.terms for need in term.drivers)]
    return _Submodel([term for term, _ in whole], [block for _, block in whole], np.flatnonzero(is_kept))


class _Fit:
    """The posterior mode of a model with some of the terms; the others' coefficients stay 0.

    Begin with `start_from_rate` or `start_from_fit`.
    """

    coefficients: np.ndarray
    precision: np.ndarray  # of the prior: [coefficient, coefficient], with a diagonal block for each term
    information: np.ndarray  # the likelihood's Hessian, as it was last computed
    factor: np.ndarray  # the Cholesky factor of their sum, over the kept coefficients only

    def __init__(self, window: DailyWindow, design: DesignMatrix, left_out: set[str]) -> None:
        self.terms, self.blocks, self.kept = _submodel(window, frozenset(left_out))
        self.design = design._replace(offset_odds=np.ones(len(design.offset_odds))) if "clock" in left_out else design
        self.offsets = layout_for(window).offsets

    def start_from_rate(self, rate: float) -> None:
        n = int(self.offsets[-1])
        self.coefficients, self.precision = np.zeros(n), np.zeros((n, n))
        self.coefficients[0], self.precision[0, 0] = math.log(rate / (1 - rate)), _INTERCEPT_PRECISION
        for term, block in zip(self.terms, self.blocks, strict=True):
            self.precision[block, block] = term.precision

    def start_from_fit(self, full: "_Fit") -> None:
        """Take a larger model's prior and information, and the best fit to its quadratic approximation."""
        self.precision, self.information = full.precision, full.information
        # Up to the first coefficient left out, the larger model's factor is this one's too.
        places = full.kept.searchsorted(self.kept)
        shared = np.count_nonzero(places == np.arange(len(places)))
        self.factor = np.empty((len(places), len(places)))
        self.factor[:shared, :shared] = full.factor[:shared, :shared]
        if shared < len(places):
            self.factor[:shared, shared:] = corner = full.factor[:shared].take(places[shared:], 1)
            rest = hessian.restricted_sum(self.information, self.precision, self.kept[shared:])
            self.factor[shared:, shared:] = hessian.cholesky_of_rest(rest, corner)
        self.coefficients = hessian.solve(self.factor, self.kept, full.weighted_coefficients)

    @functools.cached_property
    def weighted_coefficients(self) -> np.ndarray:
        """information @ coefficients, once the fit is done."""
        return blas.dsymv(1, self.information.T, self.coefficients, lower=True)

    def _factorize(self) -> None:
        self.factor = hessian.cholesky(hessian.restricted_sum(self.information, self.precision, self.kept))

    def maximize(self, tolerance: float, renew_hessian: bool) -> None:
        """Damped Newton steps, until one has a decrement below `tolerance`."""
        n, last_decrement = len(self.coefficients), math.inf
        move, slope = np.zeros(n), 0.0  # the last move, and the log posterior's slope along it where it began
        for _ in range(_MOST_STEPS):
            chances = logistic.predict(self.design, self.coefficients)
            gradient = logistic.gradient(self.design, chances, self.coefficients, self.precision, self.offsets)
            if gradient.dot(move) < -slope / 2:  # the last move went well past the top: take half of it back
                move, slope, renew_hessian = move / 2, slope / 2, True
                self.coefficients -= move
                continue
            if renew_hessian:
                self.information = logistic.information(self.design, chances, n)
                self._factorize()
            step = hessian.solve(self.factor, self.kept, gradient)
            decrement = float(gradient.dot(step))
            damping = _LONGEST_STEP / max(_LONGEST_STEP, abs(step[blas.idamax(step)]))
            move, slope = damping * step, damping * decrement
            self.coefficients += move
            if decrement < tolerance:
                return
            renew_hessian, last_decrement = decrement > _NEAR or decrement > last_decrement / 3, decrement
        raise ArithmeticError(f"the combined model did not converge in {_MOST_STEPS} steps")

    def tune_prior(self) -> None:
        """Set each prior component's scale to the size of its fitted part, per degree of freedom that it uses."""
        start = 1
        for term, block in zip(self.terms, self.blocks, strict=True):
            covariance = hessian.inverse_block(self.factor, start, len(term.values))
            start += len(term.values)
            scales = _tuned_scales(
                term.scales, term.prior_freedom, term.quadratic_forms, covariance, self.coefficients[block]
            )
            if len(scales) == 1:
                self.precision[block, block] = term.precision * (term.scales[0] / scales[0])
            else:
                prior_covariance = scales.dot(term.components.reshape(len(scales), -1)).reshape(covariance.shape)
                self.precision[block, block] = hessian.inverse(prior_covariance)
        self._factorize()


@kernel
def _tuned_scales(
    scales: np.ndarray, prior_freedom: np.ndarray, forms: np.ndarray, covariance: np.ndarray, coefficients: np.ndarray
) -> np.ndarray:
    """MacKay's update for one term, from its coefficients and their posterior covariance."""
    tuned = np.empty(len(scales))
    for component in range(len(scales)):
        scale, form, trace, squares = scales[component], forms[component], 0.0, 0.0
        for i in range(len(coefficients)):
            trace += dot(form[i], covariance[i])
            squares += dot(form[i], coefficients) * coefficients[i]
        freedom = prior_freedom[component] - scale * trace
        tuned[component] = (scale**2 * squares + _PRIOR_FREEDOM * scale) / (freedom + _PRIOR_FREEDOM)
    return tuned


def _response(term: Term, log_odds: np.ndarray) -> dict[str, np.ndarray]:
    reference = log_odds.sum() / len(log_odds) if term.reference is None else log_odds[term.reference]
    return {"value": term.values, "label": term.labels, "odds_ratio": np.exp(term.uses * (log_odds - reference))}


@hessian.one_thread()
def fit_combined(
    active: np.ndarray, mentioned: np.ndarray, weekdays: np.ndarray, train_days: int, calendar: CalendarSettings
) -> Combined:
    """Fit on the first `train_days` of `active[day, bin]`, and forecast each later bin from the bins before it."""
    window = DailyWindow(active.shape[1], calendar.first_minute, calendar.bin_minutes)
    layout = layout_for(window)
    train, test = design_for(active, mentioned, weekdays, train_days, layout)
    rate, n_train = training_rate(active[:train_days]), train.past.size
    absent = set() if np.count_nonzero(mentioned[:train_days]) else {"social"}

    def forecast(fit: _Fit) -> np.ndarray:
        raw = logistic.predict(test._replace(offset_odds=fit.design.offset_odds), fit.coefficients)
        return raw * (n_train / (n_train + 1)) + rate / (n_train + 1)  # never exactly 0 or 1

    full = _Fit(window, train, absent)
    full.start_from_rate(rate)
    full.maximize(_NEAR, renew_hessian=True)
    full.tune_prior()
    full.maximize(_DONE, renew_hessian=False)

    forecasts = forecast(full)
    without = dict.fromkeys(DRIVERS, forecasts)
    for driver in sorted(set(DRIVERS) - absent):
        reduced = _Fit(window, train, absent | {driver})
        reduced.start_from_fit(full)
        reduced.maximize(_DONE, renew_hessian=False)
        without[driver] = forecast(reduced)
    curves = zip(full.terms, full.blocks, strict=True)
    responses = {term.name: _response(term, full.coefficients[block]) for term, block in curves}
    return Combined(forecasts, without, responses | appointment_response(train.offset_odds, calendar))
