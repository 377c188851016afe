"""The tree of the histories that occur, with what followed each, counted once for all folds and lengths."""

from typing import NamedTuple

import numpy as np

from compmech.compiled import kernel, kernel_part
from compmech.errors import InputError
from compmech.machines.coding import Coding, Series

MAX_HISTORY = 32
MAX_CELLS = 2**27


class Histories(NamedTuple):
    """Node 0 is the empty history. Nodes are ordered by length, then by their symbols from newest to oldest."""

    parent: np.ndarray  # the history without its oldest symbol
    previous: np.ndarray  # the history without its newest symbol
    following: np.ndarray  # [node, symbol]: the history with that symbol appended, or -1
    level: np.ndarray  # the histories of length L are the nodes level[L]:level[L + 1]
    fold_counts: np.ndarray  # [fold, node, event]
    node_at: np.ndarray  # the longest history before each step


def count_histories(series: Series, coding: Coding, max_length: int, n_folds: int = 1) -> Histories:
    if not 1 <= max_length <= MAX_HISTORY:
        raise InputError(f"The history length must be from 1 to {MAX_HISTORY}, not {max_length}.")
    possible = sum(min(coding.n_symbols**length, len(series.events)) for length in range(max_length + 1))
    capacity = max(1, min(possible, MAX_CELLS // (n_folds * len(coding.symbol_of))))
    # Untouched pages of np.zeros take no memory, so only the histories that occur cost any.
    older, after = (np.zeros((capacity, coding.n_symbols), np.int32) for _ in range(2))
    node_at = np.empty(len(series.events), np.int32)
    n_nodes = _grow_tree(series, coding.symbol_of, max_length, older, after, node_at)
    if n_nodes < 0:
        raise InputError(
            f"The data holds more than {capacity:,} distinct histories of length up to {max_length}, too many to "
            f"count over {len(coding.symbol_of):,} symbols. Use a shorter history or a smaller alphabet."
        )
    return _order_and_count(series, older[:n_nodes], node_at, max_length, n_folds, len(coding.symbol_of))


@kernel
def _grow_tree(
    series: Series, symbol_of: np.ndarray, max_length: int, older: np.ndarray, after: np.ndarray, node_at: np.ndarray
) -> int:
    """Fill `older` (the tree) and `node_at`. `after` remembers each move, so most steps are one look-up."""
    events, bounds = series.events, series.bounds
    n_nodes = 1
    for sequence in range(len(bounds) - 1):
        start, node = bounds[sequence], np.uint32(0)
        for t in range(start, bounds[sequence + 1]):
            if t > start:
                newest = np.uint32(symbol_of[np.uint32(events[t - 1])])
                if after[node, newest] == 0:
                    reached = 0
                    for past in range(t - 1, max(start, t - max_length) - 1, -1):
                        symbol = symbol_of[events[past]]
                        if older[reached, symbol] == 0:
                            if n_nodes == len(older):
                                return -1
                            older[reached, symbol] = n_nodes
                            n_nodes += 1
                        reached = older[reached, symbol]
                    after[node, newest] = reached
                node = np.uint32(after[node, newest])  # unsigned, so that Numba checks for no negative index
            node_at[t] = node
    return n_nodes


@kernel
def _order_and_count(
    series: Series, older: np.ndarray, node_at: np.ndarray, max_length: int, n_folds: int, n_events: int
) -> Histories:
    n_nodes, n_symbols = older.shape
    found_as, renumbered = np.full(n_nodes, 0, np.int32), np.full(n_nodes, 0, np.int32)
    parent, previous, newest = (
        np.full(n_nodes, 0, np.int32),
        np.full(n_nodes, 0, np.int32),
        np.full(n_nodes, 0, np.int32),
    )
    following = np.full((n_nodes, n_symbols), -1, np.int32)
    level = np.full(max_length + 2, 0, np.int32)
    level[1] = placed = 1
    for length in range(max_length):
        for shorter in range(level[length], level[length + 1]):
            for oldest in range(n_symbols):
                child = older[found_as[shorter], oldest]
                if child:
                    found_as[placed], renumbered[child], parent[placed] = child, placed, shorter
                    newest[placed] = newest[shorter] if shorter else oldest
                    if shorter:
                        previous[placed] = renumbered[older[found_as[previous[shorter]], oldest]]
                    following[previous[placed], newest[placed]] = placed
                    placed += 1
        level[length + 2] = placed

    events, bounds = series.events, series.bounds
    fold_counts = np.full((n_folds, n_nodes, n_events), 0, np.int32)
    for sequence in range(len(bounds) - 1):
        fold = series.fold_of[sequence]
        for t in range(bounds[sequence], bounds[sequence + 1]):
            node_at[t] = reached = renumbered[np.uint32(node_at[t])]
            fold_counts[fold, np.uint32(reached), np.uint32(events[t])] += 1
    for fold in range(n_folds):
        for node in range(n_nodes - 1, 0, -1):
            for event in range(n_events):
                fold_counts[fold, parent[node], event] += fold_counts[fold, node, event]
    return Histories(parent, previous, following, level, fold_counts, node_at)


@kernel_part
def training_counts(histories: Histories, held_out: int, max_length: int) -> np.ndarray:
    """[node, event] over every fold but `held_out`, for the histories up to `max_length`."""
    fold_counts = histories.fold_counts
    counts = np.full((histories.level[max_length + 1], fold_counts.shape[2]), 0, np.float64)
    for fold in range(len(fold_counts)):
        if fold != held_out:
            for node in range(counts.shape[0]):
                for event in range(counts.shape[1]):
                    counts[node, event] += fold_counts[fold, node, event]
    return counts
