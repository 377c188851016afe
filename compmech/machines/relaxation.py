"""Guessing a table of moves from a hidden Markov model, in which a symbol may lead to several states.

This needs no word that fixes the state, so it finds machines that synchronize slowly or never.
"""

import numpy as np

from compmech.compiled import kernel
from compmech.machines.coding import Coding

N_STATES = 12  # spare states help it out of local optima, and are merged afterwards
_BATCH, _MOST_BATCHES, _MOST_PASSES = 300, 300, 30
_RATE, _FLOOR = 0.5, 1e-3  # the weight of each new batch, and the least expected count


@kernel
def _expected_moves(chance: np.ndarray, events: np.ndarray) -> np.ndarray:
    """Baum and Welch's expected counts, given `chance[event, state, next state]`, from a uniform start."""
    before, later = np.full((len(events) + 1, N_STATES), 0, np.float64), np.full((2, N_STATES), 1, np.float64)
    norms, expected = np.full(len(events), 0, np.float64), np.full(chance.shape, 0, np.float64)
    for state in range(N_STATES):
        before[0, state] = 1 / N_STATES
    for t in range(len(events)):
        event = np.uint32(events[t])
        for state in range(N_STATES):
            weight = before[t, state]
            for target in range(N_STATES):
                before[t + 1, target] += weight * chance[event, state, target]
        for target in range(N_STATES):
            norms[t] += before[t + 1, target]
        scale = 1 / norms[t]
        for target in range(N_STATES):
            before[t + 1, target] *= scale
    for t in range(len(events) - 1, -1, -1):
        event, scale = np.uint32(events[t]), 1 / norms[t]
        for state in range(N_STATES):
            later[1, state] = later[0, state] * scale
        for state in range(N_STATES):
            weight, leaving = before[t, state], 0.0
            for target in range(N_STATES):
                onward = chance[event, state, target] * later[1, target]
                expected[event, state, target] += weight * onward
                leaving += onward
            later[0, state] = leaving
    return expected


def relaxed_table(events: np.ndarray, coding: Coding, random: np.random.RandomState) -> tuple[np.ndarray, int]:
    """Fit the model from a random start, a batch at a time; give each symbol's likeliest move, and the work done.

    The ends of sequences are ignored, since the result is only a guess.
    """
    n_events = len(coding.symbol_of)
    same_given = np.equal.outer(coding.given_of, coding.given_of).astype(float)
    same_output = same_given * np.equal.outer(coding.output_of, coding.output_of)
    flow = random.rand(n_events, N_STATES, N_STATES) ** 4 * random.rand(n_events, N_STATES, 1)
    flow *= _BATCH / flow.sum()
    starts = np.tile(np.arange(0, len(events), _BATCH), _MOST_PASSES)[:_MOST_BATCHES]
    for start in starts:
        leaving = flow.sum(axis=2)
        forecast = (same_output @ leaving) / (same_given @ leaving)  # inputs are given, not modelled
        expected = _expected_moves(flow * (forecast / leaving)[:, :, None], events[start : start + _BATCH])
        flow += _RATE * (expected + _FLOOR - flow)
    by_symbol = np.zeros((coding.n_symbols, N_STATES, N_STATES))
    np.add.at(by_symbol, coding.symbol_of, flow)
    work = len(starts) * (_BATCH + 5 * n_events) * N_STATES**2 // 2
    return np.ascontiguousarray(by_symbol.argmax(axis=2).T, np.int32), work
