"""Guessing a transition table from a hidden Markov model, in which a symbol may lead to several states.

This needs no word that fixes the state, so it finds machines that synchronize slowly or never.
"""

import numpy as np

from compmech.compiled import kernel
from compmech.machines.coding import Coding

N_STATES = 12  # spare states help EM to leave local optima, and are merged afterwards
_BATCH, _MOST_BATCHES, _MOST_PASSES = 300, 300, 30
_STEP_SIZE, _FLOOR = 0.5, 1e-3  # the weight of each new batch, and the least expected count


@kernel
def _forward_backward(chance: np.ndarray, events: np.ndarray) -> np.ndarray:
    """The expected count of each transition, given `chance[event, state, next state]`, from a uniform start."""
    forward, backward = np.full((len(events) + 1, N_STATES), 0, np.float64), np.full((2, N_STATES), 1, np.float64)
    norms, expected = np.full(len(events), 0, np.float64), np.full(chance.shape, 0, np.float64)
    for state in range(N_STATES):
        forward[0, state] = 1 / N_STATES
    for t in range(len(events)):
        event = np.uint32(events[t])
        for state in range(N_STATES):
            weight = forward[t, state]
            for target in range(N_STATES):
                forward[t + 1, target] += weight * chance[event, state, target]
        for target in range(N_STATES):
            norms[t] += forward[t + 1, target]
        scale = 1 / norms[t]
        for target in range(N_STATES):
            forward[t + 1, target] *= scale
    for t in range(len(events) - 1, -1, -1):
        event, scale = np.uint32(events[t]), 1 / norms[t]
        for state in range(N_STATES):
            backward[1, state] = backward[0, state] * scale
        for state in range(N_STATES):
            weight, leaving = forward[t, state], 0.0
            for target in range(N_STATES):
                onward = chance[event, state, target] * backward[1, target]
                expected[event, state, target] += weight * onward
                leaving += onward
            backward[0, state] = leaving
    return expected


def hidden_markov_table(events: np.ndarray, coding: Coding, random: np.random.RandomState) -> tuple[np.ndarray, int]:
    """Fit the model by online EM from a random start. Returns each symbol's likeliest move, and the work done.

    The ends of sequences are ignored, since the result is only a guess.
    """
    n_events = len(coding.symbol_of)
    same_given = np.equal.outer(coding.given_of, coding.given_of).astype(float)
    same_output = same_given * np.equal.outer(coding.output_of, coding.output_of)
    expected_counts = random.rand(n_events, N_STATES, N_STATES) ** 4 * random.rand(n_events, N_STATES, 1)
    expected_counts *= _BATCH / expected_counts.sum()
    starts = np.tile(np.arange(0, len(events), _BATCH), _MOST_PASSES)[:_MOST_BATCHES]
    for start in starts:
        leaving = expected_counts.sum(axis=2)
        forecast = (same_output @ leaving) / (same_given @ leaving)  # inputs are given, not modelled
        expected = _forward_backward(expected_counts * (forecast / leaving)[:, :, None], events[start : start + _BATCH])
        expected_counts += _STEP_SIZE * (expected + _FLOOR - expected_counts)
    by_symbol = np.zeros((coding.n_symbols, N_STATES, N_STATES))
    np.add.at(by_symbol, coding.symbol_of, expected_counts)
    work = len(starts) * (_BATCH + 5 * n_events) * N_STATES**2 // 2
    return np.ascontiguousarray(by_symbol.argmax(axis=2).T, np.int32), work
