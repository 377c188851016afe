"""CSSR and transCSSR from end to end, for every history length in one sweep, and the choice among the lengths."""

import functools
import math
from typing import NamedTuple

import numpy as np

from compmech.compiled import integer, kernel, kernel_part, kernel_step
from compmech.machines.coding import Coding, Series
from compmech.machines.determinization import machine_from_groups, window_groups
from compmech.machines.filtering import forward_filter
from compmech.machines.histories import Histories
from compmech.machines.homogenization import Significance, homogenize
from compmech.machines.transients import MAX_LOOKAHEAD, closed_groups, future_signatures

_NOTHING, _EVERYTHING, _OWN_FOLD = range(3)  # what a fit is scored on; fit i is not trained on its own fold, i
_NO_RESULTS = np.empty((4, 0, 0))
_TIE = 1e-12

Tables = tuple[np.ndarray, np.ndarray]  # a machine's counts[state, event] and successors[state, symbol]


class Sweep(NamedTuple):
    """How well each history length's machine fits, each as [history length - 1]."""

    log_loss: np.ndarray
    bic: np.ndarray
    n_states: np.ndarray


@kernel_part
def bic_of(log_loss: float, n_steps: int, n_states: int, coding: Coding) -> float:
    """The Bayesian information criterion, in bits."""
    return n_steps * log_loss + n_states * coding.n_givens * (coding.n_outputs - 1) * math.log2(n_steps) / 2


@kernel_part
def _scores(machine: Tables, coding: Coding, series: Series, chosen: np.ndarray) -> tuple[float, float, float]:
    """ETV, log loss and BIC on the `chosen` sequences; NaN if there is none."""
    n_steps = integer(0)
    for sequence in range(len(chosen)):
        n_steps += chosen[sequence] * (series.bounds[sequence + 1] - series.bounds[sequence])
    if n_steps == 0:
        return np.nan, np.nan, np.nan
    no_forecasts, no_states = np.empty((0, 0), np.float64), np.empty(0, np.int32)
    etv, log_loss = forward_filter(machine[0], machine[1], 1.0, coding, series, chosen, no_forecasts, no_states)
    return etv, log_loss, bic_of(log_loss, n_steps, len(machine[0]), coding)


@kernel_step
def _add_folds(fold_counts: np.ndarray, copies: np.ndarray, counts: np.ndarray) -> None:
    """Add `copies[fold]` times each fold's counts, as far as the flat `counts` reaches."""
    for fold in range(len(copies)):
        cells, factor = fold_counts[fold].flat, float(copies[fold])
        for cell in range(len(counts) if factor else 0):
            counts[cell] += factor * cells[cell]


@kernel_step
def _leave_out_first_steps(counts: np.ndarray, n_short: int) -> None:
    """Recount the empty history from the histories of one symbol, which are the nodes below `n_short`.

    That leaves out each sequence's first step. Otherwise a habit of posting at 09:00 would pass for memory.
    """
    has_past = False
    for node in range(1, n_short):
        for event in range(counts.shape[1]):
            has_past |= counts[node, event] > 0
    for event in range(counts.shape[1] if has_past else 0):
        counts[0, event] = 0.0
        for node in range(1, n_short):
            counts[0, event] += counts[node, event]


@kernel_step
def _has_split(histories: Histories, labels: np.ndarray, length: int) -> bool:
    found = False
    for node in range(histories.level[length], histories.level[length + 1]):
        found |= labels[node] >= 0 and labels[node] != labels[histories.parent[node]]
    return found


@kernel
def splits_at(histories: Histories, counts: np.ndarray, coding: Coding, test: Significance, length: int) -> bool:
    """Whether any history of `length` leaves its parent's state. This is much quicker to learn than the machine."""
    return _has_split(histories, homogenize(histories.parent, counts, coding, test), length)


@kernel
def _sweep(
    histories: Histories,
    fold_counts: np.ndarray,
    series: Series,
    coding: Coding,
    test: Significance,
    copies: np.ndarray,
    lengths: np.ndarray,
    scoring: int,
    results: np.ndarray,
) -> list[Tables]:
    """Fit to each row of `copies[fit, fold]`. Returns the machines from its shortest to its longest of `lengths[fit]`.

    Unless `scoring` is `_NOTHING`, this fills `results[ETV, log loss, BIC or states; history length - 1; fit]`.

    Each length has two candidates: the machine whose state the last symbols fix (`window`), and the best closed
    machine that dropping transients has left so far (`closed`). The closed one is taken if it is smaller and its BIC
    on the training data is no worse. So a rare closed class never displaces the states in which time is spent.
    """
    level, node_at, symbol_of = histories.level, histories.node_at, coding.symbol_of
    training, scored = np.full(len(series.fold_of), 0, np.bool_), np.full(len(series.fold_of), 0, np.bool_)
    totals, no_signatures = np.empty(len(symbol_of), np.float64), np.empty((0, 0), np.int64)
    no_machine = np.empty((0, 0), np.float64), np.empty((0, 0), np.int32)
    machines = []
    for fit in range(len(copies)):
        min_length, max_length = lengths[fit, 0], lengths[fit, 1]
        counts = np.full((integer(level[max_length + 1]), len(totals)), 0, np.float64)
        _add_folds(fold_counts, copies[fit], counts.ravel())
        for event in range(len(totals)):
            totals[event] = counts[0, event]
        for sequence in range(len(training)):
            training[sequence] = scoring != _OWN_FOLD or series.fold_of[sequence] != fit
            scored[sequence] = scoring == _EVERYTHING or not training[sequence]
        _leave_out_first_steps(counts, level[2])
        labels, signatures = homogenize(histories.parent, counts, coding, test), no_signatures

        window = closed = machine = no_machine
        window_bic, closed_bic, scores = np.nan, np.inf, (np.nan, np.nan, np.nan)
        for length in range(1, max_length + 1):
            changed = length == 1 or _has_split(histories, labels, length)  # else the window is the last length's
            if changed:
                groups = window_groups(histories, counts, labels, length, coding)
                window, window_bic = machine_from_groups(groups, totals, series, node_at, training, symbol_of), np.nan
            for lookahead in range(min(MAX_LOOKAHEAD + 1, length - 1) if len(window[0]) > 2 else 0):
                grouped = length - 1 - lookahead
                if level[grouped + 1] - level[grouped] < 3:  # too few for two states and a transient
                    continue
                if len(signatures) == 0:
                    signatures = future_signatures(histories, labels, max_length)
                found, groups = closed_groups(histories, counts, signatures[lookahead], grouped, coding)
                if found:
                    candidate = machine_from_groups(groups, totals, series, node_at, training, symbol_of)
                    candidate_bic = _scores(candidate, coding, series, training)[2]
                    if candidate_bic < closed_bic:
                        closed, closed_bic, changed = candidate, candidate_bic, True
            if changed:
                machine = window
                if 0 < len(closed[0]) < len(window[0]):
                    if math.isnan(window_bic):
                        window_bic = _scores(window, coding, series, training)[2]
                    if closed_bic <= window_bic:
                        machine = closed
            if scoring != _NOTHING:
                scores, row = _scores(machine, coding, series, scored) if changed else scores, length - 1
                results[0, row, fit], results[1, row, fit], results[2, row, fit] = scores
                results[3, row, fit] = len(machine[0])
            if length >= min_length:
                machines.append(machine)
    return machines


def reconstruct_resamples(
    histories: Histories,
    fold_counts: np.ndarray,
    series: Series,
    coding: Coding,
    test: Significance,
    copies: np.ndarray,
    lengths: list[int],
) -> list[Tables]:
    """A machine for each resample, which takes each fold `copies[resample, fold]` times and has its own length."""
    ranges = np.array([(length, length) for length in lengths])
    return _sweep(histories, fold_counts, series, coding, test, copies, ranges, _NOTHING, _NO_RESULTS)


def reconstruct(
    histories: Histories, fold_counts: np.ndarray, series: Series, coding: Coding, test: Significance, length: int
) -> Tables:
    """The machine of all of `fold_counts[fold, node, event]`."""
    return reconstruct_resamples(histories, fold_counts, series, coding, test, _all_of(len(fold_counts)), [length])[0]


def reconstruct_every_length(
    histories: Histories, fold_counts: np.ndarray, series: Series, coding: Coding, test: Significance
) -> list[Tables]:
    """The machines of all folds, as [history length - 1]."""
    copies, lengths = _all_of(len(fold_counts)), np.array([(1, len(histories.level) - 2)])
    return _sweep(histories, fold_counts, series, coding, test, copies, lengths, _NOTHING, _NO_RESULTS)


def sweep(
    histories: Histories, fold_counts: np.ndarray, series: Series, coding: Coding, test: Significance, max_length: int
) -> Sweep:
    """Reconstruct from all folds at each length up to `max_length`, and score on all of `series`."""
    copies, results = _all_of(len(fold_counts)), np.empty((4, max_length, 1))
    _sweep(histories, fold_counts, series, coding, test, copies, np.array([[max_length] * 2]), _EVERYTHING, results)
    return Sweep(results[1, :, 0], results[2, :, 0], results[3, :, 0].astype(int))


def cross_validate(
    histories: Histories, fold_counts: np.ndarray, series: Series, coding: Coding, test: Significance
) -> tuple[np.ndarray, np.ndarray]:
    """Held-out ETV and log loss, each as [history length - 1, fold], from `fold_counts[fold, node, event]`."""
    n_folds, max_length = len(fold_counts), len(histories.level) - 2
    lengths, results = np.array([[max_length] * 2] * n_folds), np.empty((4, max_length, n_folds))
    _sweep(histories, fold_counts, series, coding, test, _all_but_one_of(n_folds), lengths, _OWN_FOLD, results)
    return results[0], results[1]


@functools.cache
def _all_of(n_folds: int) -> np.ndarray:
    return np.ones((1, n_folds), np.int64)


@functools.cache
def _all_but_one_of(n_folds: int) -> np.ndarray:
    return 1 - np.eye(n_folds, dtype=np.int64)


def lowest(scores: list[float] | np.ndarray) -> int:
    """The history length with the lowest of `scores[history length - 1]`; ties go to the shorter."""
    good_enough = min(scores) + _TIE
    for length, score in enumerate(scores, 1):
        if score <= good_enough:
            return length
    return 1


def within_one_standard_error(fold_scores: np.ndarray) -> int:
    """The shortest history whose per-fold excess over the best is within one standard error of zero."""
    excess = fold_scores - fold_scores[lowest(fold_scores.mean(axis=1)) - 1]
    standard_error = excess.std(axis=1, ddof=1) / math.sqrt(excess.shape[1])
    return int(np.argmax(excess.mean(axis=1) <= standard_error + _TIE)) + 1
