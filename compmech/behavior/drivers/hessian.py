"""Linear algebra on the combined model's Hessian. Only upper triangles are written or read: H = Uᵀ U.

LAPACK and BLAS store matrices by columns, so they are given the transpose and told to use its lower triangle.
"""

import contextlib
import functools
from collections.abc import Iterator

import numpy as np
from scipy.linalg import blas, lapack
from threadpoolctl import ThreadpoolController

from compmech.compiled import kernel, unsigned, vector_step

# Once it has freed a block this large, glibc keeps smaller ones. Mapping each matrix afresh takes a quarter of a fit.
np.empty(2**23, np.uint8)
_LIBRARIES = ThreadpoolController().lib_controllers


@contextlib.contextmanager
def one_thread() -> Iterator[None]:
    """On matrices this small, more threads only wait for each other. threadpoolctl's own limiter is slow to enter."""
    threaded = [(library, n_threads) for library in _LIBRARIES if (n_threads := library.get_num_threads() or 1) > 1]
    try:
        for library, _ in threaded:
            library.set_num_threads(1)
        yield
    finally:
        for library, n_threads in threaded:
            library.set_num_threads(n_threads)


@kernel
def restricted_sum(information: np.ndarray, precision: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """The Hessian of the coefficients numbered in `kept`, which ascend."""
    n = len(kept)
    hessian, run_end = np.empty((n, n)), np.empty(n, np.int64)
    for i in range(n - 1, -1, -1):
        run_end[i] = run_end[i + 1] if i + 1 < n and kept[i + 1] == kept[i] + 1 else i + 1
    for i in range(n):
        start = i
        while start < n:  # a run of consecutive coefficients is added as vectors
            row, column = kept[i], kept[start]
            target, one, other = hessian[i, start : run_end[start]], information[row, column:], precision[row, column:]
            for j in range(len(target)):
                target[j] = one[j] + other[j]
            start = run_end[start]
    return hessian


def cholesky(matrix: np.ndarray) -> np.ndarray:
    """U, in the memory of `matrix`."""
    factor, failed = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True, clean=False)
    if failed:
        raise ArithmeticError("the combined model's normal equations are singular")
    return factor.T


def cholesky_of_rest(matrix: np.ndarray, corner: np.ndarray) -> np.ndarray:
    """The last diagonal block of U, from that of H and the `corner` of U above it. Overwrites `matrix`."""
    return cholesky(blas.dsyrk(-1, corner.T, 1, matrix.T, lower=True, overwrite_c=True).T)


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


@kernel
def solve(factor: np.ndarray, kept: np.ndarray, right: np.ndarray) -> np.ndarray:
    """H⁻¹ right, where H is over the `kept` coefficients. The solution is 0 for the others."""
    solution, rest = np.zeros(len(right)), np.empty(len(kept))
    for i in range(len(kept)):
        rest[i] = right[kept[i]]
    _substitute(factor, rest)
    for i in range(len(kept)):
        solution[kept[i]] = rest[i]
    return solution


@vector_step
def _substitute(factor: np.ndarray, values: np.ndarray) -> None:
    """Solve with Uᵀ and then with U, in place."""
    n = len(values)
    for i in range(n):
        values[i] = known = values[i] / factor[i, i]
        for j in range(unsigned(i + 1), unsigned(n)):
            values[j] -= known * factor[i, j]
    for i in range(n - 1, -1, -1):
        later = 0.0
        for j in range(unsigned(i + 1), unsigned(n)):
            later += factor[i, j] * values[j]
        values[i] = (values[i] - later) / factor[i, i]
