"""Helpers for Arrow arrays that the whole reader shares: masks, and conversion to text."""

import contextlib
from collections.abc import Callable, Sequence
from typing import Any

import msgspec
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

TEXT = pa.string()
_JSON = msgspec.json.Encoder(enc_hook=str)


def by_value(values: pa.Array, function: Callable[[Any], Any], kind: pa.DataType = TEXT) -> pa.Array:
    """Apply a Python function once to each distinct value. Nulls stay null."""
    if is_absent(values):
        return pa.nulls(len(values), kind)
    encoded = values.dictionary_encode()
    return pa.array([function(value) for value in encoded.dictionary.to_pylist()], kind).take(encoded.indices)


def is_absent(values: pa.Array) -> bool:
    return values.null_count == len(values)


def mask(flags: pa.Array) -> np.ndarray:
    """An Arrow array of flags as a NumPy mask, in which null counts as false."""
    return (flags.fill_null(False) if flags.null_count else flags).to_numpy(zero_copy_only=False)


def matching(texts: pa.Array, pattern: str) -> np.ndarray:
    return mask(pc.match_substring_regex(texts, pattern))


def holds_only(texts: pa.Array, characters: bytes) -> bool:
    """Whether no text has any other character. It scans the array's bytes once, far faster than a pattern would."""
    return is_absent(texts) or not bytes(texts.buffers()[2] or b"").translate(None, characters)


def only(values: pa.Array, where: np.ndarray) -> pa.Array:
    """The values where the mask is true, and null elsewhere."""
    return values if is_absent(values) or where.all() else pc.if_else(where, values, None)


def is_list(kind: pa.DataType) -> bool:
    return pa.types.is_list(kind) or pa.types.is_large_list(kind) or pa.types.is_fixed_size_list(kind)


def text_of(value: Any) -> str | None:
    """Any value as text. A float too large to be exact keeps its point or exponent, so it is refused as an id."""
    if type(value) is int:
        return str(value)
    if value is None or value != value:
        return None
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return str(int(value))
    if isinstance(value, list | dict):
        try:
            return _JSON.encode(value).decode()
        except (UnicodeError, RecursionError):
            return None
    return str(value).encode(errors="backslashreplace").decode()  # JSON may hold half of an emoji


def texts_of(values: Sequence[Any]) -> pa.Array:
    try:
        return pa.array(values, TEXT, from_pandas=False)
    except (pa.ArrowException, UnicodeError):
        pass
    if set(map(type, values)) <= {int, type(None)}:
        with contextlib.suppress(OverflowError):
            return pa.array(values, pa.int64()).cast(TEXT)
    return pa.array([text_of(value) for value in values], TEXT)


def whole_seconds(timestamps: pa.Array) -> np.ndarray:
    """Epoch seconds, with zero for a null."""
    per_second = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}[timestamps.type.unit]
    return timestamps.cast(pa.int64()).fill_null(0).to_numpy() // per_second


def as_text(values: pa.Array) -> pa.Array:
    """A column of any type as text."""
    kind = values.type
    if pa.types.is_dictionary(kind):
        return as_text(values.dictionary_decode())
    if pa.types.is_timestamp(kind):
        clock = only(pa.array(whole_seconds(values), pa.timestamp("s")), mask(values.is_valid())).cast(TEXT)
        return pc.binary_join_element_wise(clock, "Z" if kind.tz else "", "")
    if pa.types.is_float32(kind) or pa.types.is_float16(kind):  # these lose digits sooner than a double
        exact = 2**24 if pa.types.is_float32(kind) else 2**11
        return by_value(values.cast(pa.float64()), lambda x: f"{x:.6e}" if abs(x) >= exact else text_of(x))
    if pa.types.is_floating(kind):
        return by_value(values, text_of)
    if pa.types.is_nested(kind):
        return pa.array([text_of(value) for value in values.to_pylist()], TEXT)
    try:
        return values.cast(TEXT)
    except pa.ArrowException:  # bytes that are no text, such as a UUID
        return texts_of([value.hex() if isinstance(value, bytes) else value for value in values.to_pylist()])
