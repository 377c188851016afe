"""Information measures of a unifilar machine, in bits, as functions of plain arrays."""

import itertools
import warnings
from collections.abc import Iterator
from random import Random

import numpy as np

_DENSE_STATES = 400
MOST_BELIEFS, _MOST_BELIEF_CELLS = 8_000, 400_000
_MOST_STEPS = 5_000
_CERTAIN = 1 - 1e-9


def entropy(distributions: np.ndarray) -> np.ndarray:
    """H = -Σ p log2 p along the last axis.

    >>> float(entropy(np.array([0.5, 0.25, 0.25, 0])))
    1.5
    """
    return 0.0 - (distributions * np.log2(np.where(distributions > 0, distributions, 1))).sum(axis=-1)


def stationary_distribution(emits: np.ndarray, successors: np.ndarray) -> np.ndarray:
    """The π with π T = π, where `emits[state, symbol]` is the chance of the move to `successors[state, symbol]`.

    >>> stationary_distribution(np.array([[0.5, 0.5], [1, 0]]), np.array([[0, 1], [0, -1]])).round(3)
    array([0.667, 0.333])
    """
    n = len(emits)
    if n == 1:
        return np.ones(1)
    source, symbol = np.nonzero(successors >= 0)
    target, chance = successors[source, symbol], emits[source, symbol]
    if n <= _DENSE_STATES:
        flow = np.bincount(target * n + source, chance, n * n).reshape(n, n)
        others = np.linalg.solve(np.eye(n - 1) - flow[1:, 1:], flow[1:, 0])
    else:
        from scipy import sparse

        moves = sparse.csc_matrix((chance, (target, source)), shape=(n, n))
        others = sparse.linalg.spsolve(sparse.identity(n - 1, format="csc") - moves[1:, 1:], moves[1:, 0].toarray())
    weights = np.concatenate([[1.0], np.maximum(others, 0)])
    return weights / weights.sum()


def entropy_rate(stationary: np.ndarray, joint: np.ndarray) -> float:
    """hμ = Σ π(s) H[output | s, given] in bits per step, from `joint[state, given, output]`, whose states sum to 1.

    >>> entropy_rate(np.array([0.75, 0.25]), np.array([[[0.5, 0.5]], [[1, 0]]]))
    0.75
    """
    uncertainty = entropy(joint.reshape(len(joint), -1)) - entropy(joint.sum(axis=2))
    return max(0.0, float(stationary @ uncertainty))


def excess_entropy(
    stationary: np.ndarray, emits: np.ndarray, successors: np.ndarray, most_beliefs: int = MOST_BELIEFS
) -> float:
    """E = I[past; future] = Σ over t of (H[output t | the t before] - hμ).

    >>> period_two = np.array([[1.0, 0], [0, 1]]), np.array([[1, -1], [-1, 0]])
    >>> excess_entropy(np.array([0.5, 0.5]), *period_two)
    1.0
    """
    terms = list(itertools.islice(_excess_uncertainties(stationary, emits, successors, most_beliefs), _MOST_STEPS))
    if len(terms) == _MOST_STEPS:
        warnings.warn(
            f"Excess entropy is still growing after {_MOST_STEPS:,} steps; this is a lower bound.", stacklevel=4
        )
    return max(0.0, sum(terms))


def block_entropies(stationary: np.ndarray, emits: np.ndarray, successors: np.ndarray, max_length: int) -> np.ndarray:
    """H(L) = Σ over t < L of H[output t | the t before], for L from 0 to `max_length`."""
    gains = np.full(max_length, stationary @ entropy(emits))
    terms = list(itertools.islice(_excess_uncertainties(stationary, emits, successors, MOST_BELIEFS), max_length))
    gains[: len(terms)] += terms
    return np.concatenate([[0.0], np.cumsum(gains)])


def _excess_uncertainties(
    stationary: np.ndarray, emits: np.ndarray, successors: np.ndarray, most_beliefs: int
) -> Iterator[float]:
    """H[output t | the t before] - hμ for t = 0, 1, …, until it has died away.

    Beliefs about the state (mixed states) are followed until they are certain, and then add nothing. Should they
    become too many, an importance sample is followed instead, weighted by each one's entropy, which bounds what it
    can still add.
    """
    beliefs, weights = stationary[None, :], np.ones(1)
    most_beliefs = min(most_beliefs, max(64, _MOST_BELIEF_CELLS // len(stationary)))
    idle_steps, least_kept, random = 0, 0.0, Random(0)
    while weights.sum() >= 1e-12 and idle_steps <= len(stationary):
        term = float(weights @ (entropy(beliefs @ emits) - beliefs @ entropy(emits)))
        yield term
        idle_steps = idle_steps + 1 if term < 1e-10 else 0
        beliefs, weights = _next_beliefs(beliefs, weights, emits, successors)
        if least_kept or len(weights) > most_beliefs:
            entropies = entropy(beliefs)
            least_kept = max(least_kept, weights @ entropies / most_beliefs)
            kept, importance = systematic_resample(weights * entropies, least_kept, random.random())
            beliefs, weights = beliefs[kept], importance / entropies[kept]


def systematic_resample(weights: np.ndarray, least: float, offset: float) -> tuple[np.ndarray, np.ndarray]:
    """Keep the items that weigh at least `least`, and a systematic sample of the rest. Returns a mask and new weights.

    Over `offset`s spread evenly from 0 to 1, each item keeps its weight on average.

    >>> systematic_resample(np.array([5.0, 1, 1, 1, 1]), 2, 0.5)
    (array([ True,  True, False,  True, False]), array([5., 2., 2.]))
    """
    is_heavy = weights >= least
    kept = is_heavy | (np.diff(np.floor(np.cumsum(weights * ~is_heavy) / least + offset), prepend=0) > 0)
    return kept, np.maximum(weights[kept], least)


def _next_beliefs(
    beliefs: np.ndarray, weights: np.ndarray, emits: np.ndarray, successors: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The distinct beliefs one step on that are still uncertain, and the chance of each."""
    moved = np.zeros((emits.shape[1], *beliefs.shape))
    for state, symbol in zip(*np.nonzero(successors >= 0), strict=True):
        moved[symbol, :, successors[state, symbol]] += weights * beliefs[:, state] * emits[state, symbol]
    joint = moved.reshape(-1, beliefs.shape[1])
    joint = joint[joint.max(axis=1) < _CERTAIN * joint.sum(axis=1)]
    chances = joint.sum(axis=1)
    updated = joint / chances[:, None]
    # One key for each belief, since sorting whole rows is slow. Similar beliefs get close keys, which aids sampling.
    keys = (updated.round(10) * np.exp(np.linspace(0, 1, updated.shape[1]))).sum(axis=1)
    _, first, same = np.unique(keys, return_index=True, return_inverse=True)
    return updated[first], np.bincount(same, chances, len(first))
