"""Step III of the paper's pseudocode: drop transient histories, and split states until each move is certain."""

from typing import NamedTuple

import numpy as np

from compmech.compiled import kernel, kernel_part, unsigned
from compmech.machines.coding import Coding, Series
from compmech.machines.graphs import components, factorize, heaviest_component, row_sums
from compmech.machines.histories import Histories


class Groups(NamedTuple):
    """Histories that are handled as one, and the state that each such group ends up in."""

    group_of: np.ndarray  # by node; -1 where the history is too short to tell
    counts: np.ndarray  # [group, event]
    successors: np.ndarray  # [group, symbol]; -1 where the next history was never seen
    state_of: np.ndarray  # by group; -1 for a transient one


@kernel_part
def _distinguished(histories: Histories, labels: np.ndarray, length: int) -> np.ndarray:
    """The histories that a test told apart from their parent, with all their prefixes and suffixes."""
    parent, previous = histories.parent, histories.previous
    marked = np.full(histories.level[length + 1], 0, np.bool_)
    marked[0] = True
    for node in range(len(marked) - 1, 0, -1):
        if marked[node] or (labels[node] >= 0 and labels[node] != labels[parent[node]]):
            marked[node] = marked[parent[node]] = marked[previous[node]] = True
    return marked


@kernel_part
def window_groups(histories: Histories, counts: np.ndarray, labels: np.ndarray, length: int, coding: Coding) -> Groups:
    """The states that the last `length` symbols determine.

    Histories that share their longest distinguished suffix form a group. Handling them as one pools their
    counts, so that a move which one of them happens never to have made cannot split a state.
    """
    parent, following, symbol_of = histories.parent, histories.following, coding.symbol_of
    marked = _distinguished(histories, labels, length)
    group_of, suffix = np.full(len(parent), 0, np.int32), np.full(len(marked), 0, np.int32)
    has_marked_child = np.full(len(marked), 0, np.bool_)
    n_groups = 1
    for node in range(1, len(parent)):
        if node < len(marked) and marked[node]:
            group_of[node], suffix[n_groups], has_marked_child[parent[node]] = n_groups, node, True
            n_groups += 1
        else:
            group_of[node] = group_of[parent[node]]

    # A step counts at the longest history that tells its group, so that none counts twice.
    group_counts = np.full((n_groups, counts.shape[1]), 0, np.float64)
    for node in range(len(marked)):
        if (not has_marked_child[node]) if marked[node] else has_marked_child[parent[node]]:
            for event in range(counts.shape[1]):
                group_counts[group_of[node], event] += counts[node, event]
    weight = row_sums(group_counts)

    successors = np.full((n_groups, coding.n_symbols), -1, np.int32)
    group_labels = np.empty(n_groups, np.int64)
    for group in range(n_groups):
        node = suffix[group]
        group_labels[group] = labels[node]
        kept = parent[node] if node >= histories.level[length] else node
        for event in range(counts.shape[1]):
            target = following[kept, symbol_of[event]]
            if group_counts[group, event] > 0 and target >= 0 and labels[target] >= 0 and weight[group_of[target]] > 0:
                successors[group, symbol_of[event]] = group_of[target]
    for node in range(len(marked)):
        if has_marked_child[node]:
            group_of[node] = -1
    return Groups(group_of, group_counts, successors, _determinize(group_labels, successors, weight))


@kernel_part
def _determinize(labels: np.ndarray, successors: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Keep the component in which most time is spent, and split its states until their members move alike.

    This is Moore's partition refinement, one symbol at a time. Merging vertices leaves a strongly connected graph
    strongly connected, so no new transient can appear.
    """
    component = components(successors)
    main = heaviest_component(component, weight)
    members, n_members = np.empty(len(labels), np.int32), 0
    keys = np.empty(len(labels), np.int64)
    for group in range(len(labels)):
        if component[group] == main:
            members[n_members], keys[n_members] = group, labels[group]
            n_members += 1

    state_of = np.full(len(labels), -1, np.int32)
    usual_move, usual_weight = np.empty(n_members, np.int64), np.empty(n_members, np.float64)
    n_states = symbol = unchanged = 0
    while unchanged < successors.shape[1]:
        numbers, n_before = factorize(keys[:n_members]), n_states
        for i in range(n_members):
            state_of[members[i]], usual_move[i], usual_weight[i] = numbers[i], 0, 0.0
            n_states = max(n_states, numbers[i] + 1)
        if n_states == 1 or n_states == n_members:  # no moves differ, or nothing is left to split
            break
        unchanged = unchanged + 1 if n_states == n_before else 0
        for i in range(n_members):
            target = successors[members[i], symbol]
            keys[i] = state_of[target] if target >= 0 else -1
            if keys[i] >= 0 and weight[members[i]] > usual_weight[numbers[i]]:
                usual_move[numbers[i]], usual_weight[numbers[i]] = keys[i], weight[members[i]]
        for i in range(n_members):  # a member with no known move stays with the heaviest that has one
            keys[i] = numbers[i] * n_members + (keys[i] if keys[i] >= 0 else usual_move[numbers[i]])
        symbol = (symbol + 1) % successors.shape[1]
    return state_of


@kernel
def fill_missing_edges(counts: np.ndarray, successors: np.ndarray, symbol_of: np.ndarray) -> None:
    """Point each missing edge at the state most often entered on its symbol, else at the most occupied."""
    entered = np.full((successors.shape[1], len(counts)), 0, np.float64)
    for state in range(len(counts)):
        for event in range(counts.shape[1]):
            if successors[state, symbol_of[event]] >= 0:
                entered[symbol_of[event], successors[state, symbol_of[event]]] += counts[state, event]
    occupancy = row_sums(counts)
    for symbol in range(successors.shape[1]):
        best = 0
        for state in range(len(counts)):
            lead = entered[symbol, state] - entered[symbol, best]
            if lead > 0 or (lead == 0 and occupancy[state] > occupancy[best]):
                best = state
        for state in range(len(counts)):
            if successors[state, symbol] < 0:
                successors[state, symbol] = best


@kernel_part
def machine_from_groups(
    groups: Groups, totals: np.ndarray, series: Series, node_at: np.ndarray, training: np.ndarray, symbol_of: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The machine's `counts[state, event]` and `successors[state, symbol]`.

    Each step of the `training` sequences counts at most once. `totals[event]` counts all of those steps.
    """
    group_of, group_counts, group_successors, state_of = groups
    n_states = 1
    for state in state_of:
        n_states = max(n_states, state + 1)
    counts = np.full((n_states, len(totals)), 0, np.float64)
    successors = np.full((n_states, group_successors.shape[1]), -1, np.int32)
    dropped = 0.0
    for group in range(len(state_of)):
        state = state_of[group]
        for event in range(len(totals)):
            target = group_successors[group, symbol_of[event]]
            if state < 0:
                dropped += group_counts[group, event]
                continue
            # With only one state, a sequence's first steps are known to be in it too.
            counts[state, event] = counts[state, event] + group_counts[group, event] if n_states > 1 else totals[event]
            if target >= 0 and state_of[target] >= 0:
                successors[state, symbol_of[event]] = state_of[target]
    fill_missing_edges(counts, successors, symbol_of)

    if dropped > 0 and n_states > 1:  # the steps after a transient history go to the state the machine is then in
        events, bounds, runs = series.events, series.bounds, series.runs
        for sequence in range(len(bounds) - 1):
            state, t, end = -1, bounds[sequence], bounds[sequence + 1] if training[sequence] else 0
            while t < end:
                history, event = node_at[unsigned(t)], unsigned(events[unsigned(t)])
                stays = t + 1 < end and node_at[unsigned(t + 1)] == history  # then it does for the rest of the run
                group, repeats = group_of[unsigned(history)], min(end - t, runs[unsigned(t)]) if stays else 1
                if group >= 0 and state_of[group] >= 0:
                    state = state_of[group]
                elif state >= 0:
                    state = successors[state, symbol_of[events[t - 1]]]
                    repeats = repeats if successors[state, symbol_of[event]] == state else 1
                    counts[state, event] += repeats
                t += repeats

    # Keep only the edges that were taken.
    seen = np.full(successors.shape, -1, np.int32)
    for state in range(n_states):
        for event in range(len(totals)):
            if counts[state, event] > 0:
                seen[state, symbol_of[event]] = successors[state, symbol_of[event]]
    return counts, seen
