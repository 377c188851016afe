"""CSSR and transCSSR from end to end, for every history length in one sweep, and the choice among the lengths."""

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

_NO_FOLD = -1
_NO_SEQUENCES = np.empty(0, bool)
_TIE = 1e-12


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
def _scores(
    machine: tuple[np.ndarray, np.ndarray], coding: Coding, series: Series, chosen: np.ndarray
) -> tuple[float, float, float]:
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
    counts: np.ndarray,
    series: Series,
    coding: Coding,
    test: Significance,
    held_out: int,
    scored: np.ndarray,
    results: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Fill `results[ETV, log loss, BIC or states; history length - 1]`, and return the last machine.

    `counts[node, event]` must leave out the fold `held_out`, and its first row is overwritten. The scores are those of
    the sequences marked in `scored`.

    Each length has two candidates: the machine whose state the last symbols fix (`window`), and the best closed
    machine that dropping transients has left so far (`closed`). The closed one is taken if it is smaller and its BIC
    on the training data is no worse. So a rare closed class never displaces the states in which time is spent.
    """
    max_length, node_at, symbol_of = results.shape[1], histories.node_at, coding.symbol_of
    totals, training = np.empty(counts.shape[1], np.float64), np.full(len(series.fold_of), 0, np.bool_)
    for event in range(len(totals)):
        totals[event] = counts[0, event]
    for sequence in range(len(training)):
        training[sequence] = series.fold_of[sequence] != held_out
    _leave_out_first_steps(counts, histories.level[2])
    labels = homogenize(histories.parent, counts, coding, test)
    signatures = np.empty((0, 0), np.int64)

    window = closed = machine = (np.empty((0, 0), np.float64), np.empty((0, 0), np.int32))
    window_bic, closed_bic, scores = np.nan, np.inf, (np.nan, np.nan, np.nan)
    for length in range(1, max_length + 1):
        changed = length == 1 or _has_split(histories, labels, length)  # else the window is the last length's
        if changed:
            groups = window_groups(histories, counts, labels, length, coding)
            window, window_bic = machine_from_groups(groups, totals, series, node_at, training, symbol_of), np.nan
        for lookahead in range(min(MAX_LOOKAHEAD + 1, length - 1) if len(window[0]) > 2 else 0):
            grouped = length - 1 - lookahead
            if histories.level[grouped + 1] - histories.level[grouped] < 3:  # too few for two states and a transient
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
            scores = _scores(machine, coding, series, scored)
        results[0, length - 1], results[1, length - 1], results[2, length - 1] = scores
        results[3, length - 1] = len(machine[0])
    return machine


def reconstruct(
    histories: Histories, counts: np.ndarray, series: Series, coding: Coding, test: Significance, length: int
) -> tuple[np.ndarray, np.ndarray]:
    """The machine's `counts[state, event]` and `successors[state, symbol]`, from `counts[node, event]`."""
    counts = counts[: histories.level[length + 1]].astype(float)
    return _sweep(histories, counts, series, coding, test, _NO_FOLD, _NO_SEQUENCES, np.empty((4, length)))


def sweep(
    histories: Histories, counts: np.ndarray, series: Series, coding: Coding, test: Significance, max_length: int
) -> Sweep:
    """Reconstruct from `counts[node, event]` at each length up to `max_length`, and score on all of `series`."""
    counts, results = counts[: histories.level[max_length + 1]].astype(float), np.empty((4, max_length))
    _sweep(histories, counts, series, coding, test, _NO_FOLD, np.ones(len(series.fold_of), bool), results)
    return Sweep(results[1], results[2], results[3].astype(int))


def cross_validate(
    histories: Histories, fold_counts: np.ndarray, series: Series, coding: Coding, test: Significance
) -> tuple[np.ndarray, np.ndarray]:
    """Held-out ETV and log loss, each as [history length - 1, fold], from `fold_counts[fold, node, event]`."""
    results = np.empty((len(fold_counts), 4, len(histories.level) - 2))
    totals = fold_counts.sum(axis=0, dtype=float)
    for fold in range(len(fold_counts)):
        training_counts = totals - fold_counts[fold]
        _sweep(histories, training_counts, series, coding, test, fold, series.fold_of == fold, results[fold])
    return results[:, 0].copy().T, results[:, 1].copy().T


def lowest(scores: np.ndarray) -> int:
    """The history length with the lowest of `scores[history length - 1]`; ties go to the shorter."""
    values = scores.tolist()
    least = min(values)
    return next((length for length, value in enumerate(values, 1) if value <= least + _TIE), 1)


def within_one_standard_error(fold_scores: np.ndarray) -> int:
    """The shortest history whose per-fold excess over the best is within one standard error of zero."""
    excess = fold_scores - fold_scores[lowest(fold_scores.mean(axis=1)) - 1]
    standard_error = excess.std(axis=1, ddof=1) / math.sqrt(excess.shape[1])
    return int(np.argmax(excess.mean(axis=1) <= standard_error + _TIE)) + 1
