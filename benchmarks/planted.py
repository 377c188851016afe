"""Random minimal machines with well-separated states, and planted users of the renewal families."""

import itertools
import math

import numpy as np

from compmech import InputError, standard
from compmech.machines.edges import Edge
from compmech.machines.machine import machine_from_edges

KINDS = ("markov", "sofic", "infinite")
SEPARATION = 0.1  # the least total variation between two states' next outputs
RAREST = 0.02  # the least share of time in a state
_LEAST_CHANCE = 0.04


def _markov_table(random, n_states, n_symbols):
    """From one state, give some edges of one symbol a copy of their target, until there are enough."""
    table = np.zeros((1, n_symbols), int)
    while len(table) < n_states:
        state, symbol = random.integers(len(table)), random.integers(n_symbols)
        old = table[state, symbol]
        is_moved = (table == old) & (np.arange(n_symbols) == symbol) & (random.random(table.shape) < 0.5)
        table[is_moved], table[state, symbol] = len(table), len(table)
        table = np.vstack([table, table[old]])
    return table


def _chances(random, allowed, n_inputs):
    """[state, input, output], each state drawn until it is well apart from those before; None if one cannot be."""
    rows = []
    for mask in allowed.reshape(len(allowed), n_inputs, -1):
        draws = random.random((200, *mask.shape)) * mask
        draws /= draws.sum(axis=2, keepdims=True)
        fits = ((draws >= _LEAST_CHANCE) | ~mask).all(axis=(1, 2))
        for row in rows:
            fits &= np.abs(draws - row).sum(axis=2).max(axis=1) / 2 >= SEPARATION
        if not fits.any():
            return None
        rows.append(draws[fits.argmax()])
    return np.array(rows)


def random_machine(random, kind, n_states, n_outputs, n_inputs=1):
    """`markov` has finite order; `sofic` forbids some moves and has infinite order; `infinite` allows every move.

    With several inputs it is a memoryful transducer that sees the current one.
    """
    n_symbols, inputs = n_inputs * n_outputs, range(n_inputs) if n_inputs > 1 else None
    while True:
        shape = (n_states, n_symbols)
        table = _markov_table(random, *shape) if kind == "markov" else random.integers(n_states, size=shape)
        allowed = random.random(shape) > (1.5 / table.size + 0.1 if kind == "sofic" else 0)
        if (kind == "sofic" and allowed.all()) or not allowed.reshape(-1, n_outputs).any(axis=1).all():
            continue
        if not allowed.any(axis=0).all() or (chances := _chances(random, allowed, n_inputs)) is None:
            continue
        edges = [
            Edge(state, inputs and given, output, table[state, given * n_outputs + output], chance, chance)
            for (state, given, output), chance in np.ndenumerate(chances)
            if chance
        ]
        try:
            machine = machine_from_edges(edges, range(n_outputs), inputs, True, bool(inputs))
        except InputError:  # some state cannot be reached
            continue
        if (machine.markov_order < math.inf) == (kind == "markov") and machine.stationary_distribution.min() >= RAREST:
            return machine


def random_cases(count, length, seed, transducers=False):
    """(kind, machine, outputs, inputs), of 2 to 8 states and 2 to 4 symbols; transducers have 2 inputs."""
    random = np.random.default_rng(seed)
    for kind in itertools.islice(itertools.cycle(KINDS), count):
        n_states, n_outputs = random.integers(2, 9), random.integers(2, 5)
        machine = random_machine(random, kind, n_states, n_outputs, 1 + transducers)
        inputs = random.integers(2, size=length) if transducers else None
        yield kind, machine, machine.sample(None if transducers else length, inputs, seed=random), inputs


def planted_user(random, chances, max_order=8):
    """(architecture, machine): the five architectures are equally likely, and `chances(n)` gives n states' P(1)."""
    name = random.choice(["bernoulli", "two_state", "renewal", "reverse_renewal", "alternating_renewal"])
    if name == "bernoulli":
        return name, standard.bernoulli(chances(1)[0])
    zeros = random.integers(2, max_order + 1) if name in ("renewal", "alternating_renewal") else 1
    ones = random.integers(2, max_order + 1) if name in ("reverse_renewal", "alternating_renewal") else 1
    drawn = chances(zeros + ones)
    return name, standard.alternating_renewal(drawn[:zeros][::-1], drawn[zeros:])
