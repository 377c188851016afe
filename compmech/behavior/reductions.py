"""Vectorized sums for use inside kernels."""

import numpy as np

from compmech.compiled import vector_step

# Adding to one place in memory again and again waits for each sum to be stored. So the terms take turns among lanes.
LANES = 4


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


@vector_step
def sum_of_lanes(sums: np.ndarray, row: int) -> float:
    result = 0.0
    for lane in range(LANES):
        result += sums[row, lane]
    return result
