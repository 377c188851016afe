"""The suffix tree of the histories that occur, and the counts of the event that followed each."""

from typing import NamedTuple

import numpy as np

from compmech.compiled import kernel, unsigned
from compmech.errors import InputError
from compmech.machines.coding import Coding, Series

MAX_HISTORY = 32
MAX_CELLS = 2**27


class Histories(NamedTuple):
    """Node 0 is the empty history. Nodes are ordered by length, then by their symbols from newest to oldest."""

    parent: np.ndarray  # [node]: the history without its oldest symbol
    previous: np.ndarray  # [node]: the history without its newest symbol
    following: np.ndarray  # [node, symbol]: the history with that symbol appended, or -1
    level: np.ndarray  # the histories of length L are the nodes level[L]:level[L + 1]
    node_at: np.ndarray  # [step]: the longest history before that step


def find_histories(series: Series, coding: Coding, max_length: int, n_folds: int = 1) -> Histories:
    """Refuses a tree whose counts, for `n_folds` folds, would not fit in memory."""
    if not 1 <= max_length <= MAX_HISTORY:
        raise InputError(f"The history length must be from 1 to {MAX_HISTORY}, not {max_length}.")
    possible = sum(min(coding.n_symbols**length, len(series.events)) for length in range(max_length + 1))
    capacity = max(1, min(possible, MAX_CELLS // (n_folds * len(coding.symbol_of))))
    # Untouched pages take no memory, so only the histories that occur cost any.
    children, next_node = np.empty((2, capacity, coding.n_symbols), np.int32)
    node_at = np.empty(len(series.events), np.int32)
    n_nodes = _grow_tree(series, coding.symbol_of, max_length, children, next_node, node_at)
    if n_nodes < 0:
        raise InputError(
            f"The data holds more than {capacity:,} distinct histories of length up to {max_length}, too many to "
            f"count over {len(coding.symbol_of):,} symbols. Use a shorter history or a smaller alphabet."
        )
    return Histories(*_sort_nodes(children[:n_nodes], node_at, max_length), node_at)


@kernel
def _grow_tree(
    series: Series,
    symbol_of: np.ndarray,
    max_length: int,
    children: np.ndarray,
    next_node: np.ndarray,
    node_at: np.ndarray,
) -> int:
    """Fill `children[node, older symbol]` and `node_at`. Returns the number of nodes, or -1 if there is no room.

    `next_node[node, newer symbol]` remembers each move, so most steps take one look-up.
    """
    events, bounds, runs = series.events, series.bounds, series.runs
    n_nodes = 1
    for other in range(children.shape[1]):
        children[0, other] = next_node[0, other] = 0
    for sequence in range(len(bounds) - 1):
        start, last = bounds[sequence], bounds[sequence + 1] - 1
        t, node = start, unsigned(0)
        if start <= last:
            node_at[start] = 0
        while t < last:
            newest = unsigned(symbol_of[unsigned(events[unsigned(t)])])
            if next_node[node, newest] == 0:
                reached = 0
                for past in range(t, max(start - 1, t - max_length), -1):
                    symbol = symbol_of[events[past]]
                    if children[reached, symbol] == 0:
                        if n_nodes == len(children):
                            return -1
                        children[reached, symbol] = n_nodes
                        for other in range(children.shape[1]):
                            children[n_nodes, other] = next_node[n_nodes, other] = 0
                        n_nodes += 1
                    reached = children[reached, symbol]
                next_node[node, newest] = reached
            before, node = node, unsigned(next_node[node, newest])
            if node != before:
                t += 1
                node_at[unsigned(t)] = node
                continue
            run_end = min(last, t + runs[unsigned(t)])  # the history stays the same for the rest of the run
            for step in range(t, run_end):
                node_at[unsigned(step + 1)] = node
            t = run_end
    return n_nodes


@kernel
def _sort_nodes(
    children: np.ndarray, node_at: np.ndarray, max_length: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The first four fields of `Histories`. The nodes were numbered as they were found; `node_at` is renumbered."""
    n_nodes, n_symbols = children.shape
    found_as, renumbered = np.full(n_nodes, 0, np.int32), np.full(n_nodes, 0, np.int32)
    parent, previous = np.full(n_nodes, 0, np.int32), np.full(n_nodes, 0, np.int32)
    newest, following = np.full(n_nodes, 0, np.int32), np.full((n_nodes, n_symbols), -1, np.int32)
    level = np.full(max_length + 2, 0, np.int32)
    level[1] = placed = 1
    for length in range(max_length):
        for shorter in range(level[length], level[length + 1]):
            for oldest in range(n_symbols):
                child = children[found_as[shorter], oldest]
                if child:
                    found_as[placed], renumbered[child], parent[placed] = child, placed, shorter
                    newest[placed] = newest[shorter] if shorter else oldest
                    if shorter:
                        previous[placed] = renumbered[children[found_as[previous[shorter]], oldest]]
                    following[previous[placed], newest[placed]] = placed
                    placed += 1
        level[length + 2] = placed
    for t in range(len(node_at)):
        node_at[t] = renumbered[unsigned(node_at[t])]
    return parent, previous, following, level


def count_by_fold(histories: Histories, series: Series, coding: Coding, length: int, n_folds: int = 1) -> np.ndarray:
    """[fold, node, event]: how often the event followed each history of up to `length` symbols."""
    counts = np.zeros((n_folds, histories.level[length + 1], len(coding.symbol_of)), np.int32)
    _count(series, histories.parent, histories.node_at, counts)
    return counts


@kernel
def _count(series: Series, parent: np.ndarray, node_at: np.ndarray, counts: np.ndarray) -> None:
    events, bounds, runs = series.events, series.bounds, series.runs
    n_folds, n_nodes, n_events = counts.shape
    suffix = np.empty(len(parent), np.int32)  # each history's longest suffix that is counted
    for node in range(len(parent)):
        suffix[node] = node if node < n_nodes else suffix[parent[node]]
    for sequence in range(len(bounds) - 1):
        fold, t, end = unsigned(series.fold_of[sequence]), bounds[sequence], bounds[sequence + 1]
        while t < end:
            history = node_at[unsigned(t)]
            repeats = 1
            if t + 1 < end and node_at[unsigned(t + 1)] == history:  # then it stays so for the rest of the run
                repeats = min(end - t, runs[unsigned(t)])
            counts[fold, unsigned(suffix[unsigned(history)]), unsigned(events[unsigned(t)])] += repeats
            t += repeats
    for each in range(n_folds):
        for node in range(n_nodes - 1, 0, -1):
            for event in range(n_events):
                counts[each, unsigned(parent[node]), event] += counts[each, node, event]
