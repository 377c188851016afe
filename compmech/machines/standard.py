"""Machines with known structure and exact probabilities, for trying things out and for planting in simulations.

Each function returns a `Machine`, and raises `InputError` if the probabilities do not make one.
"""

from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from compmech.errors import InputError
from compmech.machines.machine import Edge, Machine, machine_from_edges
from compmech.machines.symbols import Symbol

__all__ = [
    "alternating_renewal",
    "bernoulli",
    "even",
    "from_transitions",
    "golden_mean",
    "mention_renewal",
    "periodic",
    "renewal",
    "reverse_renewal",
    "three_state",
]


def from_transitions(transitions: Iterable[tuple[Hashable, Symbol, Hashable, float]]) -> Machine:
    """Any ε-machine.

    Args:
        transitions: Its edges, each as (state, output, next state, probability).

    Examples:
        >>> from compmech import standard
        >>> standard.from_transitions([("A", "x", "A", 0.5), ("A", "y", "B", 0.5), ("B", "z", "A", 1)]).alphabet
        ('x', 'y', 'z')
    """
    rows = list(transitions)
    return _build([(state, None, *rest) for state, *rest in rows], {row[1] for row in rows})


def _build(rows: Sequence[tuple], outputs: Iterable[Symbol], input_rate: float = 0, memoryful: bool = True) -> Machine:
    """From (state, input, output, next state, P(output | state)) rows; inputs are 1 with chance `input_rate`."""
    if any(not 0 <= row[4] <= 1 for row in rows) or not 0 <= input_rate < 1:
        raise InputError("Probabilities must lie between 0 and 1.")
    place = {state: i for i, state in enumerate(dict.fromkeys(row[0] for row in rows))}
    input_chance = {None: 1, 0: 1 - input_rate, 1: input_rate}
    edges = [
        Edge(place[state], given, output, place.get(target, -1), chance * input_chance[given], chance)
        for state, given, output, target, chance in rows
        if chance > 0
    ]
    if not np.allclose(np.bincount([edge.state for edge in edges], [edge.count for edge in edges]), 1):
        raise InputError("The probabilities of the edges that leave a state must sum to 1.")
    kind = (outputs, (0, 1) if input_rate else None, memoryful, False)
    unweighted = machine_from_edges(edges, *kind)
    share = unweighted.stationary_distribution.tolist()
    return machine_from_edges([e._replace(count=e.count * share[e.state]) for e in unweighted.edges], *kind)


def _binary(states: Sequence[tuple[float, int, int]]) -> Machine:
    """From one (P(1), next state on 0, next state on 1) for each state."""
    rows = [
        (state, None, output, targets[output], chance if output else 1 - chance)
        for state, (chance, *targets) in enumerate(states)
        for output in (0, 1)
    ]
    return _build(rows, (0, 1))


def bernoulli(p: float = 0.5) -> Machine:
    """A coin.

    Args:
        p: The chance of a 1.
    """
    return _binary([(p, 0, 0)])


def golden_mean(p: float = 0.5) -> Machine:
    """No two 0s come in a row.

    Args:
        p: The chance of a 1 after a 1.
    """
    return _binary([(p, 1, 0), (1, 0, 0)])


def even(p: float = 0.5) -> Machine:
    """1s come in pairs.

    Args:
        p: The chance that a pair starts.
    """
    return _binary([(p, 0, 1), (1, 0, 0)])


def periodic(word: Sequence[Symbol]) -> Machine:
    """One word, repeated for ever.

    Args:
        word: Its symbols.

    Examples:
        >>> from compmech import standard
        >>> standard.periodic("0011").statistical_complexity, standard.periodic("0101").n_states
        (2.0, 2)
    """
    symbols = list(word)
    period = next((k for k in range(1, len(symbols)) if symbols[k:] + symbols[:k] == symbols), len(symbols))
    return from_transitions((i, symbols[i], (i + 1) % period, 1) for i in range(period))


def renewal(probabilities: Sequence[float]) -> Machine:
    """It counts the time since the last 1.

    Args:
        probabilities: The chance of a 1 after 0, 1, 2, … zeros. The last value holds from then on.

    Examples:
        >>> from compmech import standard
        >>> standard.renewal([0.5, 0.2, 0.02]).architecture
        'renewal'
    """
    return _binary([(p, min(i + 1, len(probabilities) - 1), 0) for i, p in enumerate(probabilities)])


def reverse_renewal(probabilities: Sequence[float]) -> Machine:
    """It counts the time since the last 0.

    Args:
        probabilities: The chance of a 1 after 0, 1, 2, … ones. The last value holds from then on.
    """
    return _binary([(p, 0, min(i + 1, len(probabilities) - 1)) for i, p in enumerate(probabilities)])


def alternating_renewal(after_zeros: Sequence[float], after_ones: Sequence[float]) -> Machine:
    """It counts the current run, of either symbol.

    Args:
        after_zeros: The chance of a 1 after a run of 1, 2, … zeros. The last value holds from then on.
        after_ones: The same after a run of ones.
    """
    n, m = len(after_zeros), len(after_ones)
    quiet = [(p, min(i + 1, n - 1), n) for i, p in enumerate(after_zeros)]
    return _binary(quiet + [(p, 0, n + min(i + 1, m - 1)) for i, p in enumerate(after_ones)])


def mention_renewal(probabilities: Sequence[float], input_rate: float = 0.05) -> Machine:
    """The memoryless transducer that counts the time since the last input of 1.

    Args:
        probabilities: The chance of a 1 after 0, 1, 2, … steps since that input. The last value holds from then on.
        input_rate: The chance that an input is 1.
    """
    rows = [
        (i, given, output, 0 if given else min(i + 1, len(probabilities) - 1), p if output else 1 - p)
        for i, p in enumerate(probabilities)
        for given in (0, 1)
        for output in (0, 1)
    ]
    return _build(rows, (0, 1), input_rate, memoryful=False)


def three_state(quiet: float, active: float, mentioned: float, input_rate: float = 0.05) -> Machine:
    """The paper's commonest transducer.

    Args:
        quiet: The chance of a post after a step with neither a post nor a mention.
        active: The same after a post without a mention.
        mentioned: The same after a mention.
        input_rate: The chance that an input is 1.

    Examples:
        >>> from compmech import standard
        >>> standard.three_state(0.02, 0.3, 0.6).architecture
        'three_state'
    """
    rows = [
        (state, given, output, 2 if given else output, p if output else 1 - p)
        for state, p in enumerate((quiet, active, mentioned))
        for given in (0, 1)
        for output in (0, 1)
    ]
    return _build(rows, (0, 1), input_rate)
