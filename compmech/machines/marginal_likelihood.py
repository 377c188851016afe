"""The marginal likelihood (evidence) of a transition table, `table[state, symbol]`, in which no edge is missing.

It is the log probability of the data, in nats, with every state's probabilities integrated out under Jeffreys' prior.
"""

import math
from typing import NamedTuple

import numpy as np

from compmech.compiled import integer, kernel, kernel_part

PRIOR = 0.5  # Jeffreys' pseudo-count for each output
MERGE = -1  # in place of a move's symbol
_LONG_HEAD, _LONGEST_HEAD = 32, 512  # a sequence's head is its steps before the state is certain
_LGAMMA_WORK = 12  # one call of lgamma takes as long as following this many steps


class Steps(NamedTuple):
    """A series with its coding, flattened, since kernels take flat tuples fastest."""

    events: np.ndarray
    bounds: np.ndarray
    symbol_of: np.ndarray
    given_of: np.ndarray
    output_of: np.ndarray
    n_givens: int
    n_outputs: int


@kernel
def count_path(after: np.ndarray, events: np.ndarray, state: int, counts: np.ndarray) -> None:
    """Add the path from `state` to `counts[state, event]`, moving by `after[state, event]`."""
    at = np.uint32(state)  # unsigned, so that Numba checks for no negative index
    for t in range(len(events)):
        event = np.uint32(events[t])
        counts[at, event] += 1
        at = np.uint32(after[at, event])


@kernel_part
def _synchronize(after: np.ndarray, events: np.ndarray, scratch: np.ndarray) -> tuple[int, int]:
    """After how many events the paths from all states have met, and in which state; -1 if they have not."""
    possible, reached_at = scratch[0], scratch[1]
    n_possible, t = len(after), 0
    for state in range(n_possible):
        possible[state], reached_at[state] = state, -1
    while n_possible > 1 and t < len(events):
        n_before, n_possible = n_possible, 0
        for i in range(n_before):
            state = after[possible[i], events[t]]
            if reached_at[state] != t:
                possible[n_possible], reached_at[state] = state, t
                n_possible += 1
        t += 1
    return t, possible[0] if n_possible == 1 else -1


@kernel_part
def _pool(counts: np.ndarray, steps: Steps) -> np.ndarray:
    """[state, given, output], with one more output for the total."""
    pooled = np.full((len(counts), steps.n_givens, steps.n_outputs + 1), 0, np.float64)
    for state in range(len(counts)):
        for event in range(counts.shape[1]):
            pooled[state, steps.given_of[event], steps.output_of[event]] += counts[state, event]
            pooled[state, steps.given_of[event], -1] += counts[state, event]
    return pooled


@kernel_part
def _log_likelihood_by_start(
    after: np.ndarray, head: np.ndarray, pooled: np.ndarray, steps: Steps, log_chances: np.ndarray
) -> None:
    """Fill `log_chances[start]` with the predictive log probability of the `head`, given the `pooled` counts."""
    given_of, output_of, total = steps.given_of, steps.output_of, steps.n_outputs
    for start in range(len(after)):
        state, chance, log_chances[start] = start, 1.0, 0.0
        for event in head:
            given, output = given_of[event], output_of[event]
            chance *= (pooled[state, given, output] + PRIOR) / (pooled[state, given, total] + PRIOR * total)
            pooled[state, given, output] += 1
            pooled[state, given, total] += 1
            state = after[state, event]
            if chance < 1e-200:
                log_chances[start] += math.log(chance)
                chance = 1.0
        log_chances[start] += math.log(chance)
        state = start
        for event in head:
            pooled[state, given_of[event], output_of[event]] -= 1
            pooled[state, given_of[event], total] -= 1
            state = after[state, event]


@kernel_part
def _log_evidence(pooled: np.ndarray) -> float:
    n_outputs, log_evidence = pooled.shape[2] - 1, 0.0
    for state in range(pooled.shape[0]):
        for given in range(pooled.shape[1]):
            log_evidence += math.lgamma(PRIOR * n_outputs) - math.lgamma(pooled[state, given, -1] + PRIOR * n_outputs)
            for output in range(n_outputs):
                log_evidence += math.lgamma(pooled[state, given, output] + PRIOR) - math.lgamma(PRIOR)
    return log_evidence


@kernel
def evidence_and_counts(table: np.ndarray, steps: Steps, n_steps: int) -> tuple[float, np.ndarray, int]:
    """The log evidence of the first `n_steps`, their `counts[state, event]`, and the work done.

    The likelihood of each sequence's head is averaged over the starting states. A long head is instead added to the
    counts, along its likeliest path, because some machines never synchronize.
    """
    n_states, n_events, events, bounds = len(table), len(steps.symbol_of), steps.events, steps.bounds
    after = np.empty((n_states, n_events), np.int32)
    for state in range(n_states):
        for event in range(n_events):
            after[state, event] = table[state, steps.symbol_of[event]]
    counts, scratch = np.full((n_states, n_events), 0, np.float64), np.empty((2, n_states), np.int32)
    n_sequences = 0
    while bounds[n_sequences] < n_steps:
        n_sequences += 1
    head_length, met_in = np.empty(n_sequences, np.int32), np.empty(n_sequences, np.int32)
    for i in range(n_sequences):
        sequence = events[bounds[i] : min(bounds[i + 1], n_steps)]
        head_length[i], met_in[i] = _synchronize(after, sequence[: max(_LONGEST_HEAD, len(sequence) // 8)], scratch)
        if met_in[i] >= 0:
            count_path(after, sequence[head_length[i] :], integer(met_in[i]), counts)

    pooled, log_chances = _pool(counts, steps), np.empty(n_states, np.float64)
    log_heads, work = 0.0, n_steps + _LGAMMA_WORK * pooled.size
    for i in range(n_sequences):
        sequence = events[bounds[i] : min(bounds[i + 1], n_steps)]
        head = sequence[: head_length[i]]
        _log_likelihood_by_start(after, head, pooled, steps, log_chances)
        work += n_states * (4 * len(head) + _LGAMMA_WORK)
        best = integer(0)
        for state in range(n_states):
            if log_chances[state] > log_chances[best]:
                best = state
        mixture = all_visits = 0.0
        for state in range(n_states):
            visits = 1.0
            for given in range(steps.n_givens):
                visits += pooled[state, given, -1]
            mixture += visits * math.exp(log_chances[state] - log_chances[best])
            all_visits += visits
        log_heads += math.log(mixture / all_visits)
        if len(head) < _LONG_HEAD:
            log_heads += log_chances[best]
        else:
            count_path(after, head if met_in[i] >= 0 else sequence, best, counts)
            pooled = _pool(counts, steps)
    return _log_evidence(pooled) + log_heads, counts, work


@kernel
def apply_move(table: np.ndarray, state: int, symbol: int, target: int) -> np.ndarray:
    """The table with one edge sent to `target`, or, if `symbol` is MERGE, with all that enter `state` sent there.

    A target past the last state is a new one, a copy of the state that the edge led to.
    """
    n_states, n_symbols = table.shape
    changed = np.empty((max(n_states, target + 1), n_symbols), np.int32)
    for row in range(len(changed)):
        for column in range(n_symbols):
            old = table[row if row < n_states else table[state, symbol], column]
            is_moved = old == state if symbol == MERGE else row == state and column == symbol
            changed[row, column] = target if is_moved else old
    return changed


@kernel
def score_moves(
    table: np.ndarray, moves: np.ndarray, steps: Steps, n_steps: int, budget: int
) -> tuple[np.ndarray, int]:
    """The log evidence of the first `n_steps` after each move, as far as the budget goes, and the work done."""
    log_evidence, work, n_tried = np.empty(len(moves), np.float64), 0, 0
    while n_tried < len(moves) and work < budget:
        candidate = apply_move(table, moves[n_tried, 0], moves[n_tried, 1], moves[n_tried, 2])
        log_evidence[n_tried], _, cost = evidence_and_counts(candidate, steps, n_steps)
        work, n_tried = work + cost, n_tried + 1
    return log_evidence[:n_tried], work
