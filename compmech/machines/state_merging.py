"""Guessing a transition table by greedy state merging, forward from the steps that follow one word.

The guess is that the word synchronizes the machine, so that all those steps are in one state.
"""

import math
from typing import NamedTuple

import numpy as np

from compmech.compiled import integer, kernel, kernel_part
from compmech.machines.marginal_likelihood import PRIOR, Steps

_DEEPEST, _MOST_CELLS = 3, 100
_LONGEST_WORD = 24
_NEW_STATE = -2.0  # an edge gets a new state if its log odds of matching each known state are below this


class Futures(NamedTuple):
    """What follows each step, as cells of a table of counts.

    The table has a column for each output, and a row for each word that can come before it with each current input.
    """

    symbols: np.ndarray
    left: np.ndarray  # how many steps of the sequence remain, this one included
    cells: np.ndarray  # [step, distance ahead]; valid where the distance is below `left`
    n_cells: np.ndarray  # [depth - 1]: the size of the table when looking that far ahead
    n_symbols: int
    n_outputs: int


def futures_of(steps: Steps, n_steps: int) -> Futures:
    events, bounds = steps.events[:n_steps], np.minimum(steps.bounds, n_steps)
    symbols, n_symbols = steps.symbol_of[events], int(steps.symbol_of.max()) + 1
    cell, width = (steps.given_of * steps.n_outputs + steps.output_of)[events], steps.n_givens * steps.n_outputs
    cells, n_cells = [cell], [width]
    while len(cells) < _DEEPEST and width * n_symbols <= _MOST_CELLS:
        cell, width = symbols * width + np.roll(cell, -1), width * n_symbols
        cells.append(n_cells[-1] + cell)
        n_cells.append(n_cells[-1] + width)
    left = np.repeat(bounds[1:], np.diff(bounds)) - np.arange(n_steps)
    stacked = np.stack(cells, axis=1).astype(np.int32)
    return Futures(symbols, left.astype(np.int32), stacked, np.array(n_cells), n_symbols, steps.n_outputs)


@kernel
def after_same_word(futures: Futures, example: int, n_steps: int, fewest: int) -> np.ndarray:
    """The steps whose past ends as that of `example` does, for the longest word that leaves `fewest` of them."""
    symbols, left = futures.symbols, futures.left
    matches, kept = np.empty(n_steps, np.int32), np.empty(n_steps, np.int32)
    n_matches = n_steps
    for t in range(n_steps):
        matches[t] = t
    for back in range(1, min(example, _LONGEST_WORD) + 1):
        n_kept, wanted = 0, symbols[example - back]
        for i in range(n_matches):
            t = kept[n_kept] = matches[i]
            n_kept += (t >= back) & (left[t - back] > back) & (symbols[t - back] == wanted)
        if n_kept < fewest and back > 1:
            break
        matches, kept, n_matches = kept, matches, n_kept
    return matches[:n_matches]


@kernel_part
def _log_odds_alike(ours: np.ndarray, theirs: np.ndarray, n_outputs: int) -> float:
    """The log Bayes factor for two tables of futures having the same probabilities."""
    log_odds, row_prior = 0.0, PRIOR * n_outputs
    for row in range(0, len(ours), n_outputs):
        n_ours, n_theirs = 0.0, 0.0
        for cell in range(row, row + n_outputs):
            one, other = ours[cell], theirs[cell]
            n_ours, n_theirs = n_ours + one, n_theirs + other
            if one and other:
                log_odds += math.lgamma(one + other + PRIOR) + math.lgamma(PRIOR)
                log_odds -= math.lgamma(one + PRIOR) + math.lgamma(other + PRIOR)
        if n_ours and n_theirs:
            log_odds -= math.lgamma(n_ours + n_theirs + row_prior) + math.lgamma(row_prior)
            log_odds += math.lgamma(n_ours + row_prior) + math.lgamma(n_theirs + row_prior)
    return log_odds


@kernel
def grow(futures: Futures, anchors: np.ndarray, n_steps: int, depth: int, most_states: int) -> np.ndarray:
    """A transition table whose state 0 holds the `anchors`.

    The open edge that most steps have taken is led to the state whose futures are most like its own, or to a new
    one, and its steps then move on to the next open edge. An edge that no step takes leads to state 0.
    """
    symbols, left, cells, n_symbols = futures.symbols, futures.left, futures.cells, futures.n_symbols
    n_cells, entrance = futures.n_cells[depth - 1], most_states * n_symbols
    targets = np.full(entrance + 1, -1, np.int32)  # by edge; the last one leads the anchors in
    n_waiting, last_waiting = np.full(entrance + 1, 0, np.int32), np.full(entrance + 1, -1, np.int32)
    # The steps that wait at each open edge form a linked list, from `last_waiting` back along `before_in_line`.
    before_in_line, is_placed = np.empty(n_steps, np.int32), np.full(n_steps, 0, np.int32)
    seen = np.full((most_states + 1, n_cells), 0, np.float64)  # the last row is for the edge being placed
    line = np.empty(n_steps, np.int32)
    for i in range(len(anchors)):
        line[i], is_placed[anchors[i]] = anchors[i], 1
    edge, n_line, n_states = entrance, len(anchors), integer(0)
    while n_line:
        for cell in range(n_cells):
            seen[-1, cell] = 0.0
        for t in line[:n_line]:
            for ahead in range(min(depth, left[t])):
                seen[most_states, cells[t, ahead]] += 1
        target, best = n_states, _NEW_STATE if n_states < most_states else -np.inf
        for state in range(n_states):
            log_odds = _log_odds_alike(seen[-1], seen[state], futures.n_outputs)
            if log_odds > best:
                target, best = state, log_odds
        targets[edge], n_waiting[edge], n_states = target, 0, max(n_states, target + 1)

        for first in line[:n_line]:
            t, state, goes_on = integer(first), target, edge == entrance or not is_placed[first]
            while goes_on:
                is_placed[t] = 1
                for ahead in range(min(depth, left[t])):
                    seen[state, cells[t, ahead]] += 1
                if left[t] == 1 or t + 1 == n_steps:
                    break
                taken, t = state * n_symbols + symbols[t], t + 1
                state = targets[taken]
                if state < 0:
                    before_in_line[t], last_waiting[taken] = last_waiting[taken], t
                    n_waiting[taken] += 1
                goes_on = state >= 0 and not is_placed[t]

        for other in range(n_states * n_symbols):
            if n_waiting[other] > n_waiting[edge]:
                edge = other
        n_line, t = n_waiting[edge], last_waiting[edge]
        for i in range(n_line):
            line[i], t = t, before_in_line[t]

    table = np.empty((max(n_states, 1), n_symbols), np.int32)
    for edge in range(table.size):
        table[edge // n_symbols, edge % n_symbols] = max(targets[edge], 0)
    return table
