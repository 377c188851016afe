"""New arrays inside kernels. Numba compiles np.zeros and its kin afresh for each type, which adds many seconds."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np.arrayobj import _empty_nd_impl, _parse_shape


def _maker(typing: Callable[..., Any]) -> Callable[..., np.ndarray]:
    """Callers leave out the first parameter, which is Numba's."""
    return cast(Callable[..., np.ndarray], intrinsic(typing))


def _array_type(shape: Any, dtype: Any) -> Any:
    return types.Array(dtype.dtype, len(shape) if isinstance(shape, types.BaseTuple) else 1, "C")


def _allocate(context: Any, builder: Any, signature: Any, shape: Any) -> Any:
    sizes = _parse_shape(context, builder, signature.args[0], shape)
    return _empty_nd_impl(context, builder, signature.return_type, sizes)


@_maker
def empty(_: Any, shape: Any, dtype: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _allocate(context, builder, signature, arguments[0])._getvalue()

    return _array_type(shape, dtype)(shape, dtype), generate


@_maker
def full(_: Any, shape: Any, value: Any, dtype: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = _allocate(context, builder, signature, arguments[0])
        with cgutils.for_range(builder, array.nitems) as loop:
            context.pack_value(builder, dtype.dtype, arguments[1], builder.gep(array.data, [loop.index]))
        return array._getvalue()

    return _array_type(shape, dtype)(shape, dtype.dtype, dtype), generate
