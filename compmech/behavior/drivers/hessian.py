"""Linear algebra on the combined model's Hessian. Only upper triangles are written or read: H = Uᵀ U."""

import numpy as np
from scipy.linalg import blas, lapack

from compmech.behavior.reductions import add_multiple, dot
from compmech.compiled import kernel, kernel_step

# Once it has freed a block this large, glibc keeps smaller ones. Mapping each matrix afresh takes a quarter of a fit.
np.empty(2**23, np.uint8)


@kernel
def restricted_sum(information: np.ndarray, precision: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """The Hessian of the coefficients numbered in `kept`, which ascend."""
    n = len(kept)
    hessian = np.zeros((n, n))
    for i in range(n):
        row = kept[i]
        for j in range(np.uint64(i), np.uint64(n)):
            hessian[i, j] = information[row, kept[j]] + precision[row, kept[j]]
    return hessian


def cholesky(matrix: np.ndarray) -> np.ndarray:
    """U, in the memory of `matrix`. LAPACK sees the transpose, so it is asked for the lower triangle."""
    factor, failed = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True, clean=False)
    if failed:
        raise ArithmeticError("the combined model's normal equations are singular")
    return factor.T


def inverse(matrix: np.ndarray) -> np.ndarray:
    """Overwrites `matrix`, and returns both triangles."""
    return inverse_block(cholesky(matrix), 0, len(matrix))


def inverse_block(factor: np.ndarray, start: int, size: int) -> np.ndarray:
    """A diagonal block of H⁻¹ = U⁻¹ U⁻ᵀ. Its rows of U⁻¹ depend only on the part of U from `start` on."""
    unit = np.eye(len(factor) - start, size).T
    rows = blas.dtrsm(1, factor[start:, start:].T, unit, side=1, lower=1, trans_a=1, overwrite_b=1)
    return rows @ rows.T


@kernel
def solve(factor: np.ndarray, kept: np.ndarray, right: np.ndarray) -> np.ndarray:
    """H⁻¹ right, where H is over the `kept` coefficients. The solution is 0 for the others."""
    part, solution = np.empty(len(kept)), np.zeros(len(right))
    for i in range(len(kept)):
        part[i] = right[kept[i]]
    _substitute(factor, part)
    for i in range(len(kept)):
        solution[kept[i]] = part[i]
    return solution


@kernel_step
def _substitute(factor: np.ndarray, vector: np.ndarray) -> None:
    for i in range(len(vector)):
        vector[i] /= factor[i, i]
        add_multiple(vector[i + 1 :], -vector[i], factor[i, i + 1 :])
    for i in range(len(vector) - 1, -1, -1):
        vector[i] = (vector[i] - dot(factor[i, i + 1 :], vector[i + 1 :])) / factor[i, i]
