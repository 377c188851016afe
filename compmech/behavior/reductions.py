"""Vectorized sums for use inside kernels."""

import numpy as np

from compmech.compiled import vector_step


@vector_step
def total(values: np.ndarray) -> float:
    result = 0.0
    for i in range(len(values)):
        result += values[i]
    return result


@vector_step
def dot(left: np.ndarray, right: np.ndarray) -> float:
    result = 0.0
    for i in range(len(left)):
        result += left[i] * right[i]
    return result


@vector_step
def add_multiple(target: np.ndarray, factor: float, source: np.ndarray) -> None:
    """target += factor × source, without a temporary array."""
    for i in range(len(source)):
        target[i] += factor * source[i]
