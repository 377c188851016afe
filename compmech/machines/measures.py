"""Information measures of a unifilar machine, in bits, as functions of plain arrays."""

import warnings

import numpy as np

_DENSE_STATES = 400
_MOST_BELIEF_CELLS = 400_000
_MOST_STEPS = 5_000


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


def excess_entropy(stationary: np.ndarray, emits: np.ndarray, successors: np.ndarray) -> float:
    """E = I[past; future] = Σ over t of (H[output t | the t before] - hμ).

    Beliefs about the state are followed until they are certain, after which they add nothing. Should they
    multiply past a bound, a weighted sample of them is followed instead.

    >>> period_two = np.array([[1.0, 0], [0, 1]]), np.array([[1, -1], [-1, 0]])
    >>> excess_entropy(np.array([0.5, 0.5]), *period_two)
    1.0
    """
    beliefs, weights = stationary[None, :], np.ones(1)
    most_beliefs = max(64, _MOST_BELIEF_CELLS // len(stationary))
    total, idle_steps = 0.0, 0
    for _ in range(_MOST_STEPS):
        term = float(weights @ (entropy(beliefs @ emits) - beliefs @ entropy(emits)))
        total, idle_steps = total + term, idle_steps + 1 if term < 1e-10 else 0
        beliefs, weights = _next_beliefs(beliefs, weights, emits, successors)
        if weights.sum() < 1e-12 or idle_steps > len(stationary):
            break
        if len(weights) > most_beliefs:
            step = weights.sum() / most_beliefs
            copies = np.diff(np.floor(np.cumsum(weights) / step + 0.5), prepend=0)
            beliefs, weights = beliefs[copies > 0], copies[copies > 0] * step
    else:
        warnings.warn(
            f"Excess entropy is still growing after {_MOST_STEPS:,} steps; this is a lower bound.", stacklevel=4
        )
    return max(0.0, total)


def _next_beliefs(
    beliefs: np.ndarray, weights: np.ndarray, emits: np.ndarray, successors: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The distinct beliefs one step on that are still uncertain, and the chance of each."""
    moved = np.zeros((emits.shape[1], *beliefs.shape))
    for state, symbol in zip(*np.nonzero(successors >= 0), strict=True):
        moved[symbol, :, successors[state, symbol]] += weights * beliefs[:, state] * emits[state, symbol]
    joint = moved.reshape(-1, beliefs.shape[1])
    joint = joint[np.count_nonzero(joint, axis=1) > 1]
    chances = joint.sum(axis=1)
    updated = joint / chances[:, None]
    _, first, same = np.unique(updated.round(10), axis=0, return_index=True, return_inverse=True)
    return updated[first], np.bincount(same.ravel(), chances, len(first))
