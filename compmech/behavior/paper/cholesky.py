"""Cholesky's method inside kernels, for small symmetric matrices such as a band with corners.

`first[i]` is the first column of row i that is not zero. The factor stays inside that envelope.
"""

import math

import numpy as np

from compmech.compiled import kernel_part, kernel_step, unsigned

_LEAST_PIVOT = math.sqrt(np.finfo(float).eps)


@kernel_step
def factorize(matrix: np.ndarray, first: np.ndarray) -> None:
    """Overwrite the lower half with L of L Lᵀ, its diagonal as reciprocals, which spares later divisions."""
    for i in range(len(first)):
        pivot = matrix[i, i]
        for j in range(first[i], unsigned(i)):
            rest = matrix[i, j]
            for k in range(max(first[i], first[j]), j):
                rest -= matrix[i, k] * matrix[j, k]
            matrix[i, j] = entry = rest * matrix[j, j]
            pivot -= entry * entry
        matrix[i, i] = 1 / math.sqrt(max(pivot, _LEAST_PIVOT))


@kernel_step
def solve(factor: np.ndarray, first: np.ndarray, right: np.ndarray, solution: np.ndarray) -> float:
    """Solve L Lᵀ solution = right, and return right · solution."""
    product = 0.0
    for i in range(len(first)):
        rest = right[i]
        for k in range(first[i], unsigned(i)):
            rest -= factor[i, k] * solution[k]
        solution[i] = rest * factor[i, i]
        product += solution[i] ** 2
    for i in range(len(first) - 1, -1, -1):
        row = unsigned(i)
        solution[row] = known = solution[row] * factor[row, row]
        for k in range(first[row], row):
            solution[k] -= factor[row, k] * known
    return product


@kernel_part
def trace_of_solution(factor: np.ndarray, first: np.ndarray, right: np.ndarray) -> float:
    """tr((L Lᵀ)⁻¹ right), from the lower half of a symmetric `right` that lies inside the envelope.

    Takahashi's recurrence gives the inverse inside the envelope, which is all that is needed of it.
    """
    n = len(first)
    inverse, below, trace = np.empty((n, n)), np.empty(n, np.uint32), 0.0
    for column in range(n - 1, -1, -1):
        j, n_below = unsigned(column), 0
        for row in range(n - 1, column - 1, -1):
            if first[unsigned(row)] <= j:
                below[n_below] = row
                n_below += 1
        for i in below[:n_below]:  # the diagonal comes last, and uses the rest
            rest = factor[j, j] if i == j else 0.0
            for b in range(n_below - 1):
                rest -= factor[below[b], j] * inverse[below[b], i]
            inverse[i, j] = inverse[j, i] = rest * factor[j, j]
            trace += inverse[i, j] * right[i, j] * (1 if i == j else 2)
    return trace
