import numba
import numpy as np
import pytest

from compmech.arrays import empty, full


@numba.njit
def made(rows):
    return full((rows, 3), -1, np.int32), full(rows, 2, np.float64), full(rows, 1, np.bool_), empty((2, rows), np.int64)


@pytest.mark.parametrize("rows", [0, 5])
def test_arrays_are_made_as_numpy_makes_them(rows):
    *filled, blank = made(rows)
    expected = np.full((rows, 3), -1, np.int32), np.full(rows, 2.0), np.full(rows, True)
    for ours, numpys in zip(filled, expected, strict=True):
        np.testing.assert_array_equal(ours, numpys, strict=True)
    assert (blank.shape, blank.dtype) == ((2, rows), np.int64)


def test_a_negative_size_is_refused():
    with pytest.raises(ValueError, match="negative"):
        made(-1)
