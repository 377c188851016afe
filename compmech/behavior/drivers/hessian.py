"""Linear algebra on the combined model's Hessian. Only upper triangles are written or read: H = Uᵀ U.

LAPACK and BLAS store matrices by columns, so they are given the transpose and told to use its lower triangle.
"""

import functools

import numpy as np
from scipy.linalg import blas, lapack

from compmech.compiled import kernel, unsigned

# Once it has freed a block this large, glibc keeps smaller ones. Mapping each matrix afresh takes a quarter of a fit.
np.empty(2**23, np.uint8)


@kernel
def restricted_sum(information: np.ndarray, precision: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """The Hessian of the coefficients numbered in `kept`, which ascend."""
    n = len(kept)
    hessian = np.zeros((n, n))
    for i in range(n):
        row = unsigned(kept[i])
        for j in range(unsigned(i), unsigned(n)):
            hessian[i, j] = information[row, unsigned(kept[j])] + precision[row, unsigned(kept[j])]
    return hessian


def cholesky(matrix: np.ndarray) -> np.ndarray:
    """U, in the memory of `matrix`."""
    factor, failed = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True, clean=False)
    if failed:
        raise ArithmeticError("the combined model's normal equations are singular")
    return factor.T


def inverse(matrix: np.ndarray) -> np.ndarray:
    """Overwrites `matrix`, and returns both triangles."""
    return inverse_block(cholesky(matrix), 0, len(matrix))


def inverse_block(factor: np.ndarray, start: int, size: int) -> np.ndarray:
    """A diagonal block of H⁻¹ = U⁻¹ U⁻ᵀ. Its rows of U⁻¹ depend only on the part of U from `start` on."""
    unit = _unit_rows(size, len(factor) - start)
    rows = blas.dtrsm(1, factor[start:, start:].T, unit, side=1, lower=1, trans_a=1)
    return rows @ rows.T


@functools.cache
def _unit_rows(n_rows: int, n_columns: int) -> np.ndarray:
    return np.eye(n_rows, n_columns, order="F")


def solve(factor: np.ndarray, kept: np.ndarray, right: np.ndarray) -> np.ndarray:
    """H⁻¹ right, where H is over the `kept` coefficients. The solution is 0 for the others."""
    solution = np.zeros(len(right))
    halfway = blas.dtrsv(factor.T, right[kept], lower=True, overwrite_x=True)
    solution[kept] = blas.dtrsv(factor.T, halfway, lower=True, trans=True, overwrite_x=True)
    return solution
