"""Turning what a caller has (strings, lists, arrays; one sequence or many) into checked integer codes."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from compmech.errors import InputError

Symbol = str | int
MAX_ALPHABET = 1024
_LONGEST_WORD = 20


class Encoded(NamedTuple):
    codes: np.ndarray  # positions in `alphabet`, all sequences end to end
    bounds: np.ndarray
    alphabet: tuple[Symbol, ...]
    many: bool  # whether the caller gave a collection of sequences


def encode(data: Any, alphabet: Iterable[Symbol] | None = None, what: str = "output") -> Encoded:
    """A list of strings is one sequence of symbols if it is made of single characters or of short, repeated words.

    >>> encode(["ab", "bba"]).bounds.tolist(), encode(["up", "down", "up"], ["up", "down"]).codes.tolist()
    ([0, 2, 5], [1, 0, 1])
    """
    known = None if alphabet is None else sort_alphabet(alphabet, what)
    sequences, many = _split(data, known, what)
    arrays = [_as_array(sequence, what) for sequence in sequences]
    for position, array in enumerate(arrays, 1):
        if len(array) == 0:
            which = f"{what.capitalize()} sequence {position}" if many else f"The {what} sequence"
            raise InputError(f"{which} is empty. Every sequence needs at least one symbol.")
    if len({array.dtype.kind for array in arrays}) > 1:
        raise InputError(f"The {what} mixes text and numbers. Use one kind of symbol.")
    present, codes = _factorize(np.concatenate(arrays) if len(arrays) > 1 else arrays[0])
    bounds = np.cumsum([0, *map(len, arrays)])
    if known is None:
        return Encoded(codes, bounds, sort_alphabet(present, what), many)
    place = {str(symbol): i for i, symbol in enumerate(known)}  # so that "0110" fits the alphabet (0, 1)
    for i, symbol in enumerate(present):
        if str(symbol) not in place:
            step = int(np.argmax(codes == i))
            sequence = int(np.searchsorted(bounds, step, "right"))
            raise InputError(
                f"The {what} symbol {symbol!r} (sequence {sequence}, position {step - bounds[sequence - 1] + 1}) "
                f"is not in the alphabet {list(known)}. Correct the data, or fit with an alphabet that has it."
            )
    return Encoded(np.array([place[str(symbol)] for symbol in present])[codes], bounds, known, many)


def pair_events(outputs: Encoded, inputs: Encoded | None) -> np.ndarray:
    if inputs is None:
        return outputs.codes
    ours, theirs = np.diff(outputs.bounds), np.diff(inputs.bounds)
    if len(ours) != len(theirs):
        raise InputError(
            f"There are {len(theirs)} input sequences but {len(ours)} output sequences. They must pair up."
        )
    for i in np.flatnonzero(ours != theirs)[:1]:
        raise InputError(
            f"Sequence {i + 1} has {theirs[i]:,} inputs but {ours[i]:,} outputs. Their lengths must be equal: "
            "one input for each output."
        )
    return inputs.codes * len(outputs.alphabet) + outputs.codes


def sort_alphabet(symbols: Iterable[Symbol], what: str) -> tuple[Symbol, ...]:
    alphabet = tuple(sorted(set(_as_array(list(symbols), what).tolist())))
    if not 1 <= len(alphabet) <= MAX_ALPHABET:
        raise InputError(
            f"The {what} has {len(alphabet):,} distinct symbols; 1 to {MAX_ALPHABET:,} are supported. "
            "If these are measurements, discretize them first, for example with numpy.digitize."
        )
    return alphabet


def _split(data: Any, alphabet: tuple[Symbol, ...] | None, what: str) -> tuple[Sequence[Any], bool]:
    if isinstance(data, str):
        return [data], False
    if not isinstance(data, Iterable):
        raise InputError(f"The {what} must be a string, list or array of symbols, not {type(data).__name__}.")
    items = np.asarray(data) if hasattr(data, "__array__") else list(data)
    if isinstance(items, np.ndarray) and items.shape[1:] == (1,):  # a column is one sequence
        items = items[:, 0]
    if len(items) == 0 or not isinstance(items[0], Iterable):
        return [items], False
    if isinstance(items[0], str):
        words = set(map(str, items))
        if alphabet is not None:
            are_symbols = words <= set(map(str, alphabet)) or max(map(len, words)) == 1
        else:
            are_symbols = max(map(len, words)) == 1 or _are_repeated_words(words, len(items), what)
        if are_symbols:
            return [items], False
    return list(items), True


def _are_repeated_words(words: set[str], n_items: int, what: str) -> bool:
    if 2 * len(words) > n_items or max(map(len, words)) > _LONGEST_WORD:
        return False
    if len(set().union(*words)) <= 2 or all(word.isdigit() for word in words):
        raise InputError(
            f"Cannot tell whether strings such as {max(words, key=len)[:20]!r} in the {what} are symbols or whole "
            "sequences. Pass the alphabet, or give each sequence as a list."
        )
    return True


def _as_array(sequence: Any, what: str) -> np.ndarray:
    if isinstance(sequence, str):
        return np.frombuffer(sequence.encode("utf-32-le"), "<U1")
    array = np.asarray(sequence)
    if array.dtype.kind == "O":
        sequence = array.tolist()
        array = np.array(sequence)
    mixed = array.dtype.kind == "U" and isinstance(sequence, list) and not all(isinstance(s, str) for s in sequence)
    if array.ndim != 1 or array.dtype.kind not in "Ubiuf" or mixed:
        raise InputError(f"Each {what} sequence must be a flat list of integers or of strings, with none missing.")
    if array.dtype.kind == "f" and (fractional := ~np.isfinite(array) | (array != np.round(array))).any():
        raise InputError(
            f"The {what} holds real values such as {array[fractional][0]}, but machines need discrete symbols. "
            "Discretize it first, for example with numpy.digitize."
        )
    return array if array.dtype.kind == "U" else array.astype(np.int64, copy=False)


def _factorize(values: np.ndarray) -> tuple[list[Symbol], np.ndarray]:
    """The sorted distinct values and each one's position among them, without sorting where they are small."""
    numbers = values.view(np.int32) if values.dtype == np.dtype("U1") else values
    if numbers.dtype.kind == "i" and (lowest := numbers.min()) >= 0 and (highest := numbers.max()) < 2**16:
        occurs = np.array([lowest == 0, True]) if highest == 1 else np.bincount(numbers) > 0
        present = np.flatnonzero(occurs).astype(numbers.dtype).view(values.dtype)
        return present.tolist(), numbers if occurs.all() else (np.cumsum(occurs) - 1).take(numbers)
    present, codes = np.unique(values, return_inverse=True)
    return present.tolist(), codes
