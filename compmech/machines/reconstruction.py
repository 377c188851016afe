"""CSSR and transCSSR from end to end, for every history length in one sweep, and the choice among the lengths."""

import math
from typing import NamedTuple

import numpy as np

from compmech.compiled import kernel, kernel_step
from compmech.machines.coding import Coding, Series
from compmech.machines.determinization import assemble, window_groups
from compmech.machines.filtering import run_filter
from compmech.machines.histories import Histories, training_counts
from compmech.machines.homogenization import Significance, homogenize
from compmech.machines.recurrence import MAX_LOOKAHEAD, closed_groups, future_signatures

NO_FOLD = -1
_TIE = 1e-12


class Sweep(NamedTuple):
    counts: np.ndarray  # [state, event], at the longest history
    successors: np.ndarray  # [state, symbol]
    etv: np.ndarray  # on the scored sequences, by history length from 1
    log_loss: np.ndarray
    bic: np.ndarray
    n_states: np.ndarray


@kernel
def evaluate(
    machine: tuple[np.ndarray, np.ndarray], coding: Coding, series: Series, chosen: np.ndarray
) -> tuple[float, float, float]:
    """ETV, log loss and BIC (in bits) on the chosen sequences."""
    n_steps = 0
    for sequence in range(len(chosen)):
        n_steps += chosen[sequence] * (series.bounds[sequence + 1] - series.bounds[sequence])
    if n_steps == 0:
        return np.nan, np.nan, np.nan
    no_forecasts, no_states = np.empty((0, 0), np.float64), np.empty(0, np.int32)
    etv, loss = run_filter(machine[0], machine[1], 1.0, coding, series, chosen, no_forecasts, no_states)
    parameters = len(machine[0]) * coding.n_givens * (coding.n_outputs - 1)
    return etv, loss, n_steps * loss + parameters * math.log2(n_steps) / 2


@kernel_step
def _leave_out_first_steps(counts: np.ndarray, n_short: int) -> None:
    """Give the empty history only the steps that have a past, or a habit of posting at 09:00 would pass for memory."""
    has_past = False
    for node in range(1, n_short):
        for event in range(counts.shape[1]):
            has_past |= counts[node, event] > 0
    for event in range(counts.shape[1] if has_past else 0):
        counts[0, event] = 0.0
        for node in range(1, n_short):
            counts[0, event] += counts[node, event]


@kernel
def sweep(
    histories: Histories,
    series: Series,
    coding: Coding,
    test: Significance,
    max_length: int,
    held_out: int,
    scored: np.ndarray,
) -> Sweep:
    """Reconstruct at each length up to `max_length` without fold `held_out`, and score on the `scored` sequences.

    Where dropping transients leaves a smaller closed machine, it is taken if its BIC on the training data is no
    worse than the full one's. So a rare closed class never displaces the states in which time is spent.
    """
    counts = training_counts(histories, held_out, max_length)
    totals = counts[0].copy()
    _leave_out_first_steps(counts, histories.level[2])
    labels = homogenize(histories.parent, counts, coding, test)
    signatures = future_signatures(histories, labels, max_length)
    training = np.empty(len(scored), np.bool_)
    for sequence in range(len(scored)):
        training[sequence] = series.fold_of[sequence] != held_out
    etv, log_loss, bic = (
        np.empty(max_length, np.float64),
        np.empty(max_length, np.float64),
        np.empty(max_length, np.float64),
    )
    n_states = np.empty(max_length, np.int32)
    node_at, symbol_of = histories.node_at, coding.symbol_of

    window = closed = machine = (np.empty((0, 0), np.float64), np.empty((0, 0), np.int32))
    window_bic, closed_bic, scores = np.nan, np.inf, (np.nan, np.nan, np.nan)
    for length in range(1, max_length + 1):
        splits = False
        for node in range(histories.level[length], histories.level[length + 1]):
            splits |= labels[node] >= 0 and labels[node] != labels[histories.parent[node]]
        changed = splits or length == 1  # with no new split, the machine is the last length's
        if changed:
            groups = window_groups(histories, counts, labels, length, coding)
            window, window_bic = assemble(groups, totals, series, node_at, held_out, symbol_of), np.nan
        for lookahead in range(min(MAX_LOOKAHEAD + 1, length - 1) if len(window[0]) > 2 else 0):
            found, groups = closed_groups(histories, counts, signatures[lookahead], length - 1 - lookahead, coding)
            if found:
                candidate = assemble(groups, totals, series, node_at, held_out, symbol_of)
                candidate_bic = evaluate(candidate, coding, series, training)[2]
                if candidate_bic < closed_bic:
                    closed, closed_bic, changed = candidate, candidate_bic, True
        if changed:
            machine = window
            if 0 < len(closed[0]) < len(window[0]):
                if np.isnan(window_bic):
                    window_bic = evaluate(window, coding, series, training)[2]
                if closed_bic <= window_bic:
                    machine = closed
            scores = evaluate(machine, coding, series, scored)
        etv[length - 1], log_loss[length - 1], bic[length - 1] = scores
        n_states[length - 1] = len(machine[0])
    return Sweep(machine[0], machine[1], etv, log_loss, bic, n_states)


def reconstruct(
    histories: Histories, series: Series, coding: Coding, test: Significance, length: int
) -> tuple[np.ndarray, np.ndarray]:
    """The counts and successors of the machine fitted to all of `series`."""
    fitted = sweep(histories, series, coding, test, length, NO_FOLD, np.zeros(len(series.fold_of), bool))
    return fitted.counts, fitted.successors


def cross_validate(
    histories: Histories, series: Series, coding: Coding, test: Significance
) -> tuple[np.ndarray, np.ndarray]:
    """Held-out ETV and log loss, each as [history length - 1, fold]."""
    max_length = len(histories.level) - 2
    folds = [
        sweep(histories, series, coding, test, max_length, fold, series.fold_of == fold)
        for fold in range(len(histories.fold_counts))
    ]
    return np.array([fold.etv for fold in folds]).T, np.array([fold.log_loss for fold in folds]).T


def lowest(scores: np.ndarray) -> int:
    """The history length with the lowest score; ties go to the shorter."""
    return int(np.argmax(scores <= scores.min() + _TIE)) + 1


def within_one_standard_error(fold_scores: np.ndarray) -> int:
    """The shortest history whose per-fold excess over the best is within one standard error of nothing."""
    excess = fold_scores - fold_scores[lowest(fold_scores.mean(axis=1)) - 1]
    standard_error = excess.std(axis=1, ddof=1) / math.sqrt(excess.shape[1])
    return int(np.argmax(excess.mean(axis=1) <= standard_error + _TIE)) + 1
