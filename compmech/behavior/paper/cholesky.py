"""Solving small symmetric systems inside kernels. `first[i]` is the first column of row i that is not zero."""

import math

import numpy as np

from compmech.compiled import kernel_part

_LEAST_PIVOT = math.sqrt(np.finfo(float).eps)


@kernel_part
def factorize(matrix: np.ndarray, first: np.ndarray) -> None:
    """Overwrite the lower half with L of L Lᵀ. L stays inside the matrix's outline, such as a band with corners."""
    for i in range(len(first)):
        for j in range(first[i], i + 1):
            rest = matrix[i, j]
            for k in range(max(first[i], first[j]), j):
                rest -= matrix[i, k] * matrix[j, k]
            matrix[i, j] = rest / matrix[j, j] if j < i else math.sqrt(max(rest, _LEAST_PIVOT))


@kernel_part
def solve(factor: np.ndarray, first: np.ndarray, right: np.ndarray, solution: np.ndarray) -> float:
    """Solve L Lᵀ solution = right, and return right · solution."""
    product = 0.0
    for i in range(len(first)):
        rest = right[i]
        for k in range(first[i], i):
            rest -= factor[i, k] * solution[k]
        solution[i] = rest / factor[i, i]
        product += solution[i] ** 2
    for i in range(len(first) - 1, -1, -1):
        solution[i] /= factor[i, i]
        for k in range(first[i], i):
            solution[k] -= factor[i, k] * solution[i]
    return product
