"""Running a machine along data: forecasts, states, scores and samples."""

import math

import numpy as np

from compmech.compiled import integer, kernel, kernel_part, kernel_step, unsigned
from compmech.machines.coding import Coding, Series
from compmech.machines.graphs import row_sums


@kernel
def forecast_table(counts: np.ndarray, coding: Coding, shrinkage: float) -> np.ndarray:
    """P(output | state, given) as [state, given, output].

    Each state gets `shrinkage` pseudo-observations at the overall rate, so that no probability is 0 or 1.
    """
    table = np.full((len(counts), coding.n_givens, coding.n_outputs), 0, np.float64)
    overall = np.full((coding.n_givens, coding.n_outputs), 0, np.float64)
    for state in range(len(counts)):
        for event in range(counts.shape[1]):
            table[state, coding.given_of[event], coding.output_of[event]] += counts[state, event]
            overall[coding.given_of[event], coding.output_of[event]] += counts[state, event]
    for given in range(coding.n_givens):
        total = 0.0
        for output in range(coding.n_outputs):
            overall[given, output] = overall[given, output] or 0.5  # an output never seen counts as half of one
            total += overall[given, output]
        for state in range(len(counts)):
            seen = 0.0
            for output in range(coding.n_outputs):
                seen += table[state, given, output]
            prior = shrinkage if seen else 1.0
            for output in range(coding.n_outputs):
                shrunk = table[state, given, output] + prior * overall[given, output] / total
                table[state, given, output] = shrunk / (seen + prior)
    return table


@kernel_step
def _update_belief(
    belief: tuple, n_possible: int, symbol: int, successors: np.ndarray, emits: np.ndarray, occupancy: np.ndarray
) -> int:
    """Update the belief by Bayes' rule for `symbol` (-1 before the first), and return how many states stay possible.

    The first `n_possible` entries of `possible` and `weight` hold the belief; the other two arrays are scratch.
    """
    possible, weight, reached, arriving = belief
    n_states = len(occupancy)
    # If no possible state allows the symbol, restart from the states' occupancy. If none at all does, ignore it.
    for attempt in range(3):
        if attempt:
            n_possible = n_states
            for state in range(n_states):
                possible[state], weight[state] = state, occupancy[state]
        n_reached, total = 0, 0.0
        for i in range(n_possible):
            target, mass = possible[i], weight[i]
            if symbol >= 0 and attempt < 2:
                target, mass = successors[target, symbol], mass * emits[target, symbol]
            if mass > 0:
                if arriving[target] == 0:
                    reached[n_reached] = target
                    n_reached += 1
                arriving[target] += mass
                total += mass
        if n_reached:
            break
    n_possible = n_reached
    for i in range(n_possible):
        possible[i], weight[i] = reached[i], arriving[reached[i]] / total
        arriving[reached[i]] = 0.0
    return n_possible


@kernel_part
def forward_filter(
    counts: np.ndarray,
    successors: np.ndarray,
    shrinkage: float,
    coding: Coding,
    series: Series,
    chosen: np.ndarray,
    forecasts: np.ndarray,
    states: np.ndarray,
) -> tuple[float, float]:
    """The mean ETV and log loss in bits over the `chosen` sequences, each step forecast from those before it.

    Unless they are empty, this also fills `forecasts[step, output]`, which must start as zeros, and sets
    `states[step]` wherever the state is certain.
    """
    symbol_of, given_of, output_of = coding.symbol_of, coding.given_of, coding.output_of
    events, bounds, runs = series.events, series.bounds, series.runs
    n_states, keep = len(counts), len(states) > 0
    table, occupancy = forecast_table(counts, coding, shrinkage), row_sums(counts)
    emits = np.full(successors.shape, 0, np.float64)
    chance, surprise = np.empty(counts.shape, np.float64), np.empty(counts.shape, np.float64)
    after = np.empty(counts.shape, np.int32)
    for state in range(n_states):
        for event in range(counts.shape[1]):
            emits[state, symbol_of[event]] += counts[state, event] / occupancy[state]
            chance[state, event] = table[state, given_of[event], output_of[event]]
            surprise[state, event] = -math.log2(chance[state, event])
            after[state, event] = successors[state, symbol_of[event]]

    possible, weight = np.empty(n_states, np.int32), np.empty(n_states, np.float64)
    reached, arriving = np.empty(n_states, np.int32), np.full(n_states, 0, np.float64)
    belief = (possible, weight, reached, arriving)
    n_steps, hit, bits = 0, 0.0, 0.0
    # Most days open with a run of 0s. How many of them fix the state, and what they score, is worked out only once.
    silence_steps, silence_state, silence_hit, silence_bits = len(events), 0, 0.0, 0.0
    empty_steps, empty_hit, empty_bits = -1, 0.0, 0.0  # so is a day of nothing else, which may never fix the state
    for sequence in range(len(bounds) - 1):
        if not chosen[sequence]:
            continue
        start, end = bounds[sequence], bounds[sequence + 1]
        n_steps, n_possible, symbol = n_steps + end - start, integer(0), integer(-1)
        t, state, own_hit, own_bits = start, -1 if n_states > 1 else 0, 0.0, 0.0
        silent_until = min(end, start + runs[start]) if start < end and events[start] == 0 and not keep else -1
        if silent_until == end == start + empty_steps:
            t, own_hit, own_bits = end, empty_hit, empty_bits
        elif start + silence_steps < silent_until:
            t, state, own_hit, own_bits = start + silence_steps, silence_state, silence_hit, silence_bits
        while t < end:
            if state >= 0:
                now, event = unsigned(state), unsigned(events[unsigned(t)])
                state, n_possible, symbol = after[now, event], 0, symbol_of[event]
                repeats = min(end - t, runs[unsigned(t)]) if state == integer(now) else 1
                own_hit += repeats * chance[now, event]
                own_bits += repeats * surprise[now, event]
                for step in range(unsigned(t), unsigned(t + repeats if keep else t)):
                    states[step] = now
                    for output in range(coding.n_outputs):
                        forecasts[step, output] = table[now, unsigned(given_of[event]), output]
                t += repeats
                continue
            # The state is uncertain at the start, and after a move that training never saw.
            n_possible = _update_belief(belief, n_possible, symbol, successors, emits, occupancy)
            if n_possible == 1:
                state = possible[0]
                if t < silent_until:
                    silence_steps, silence_state, silence_hit, silence_bits = t - start, state, own_hit, own_bits
                continue
            probability = 0.0
            for i in range(n_possible):
                probability += weight[i] * chance[possible[i], events[t]]
                for output in range(coding.n_outputs if keep else 0):
                    forecasts[t, output] += weight[i] * table[possible[i], given_of[events[t]], output]
            own_hit, own_bits = own_hit + probability, own_bits - math.log2(probability)
            symbol, t = symbol_of[events[t]], t + 1
        if silent_until == end:
            empty_steps, empty_hit, empty_bits = end - start, own_hit, own_bits
        hit, bits = hit + own_hit, bits + own_bits
    return 1 - hit / n_steps, bits / n_steps


@kernel
def run_filter(
    counts: np.ndarray,
    successors: np.ndarray,
    shrinkage: float,
    coding: Coding,
    series: Series,
    forecasts: np.ndarray,
    states: np.ndarray,
) -> float:
    """`forward_filter` over every sequence, for calls from Python. Returns the log loss."""
    every = np.full(len(series.fold_of), 1, np.bool_)
    return forward_filter(counts, successors, shrinkage, coding, series, every, forecasts, states)[1]


@kernel
def draw_outputs(
    table: np.ndarray, successors: np.ndarray, coding: Coding, inputs: np.ndarray, state: int, uniforms: np.ndarray
) -> np.ndarray:
    """One output for each uniform number. `successors` must have no missing edge."""
    outputs = np.empty(len(uniforms), np.int32)
    for t in range(len(uniforms)):
        first_event, left, output = inputs[t] * coding.n_outputs, uniforms[t], 0
        for candidate in range(coding.n_outputs):
            probability = table[state, coding.given_of[first_event], candidate]
            if probability > 0 and left >= 0:
                output, left = candidate, left - probability
        outputs[t] = output
        state = successors[state, coding.symbol_of[first_event + output]]
    return outputs
