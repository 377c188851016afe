"""Sums for use inside kernels. The compiler may reorder their terms, which lets it add several at once.

The order depends only on the processor and the length, so a machine always gives the same result.
"""

import numpy as np
from numba.extending import register_jitable

# A `kernel_step` whose sums may be reordered.
vector_step = register_jitable(error_model="numpy", _nrt=False, fastmath={"reassoc", "contract"})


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
