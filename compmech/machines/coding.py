"""How the kernels see data: each step is one integer event, `input * n_outputs + output`."""

import functools
from typing import Literal, NamedTuple

import numpy as np

from compmech.compiled import kernel, unsigned

Memory = Literal["output", "input", "both"]


class Coding(NamedTuple):
    """What each event means to one kind of machine."""

    symbol_of: np.ndarray  # what the history remembers of the event
    given_of: np.ndarray  # what the forecast is conditioned on besides the state: the current input, or 0
    output_of: np.ndarray  # what is forecast
    n_symbols: int
    n_givens: int
    n_outputs: int


class Series(NamedTuple):
    """Sequences laid end to end. Nothing runs across the boundary between two."""

    events: np.ndarray  # int32
    bounds: np.ndarray  # int64; sequence i is events[bounds[i]:bounds[i + 1]]
    fold_of: np.ndarray  # int32, one per sequence
    runs: np.ndarray  # uint8; how many steps from this one on have the same event, so that kernels can skip a run


@functools.lru_cache(maxsize=64)
def coding_for(n_inputs: int, n_outputs: int, memory: Memory, current_input: bool) -> Coding:
    events = np.arange(n_inputs * n_outputs, dtype=np.int32)
    inputs, outputs = np.divmod(events, np.int32(n_outputs))
    symbols = {"output": outputs, "input": inputs, "both": events}[memory]
    givens = inputs if current_input else np.zeros_like(inputs)
    return Coding(symbols, givens, outputs, int(symbols.max()) + 1, int(givens.max()) + 1, n_outputs)


def series_of(events: np.ndarray, bounds: np.ndarray, fold_of: np.ndarray | None = None) -> Series:
    """Fix the types, so that each kernel is compiled for one signature only."""
    folds = np.zeros(len(bounds) - 1) if fold_of is None else fold_of
    steps = np.array(events, np.int32).ravel()
    return Series(steps, np.array(bounds, np.int64), np.array(folds, np.int32), _runs(steps))


@kernel
def _runs(events: np.ndarray) -> np.ndarray:
    runs, length, later = np.empty(len(events), np.uint8), 0, -1
    for t in range(len(events) - 1, -1, -1):
        event = events[unsigned(t)]
        length, later = length * (event == later) + 1, event
        runs[unsigned(t)] = min(length, 255)
    return runs
