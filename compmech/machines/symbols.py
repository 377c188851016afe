"""Turning what a caller has (strings, lists, arrays; one sequence or many) into checked integer codes."""

import re
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any, NamedTuple

import numpy as np

from compmech.errors import InputError

Symbol = str | int
MAX_ALPHABET = 1024
_LONGEST_WORD = 20
_DATE = re.compile(r"\d{4}[-/]\d\d?[-/]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}")
_EPOCH = re.compile(r"[12]\d{9}(\d{3}){0,3}")  # seconds to nanoseconds since 1970
_MANY_VALUES = 20
_BIN_THEM = "Cut time into equal bins, and give one symbol for each bin, such as 1 if it holds an event and 0 if not."
_SPLIT_AT_GAPS = "Split the data at each gap and pass the pieces as a list of sequences, or give gaps a symbol."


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
        found = sort_alphabet(present, what)
        _refuse_measurements(found, codes, what)
        return Encoded(codes, bounds, found, many)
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
            "If these are measurements, discretize them first, for example with numpy.digitize. "
            f"If they are times: {_BIN_THEM}"
        )
    return alphabet


def refuse_times(texts: Sequence[str] | np.ndarray, what: str) -> None:
    """Refuse dates, and numbers that look like seconds, or their fractions, since 1970."""
    sample = [str(text) for text in (*texts[:50], *texts[-50:])]
    are_epochs = (
        all(map(_EPOCH.fullmatch, sample))
        and len(set(sample)) > 1
        and len({text[0] for text in sample}) == 1
        and max("".join(sample)) > "4"  # sequences over a small alphabet are not times
    )
    if are_epochs or _DATE.match(sample[-1]):
        raise InputError(f"The {what} holds times such as {sample[-1][:40]!r}, which are no symbols. {_BIN_THEM}")


def _refuse_measurements(alphabet: tuple[Symbol, ...], codes: np.ndarray, what: str) -> None:
    """Values that only rise or fall, or hardly recur, are times or measurements, whatever their unit."""
    is_numeric = all(re.fullmatch(r"-?\d+", str(symbol)) for symbol in alphabet)
    if not is_numeric or len(alphabet) < 3:
        return
    n_runs = np.count_nonzero(np.diff(codes)) + 1
    if 2 * len(alphabet) > n_runs and (len(alphabet) > _MANY_VALUES or abs(int(alphabet[0])) >= 10**8):
        raise InputError(
            f"The {what} has {len(alphabet):,} distinct values, such as {alphabet[0]}, that hardly recur, so they "
            f"look like times or measurements. {_BIN_THEM} If they are symbols, pass the alphabet."
        )


def _refuse_container(data: Any, what: str) -> None:
    if isinstance(data, Mapping):
        raise InputError(f"The {what} is a dictionary. Pass one of its values, or `list(data.values())` for all.")
    if isinstance(data, Set):
        raise InputError(f"The {what} is a set, which has no order. Pass a list.")
    if hasattr(data, "columns") and len(data.columns) > 1:
        raise InputError(
            f"The {what} is a table of {len(data.columns):,} columns. Pass one column or, if each row is a sequence, "
            "`table.to_numpy()`."
        )
    if np.ma.is_masked(data):
        raise InputError(f"The {what} has masked values. {_SPLIT_AT_GAPS}")


def _split(data: Any, alphabet: tuple[Symbol, ...] | None, what: str) -> tuple[Sequence[Any], bool]:
    if isinstance(data, str):
        return [data], False
    if not isinstance(data, Iterable):
        raise InputError(f"The {what} must be a string, list or array of symbols, not {type(data).__name__}.")
    _refuse_container(data, what)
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
            refuse_times(items, what)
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
    _refuse_container(sequence, what)
    array = np.asarray(sequence)
    if array.dtype.kind in "Mm" or (array.size and hasattr(array.flat[0], "isoformat")):
        raise InputError(f"The {what} holds times, which are no symbols. {_BIN_THEM}")
    if array.dtype.kind == "O":
        sequence = array.tolist()
        array = np.array(sequence)
    mixed = array.dtype.kind == "U" and isinstance(sequence, list) and not all(isinstance(s, str) for s in sequence)
    if array.ndim != 1 or array.dtype.kind not in "Ubiuf" or mixed:
        raise InputError(f"Each {what} sequence must be a flat list of integers or of strings, with none missing.")
    if array.dtype.kind == "f" and np.isnan(array).any():
        raise InputError(
            f"The {what} has a missing value (NaN) at position {np.isnan(array).argmax() + 1:,}. {_SPLIT_AT_GAPS}"
        )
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
