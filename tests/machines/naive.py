"""The paper's pseudocode with dictionaries and sets, and docs/paper.md where it is silent. Slow and plain.

A sequence is a list of (input, output) events, and a history is a tuple of symbols, oldest first.
"""

import functools
import math
from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np
from scipy import stats


class Kind(NamedTuple):
    n_inputs: int
    n_outputs: int
    memoryful: bool
    current_input: bool

    def symbol(self, event):
        return event if self.memoryful else event[0]

    def given(self, event):
        return event[0] if self.current_input else 0

    @property
    def symbols(self):
        return sorted({self.symbol((y, x)) for y in range(self.n_inputs) for x in range(self.n_outputs)})


class Fitted(NamedTuple):
    counts: dict  # state: Counter of events
    moves: dict  # (state, symbol): state


def steps(sequences, kind, length):
    for sequence in sequences:
        for t, event in enumerate(sequence):
            yield tuple(kind.symbol(past) for past in sequence[max(0, t - length) : t]), event


def suffixes(history):
    return [history[start:] for start in range(len(history) + 1)]


def count(sequences, kind, length):
    counts = defaultdict(Counter)
    for history, event in steps(sequences, kind, length):
        for suffix in suffixes(history):
            counts[suffix][event] += 1
    return {history: counts[history] for history in sorted(counts, key=lambda h: (len(h), h[::-1]))}


def by_output(events, kind, given):
    return np.array(
        [sum(n for e, n in events.items() if kind.given(e) == given and e[1] == x) for x in range(kind.n_outputs)]
    )


critical = functools.cache(stats.chi2.isf)


def g_test(ours, theirs, kind, alpha):
    """The statistic over its critical value."""
    statistic = freedom = 0
    for given in range(kind.n_inputs):
        table = np.array([by_output(ours, kind, given), by_output(theirs, kind, given)])
        if table.sum(axis=1).all():
            expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum()
            statistic += 2 * (table[table > 0] * np.log(table[table > 0] / expected[table > 0])).sum()
            freedom += np.count_nonzero(table.sum(axis=0)) - 1
    return statistic / critical(alpha, max(freedom, 1))


def homogenize(counts, kind, alpha):
    label, states = {(): 0}, [sum((events for h, events in counts.items() if len(h) == 1), Counter())]
    for history in list(counts)[1:]:
        state = label[history[1:]]
        if g_test(counts[history], states[state], kind, alpha) > 1:
            best, state = min((g_test(counts[history], other, kind, alpha), i) for i, other in enumerate(states))
            if best > 1:
                state = len(states)
                states.append(Counter())
        label[history] = state
        states[state] += counts[history]
    return label


def reachable(start, moves):
    found = {start}
    while more := {target for (source, _), target in moves.items() if source in found} - found:
        found |= more
    return found


def components(vertices, moves):
    reach = {vertex: reachable(vertex, moves) for vertex in vertices}
    return [[other for other in vertices if other in reach[vertex] and vertex in reach[other]] for vertex in vertices]


def window_machine(sequences, kind, counts, label, length):
    split = [h for h in counts if 0 < len(h) <= length and label[h] != label[h[1:]]]
    length = max(map(len, split), default=1)
    marked = {(), *(h[i:j] for h in split for i in range(len(h)) for j in range(i, len(h) + 1))}
    forks = {h[1:] for h in marked if h}

    def context(history):
        return next(suffix for suffix in suffixes(history) if suffix in marked)

    def group_of(history):
        return None if history in forks else context(history)

    groups = {h: Counter() for h in counts if h in marked}
    for history, event in steps(sequences, kind, length):
        if group_of(history) is not None:
            groups[group_of(history)][event] += 1
    moves = {
        (group, kind.symbol(event)): context(after)
        for group, events in groups.items()
        for event in events
        if (after := (*group, kind.symbol(event))[-length:]) in counts and groups[context(after)]
    }
    members = max(components(list(groups), moves), key=lambda part: sum(groups[group].total() for group in part))
    state, n_states = {group: label[group] for group in members}, 0
    while n_states != (n_states := len(set(state.values()))):
        for symbol in kind.symbols:
            target = {group: state[moves[group, symbol]] for group in members if moves.get((group, symbol)) in state}
            usual = {state[g]: target[g] for g in sorted(target, key=lambda g: -groups[g].total())[::-1]}
            keys = {group: (state[group], target.get(group, usual.get(state[group]))) for group in members}
            state = {group: list(dict.fromkeys(keys.values())).index(key) for group, key in keys.items()}
    return assemble(sequences, kind, length, lambda history: state.get(group_of(history)), moves, state)


def assemble(sequences, kind, length, state_after, group_moves, state):
    counts = {s: Counter() for s in sorted(set(state.values()))}
    for history, event in steps(sequences, kind, length):
        if (known := 0 if len(counts) == 1 else state_after(history)) is not None:
            counts[known][event] += 1
    moves = {(state[g], symbol): state[to] for (g, symbol), to in group_moves.items() if g in state and to in state}

    def entries(target, symbol):
        return sum(
            n
            for s in counts
            for e, n in counts[s].items()
            if kind.symbol(e) == symbol and moves.get((s, symbol)) == target
        )

    fallback = {symbol: max(counts, key=lambda s: (entries(s, symbol), counts[s].total())) for symbol in kind.symbols}
    moves = {(s, symbol): moves.get((s, symbol), fallback[symbol]) for s in counts for symbol in kind.symbols}
    for sequence in sequences if len(counts) > 1 else []:
        current = None
        for history, event in steps([sequence], kind, length):
            if state_after(history) is not None:
                current = state_after(history)
            elif current is not None:
                current = moves[current, history[-1]]
                counts[current][event] += 1
    return Fitted(counts, {(s, kind.symbol(e)): moves[s, kind.symbol(e)] for s in counts for e in counts[s]})


def closed_machine(sequences, kind, counts, label, length, lookahead):
    def signature(history, depth=lookahead):
        if history not in counts:
            return None
        return (label[history], *(signature((*history, s), depth - 1) for s in kind.symbols if depth))

    groups, votes = defaultdict(Counter), defaultdict(Counter)
    for history in (h for h in counts if len(h) == length):
        groups[signature(history)] += counts[history]
        for event, n in counts[history].items():
            if target := signature((*history, kind.symbol(event))):
                votes[signature(history), kind.symbol(event)][target] += n
    moves = {edge: ballot.most_common(1)[0][0] for edge, ballot in votes.items()}
    closed = [part for part in components(list(groups), moves) if reachable(part[0], moves) == set(part)]
    members = max(closed, key=lambda part: sum(groups[group].total() for group in part), default=[])
    transient = sum((events for group, events in groups.items() if group not in members), Counter())
    outvoted = sum(ballot.total() - ballot[moves[edge]] for edge, ballot in votes.items() if edge[0] in members)
    if not 1 < len(members) < len(groups) or outvoted > transient.total() / 4:
        return None
    for given in range(kind.n_inputs):
        ours, others = by_output(transient, kind, given), [by_output(groups[g], kind, given) for g in members]
        with np.errstate(all="ignore"):
            rates = [(ours + theirs) / (ours.sum() + theirs.sum()) for theirs in others]
            z = np.array(
                [
                    (ours / ours.sum() - t / t.sum()) / np.sqrt(r * (1 - r) * (1 / ours.sum() + 1 / t.sum()))
                    for t, r in zip(others, rates, strict=True)
                ]
            )
        if (z > 3.3).all(axis=0).any() or (z < -3.3).all(axis=0).any():
            return None
    state = {group: i for i, group in enumerate(members)}
    return assemble(
        sequences, kind, length, lambda h: state.get(signature(h)) if len(h) == length else None, moves, state
    )


def reconstruct(sequences, kind, max_length, alpha=0.001):
    def bic(machine):
        chances = [
            forecast[event[1]]
            for s in sequences
            for forecast, event in zip(forecasts(machine, kind, s), s, strict=True)
        ]
        parameters = len(machine.counts) * (kind.n_inputs if kind.current_input else 1) * (kind.n_outputs - 1)
        return -np.log2(chances).sum() + parameters * math.log2(len(chances)) / 2

    counts = count(sequences, kind, max_length)
    label, candidates = homogenize(counts, kind, alpha), []
    for length in range(1, max_length + 1):
        window = window_machine(sequences, kind, counts, label, length)
        for lookahead in range(min(4, length - 1) if len(window.counts) > 2 else 0):
            candidates.append(closed_machine(sequences, kind, counts, label, length - 1 - lookahead, lookahead))
    closed = min(filter(None, candidates), key=bic, default=None)
    return closed if closed and len(closed.counts) < len(window.counts) and bic(closed) <= bic(window) else window


def forecasts(machine, kind, sequence):
    counts, moves = machine
    everything = sum(counts.values(), Counter())
    occupancy = {state: events.total() for state, events in counts.items()}

    @functools.cache
    def shrunk(state, given):
        overall, seen = np.maximum(by_output(everything, kind, given), 0.5), by_output(counts[state], kind, given)
        return (seen + overall / overall.sum()) / (seen.sum() + 1)

    def advance(belief, symbol):
        after = Counter()
        for state, weight in belief.items():
            if (state, symbol) in moves:
                chance = sum(n for event, n in counts[state].items() if kind.symbol(event) == symbol) / occupancy[state]
                after[moves[state, symbol]] += weight * chance / sum(belief.values())
        return after

    belief, result = occupancy, []
    for event in sequence:
        result.append(
            sum(weight * shrunk(state, kind.given(event)) for state, weight in belief.items()) / sum(belief.values())
        )
        belief = advance(belief, kind.symbol(event)) or advance(occupancy, kind.symbol(event)) or occupancy
    return result
