"""Finding the recurrent states of a process that no window of fixed length can follow, such as the even process.

A window of the last symbols forgets the word that fixed the state, so it keeps returning to histories whose state is
uncertain. The paper's appendix avoids this by extending only the histories that are short enough to lose no symbol.
Under those moves the uncertain histories are transient, and the rest form a closed machine.
"""

import numpy as np

from compmech.compiled import integer, kernel_part
from compmech.machines.coding import Coding
from compmech.machines.determinization import Groups
from compmech.machines.graphs import MIXER, components, factorize, heaviest_component, row_sums
from compmech.machines.histories import Histories

MAX_LOOKAHEAD = 3
# An uncertain history can predict so much like a true state that it joins that state, but then moves differently.
# Such steps are tolerated up to this share of the steps of the histories that were recognized as uncertain.
_TOLERANCE = 0.25
_CRITICAL_Z = 3.3  # two rates clearly differ if they are this many standard errors apart


@kernel_part
def future_signatures(histories: Histories, labels: np.ndarray, max_length: int) -> np.ndarray:
    """[k, node]: equal for two histories whose candidate states agree after every word of up to k symbols."""
    following = histories.following
    signatures = np.full((MAX_LOOKAHEAD + 1, len(labels)), 0, np.int64)
    for node in range(len(labels)):
        signatures[0, node] = labels[node] + 1
    for k in range(1, min(MAX_LOOKAHEAD, max_length) + 1):
        for node in range(histories.level[max_length - k + 1]):
            signature = signatures[k - 1, node]
            for symbol in range(following.shape[1] if labels[node] >= 0 else 0):
                target = following[node, symbol]
                signature *= MIXER
                signature ^= signature >> 29
                signature += signatures[k - 1, target] if target >= 0 else 0
            signatures[k, node] = signature
    return signatures


@kernel_part
def _closed_part(successors: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Number the vertices of the heaviest component that no edge leaves; -1 for the rest.

    An edge to a vertex past the last one leaves, and is removed.
    """
    n = len(successors)
    leaks, is_open = np.full(n, 0, np.bool_), np.full(n, 0, np.bool_)
    for vertex in range(n):
        for symbol in range(successors.shape[1]):
            if successors[vertex, symbol] >= n:
                successors[vertex, symbol], leaks[vertex] = -1, True
    component = components(successors)
    for vertex in range(n):
        for symbol in range(successors.shape[1]):
            target = successors[vertex, symbol]
            is_open[component[vertex]] |= leaks[vertex] or (target >= 0 and component[target] != component[vertex])
    closed_weight = np.empty(n, np.float64)
    for vertex in range(n):
        closed_weight[vertex] = 0.0 if is_open[component[vertex]] else weight[vertex]
    main = heaviest_component(component, closed_weight)
    state_of, n_states = np.full(n, -1, np.int32), 0
    for vertex in range(n):
        if component[vertex] == main and not is_open[main]:
            state_of[vertex] = n_states
            n_states += 1
    return state_of


@kernel_part
def _could_be_mixture(counts: np.ndarray, state_of: np.ndarray, n_states: int, coding: Coding) -> bool:
    """Whether the dropped histories' forecasts could be a mixture of the kept states', as an uncertain history's are.

    A mixture never lies clearly above or below all of its parts. This check keeps a quiet state from being dropped
    as a transient when the data ends in a burst that never returns to it.
    """
    # One more state for the transients, and one more output for the totals.
    pooled = np.full((n_states + 1, coding.n_givens, coding.n_outputs + 1), 0, np.float64)
    for group in range(len(counts)):
        for event in range(counts.shape[1]):
            pooled[state_of[group], coding.given_of[event], coding.output_of[event]] += counts[group, event]
            pooled[state_of[group], coding.given_of[event], -1] += counts[group, event]
    for given in range(coding.n_givens):
        for output in range(coding.n_outputs):
            side = 0
            for state in range(n_states):
                ours, theirs = pooled[-1, given, -1], pooled[state, given, -1]
                rate = (pooled[-1, given, output] + pooled[state, given, output]) / (ours + theirs)
                gap = pooled[-1, given, output] / ours - pooled[state, given, output] / theirs
                if gap**2 > _CRITICAL_Z**2 * rate * (1 - rate) * (1 / ours + 1 / theirs):
                    side += 1 if gap > 0 else -1
            if abs(side) == n_states:
                return False
    return True


@kernel_part
def closed_groups(
    histories: Histories, counts: np.ndarray, signature: np.ndarray, length: int, coding: Coding
) -> tuple[bool, Groups]:
    """Group the histories of `length` by signature. Returns whether some, but not all, groups form a closed machine."""
    following, n_symbols = histories.following, coding.n_symbols
    first, last = histories.level[length], histories.level[length + 1]
    n_nodes = last - first
    keys = np.full(1 + n_nodes * (1 + n_symbols), 0, np.int64)  # unseen histories have signature 0, and class 0
    for i in range(n_nodes):
        keys[1 + i] = signature[first + i]
        for symbol in range(n_symbols):
            if following[first + i, symbol] >= 0:
                keys[1 + n_nodes + i * n_symbols + symbol] = signature[following[first + i, symbol]]
    classes = factorize(keys)
    n_groups = 1
    for i in range(n_nodes):
        n_groups = max(n_groups, classes[1 + i])

    group_counts = np.full((n_groups, counts.shape[1]), 0, np.float64)
    successors, lead = np.full((n_groups, n_symbols), -1, np.int32), np.full((n_groups, n_symbols), 0, np.float64)
    dissent = np.full(n_groups, 0, np.float64)
    for voting in (True, False):  # Boyer and Moore's majority vote on each move, then a count of the outvoted
        for i in range(n_nodes):
            group = classes[1 + i] - 1
            for event in range(counts.shape[1] if group >= 0 else 0):
                symbol, steps = coding.symbol_of[event], counts[first + i, event]
                target = classes[1 + n_nodes + i * n_symbols + symbol] - 1
                disagrees = target >= 0 and target != successors[group, symbol]
                if not voting:
                    group_counts[group, event] += steps
                    dissent[group] += steps * disagrees
                elif target >= 0:
                    lead[group, symbol] += -steps if disagrees else steps
                    if lead[group, symbol] < 0:
                        successors[group, symbol], lead[group, symbol] = target, -lead[group, symbol]

    weight = row_sums(group_counts)
    state_of = _closed_part(successors, weight)
    n_states, transient, outvoted = integer(0), 0.0, 0.0
    for group in range(n_groups):
        n_states += state_of[group] >= 0
        transient += weight[group] * (state_of[group] < 0)
        outvoted += dissent[group] * (state_of[group] >= 0)
    found = 1 < n_states < n_groups and outvoted <= _TOLERANCE * transient
    found = found and _could_be_mixture(group_counts, state_of, n_states, coding)
    group_of = np.full(len(histories.parent) if found else 0, -1, np.int32)
    for node in range(first, len(group_of)):
        group_of[node] = classes[1 + node - first] - 1 if node < last else group_of[histories.parent[node]]
    return found, Groups(group_of, group_counts, successors, state_of)
