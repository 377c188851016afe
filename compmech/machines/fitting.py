"""Fitting a machine to a caller's sequences, and bootstrap intervals for its measures."""

import math
import warnings
from collections.abc import Iterable
from typing import Any, Literal

import numpy as np

from compmech.errors import InputError
from compmech.machines import reconstruction
from compmech.machines.coding import Coding, Series, series_of
from compmech.machines.histories import MAX_HISTORY, count_histories
from compmech.machines.homogenization import Significance, significance
from compmech.machines.machine import Machine, machine_coding
from compmech.machines.symbols import Encoded, Symbol, encode, pair_events

_LONGEST_SEARCHED = 10
_FOLDS = 5
_BLOCKS = 20


def fit(
    outputs: Any,
    inputs: Any = None,
    *,
    max_history: int | None = None,
    select: Literal["bic", "cv"] | None = None,
    memoryful: bool = True,
    current_input: bool = True,
    test: Literal["g", "chi2", "ks"] = "g",
    alpha: float = 0.001,
    alphabet: Iterable[Symbol] | None = None,
    input_alphabet: Iterable[Symbol] | None = None,
) -> Machine:
    """Reconstruct the ε-machine of `outputs` by CSSR or, given `inputs`, the ε-transducer by transCSSR.

    Each is one sequence or a list of them, as strings, lists or arrays. `max_history` alone fixes the history
    length. With `select` it is the longest tried; with neither, BIC chooses among the lengths the data can support.
    A transducer's state follows past inputs, and past outputs too if `memoryful`; its output depends on the state,
    and on the same step's input too if `current_input`.

    >>> fit("0011" * 100)
    <ε-machine: 4 states, alternating_renewal>
    >>> coin = np.random.default_rng(0).integers(0, 2, 1000)
    >>> fit(np.roll(coin, 1), coin, memoryful=False, max_history=3)
    <ε-transducer: 2 states, two_state>
    """
    if select not in (None, "bic", "cv"):
        raise InputError(f"Unknown way to select the history length: {select!r}. Choose 'bic' or 'cv'.")
    if max_history is not None and max_history not in range(1, MAX_HISTORY + 1):
        raise InputError(f"The history length must be a whole number from 1 to {MAX_HISTORY}, not {max_history}.")
    encoded = encode(outputs, alphabet)
    driving = None if inputs is None else encode(inputs, input_alphabet, "input")
    kind: tuple[tuple | None, bool, bool] = (
        (None, True, False) if driving is None else (driving.alphabet, bool(memoryful), bool(current_input))
    )
    coding = machine_coding(encoded.alphabet, *kind)
    series = series_of(pair_events(encoded, driving), encoded.bounds)
    splitting = significance(test, alpha, len(coding.symbol_of))

    supported = _supported_history(series, coding)
    _warn_of_odd_data(encoded)
    is_searched = max_history is None
    if max_history is None:
        max_history, select = min(supported, _LONGEST_SEARCHED), select or "bic"
    elif max_history > supported:
        warnings.warn(
            f"A history of {max_history} is too long for {len(series.events):,} symbols in "
            f"{len(series.fold_of):,} sequence(s), so states may be missed or invented. Try {supported} or less.",
            stacklevel=2,
        )
    length = int(max_history)
    if select == "cv":
        length = _cross_validated_length(series, coding, splitting, length)
    histories = count_histories(series, coding, length)
    if select == "bic":
        every = np.ones(len(series.fold_of), bool)
        swept = reconstruction.sweep(histories, series, coding, splitting, length, reconstruction.NO_FOLD, every)
        length = reconstruction.lowest(swept.bic)
    if is_searched and length == _LONGEST_SEARCHED:
        warnings.warn(f"The longest history tried, {length}, was the best. Try a longer max_history.", stacklevel=2)
    counts, successors = reconstruction.reconstruct(histories, series, coding, splitting, length)
    return Machine(counts, successors, encoded.alphabet, *kind, length, test, float(alpha))


def _warn_of_odd_data(data: Encoded) -> None:
    """Shapes that are legal, but more often a table, a heading or a line break taken for symbols."""
    lengths = np.diff(data.bounds)
    if len(lengths) > 20 and lengths.max() <= 3:
        warnings.warn(
            f"This is read as {len(lengths):,} sequences of at most {lengths.max()} symbols. If it is a table, "
            "give one column.",
            stacklevel=3,
        )
    if len(data.alphabet) > 2 and len(data.codes) > 50 * len(data.alphabet):
        for code in {data.codes[0], data.codes[-1]}:
            if np.count_nonzero(data.codes == code) == 1:
                warnings.warn(
                    f"The symbol {data.alphabet[code]!r} occurs only at one end. If it is no data, remove it.",
                    stacklevel=3,
                )


def _supported_history(series: Series, coding: Coding) -> int:
    """The longest length at which every possible word could be seen about once, and that fits in a sequence."""
    by_amount = int(math.log(len(series.events), max(2, coding.n_symbols))) - 1
    return max(1, min(by_amount, int(np.diff(series.bounds).max()) - 1))


def _cross_validated_length(series: Series, coding: Coding, test: Significance, max_length: int) -> int:
    bounds = series.bounds
    if len(bounds) <= _BLOCKS:  # too few sequences to hold out whole ones
        bounds = np.union1d(bounds, np.linspace(0, bounds[-1], _BLOCKS + 1).astype(int))
    if len(bounds) <= _FOLDS:
        raise InputError(f"Cross-validation needs at least {_FOLDS} symbols. Give the history length instead.")
    blocks = series_of(series.events, bounds, np.arange(len(bounds) - 1) % _FOLDS)
    histories = count_histories(blocks, coding, max_length, _FOLDS)
    return reconstruction.within_one_standard_error(reconstruction.cross_validate(histories, blocks, coding, test)[1])


def measure_names(machine: Machine) -> tuple[str, ...]:
    shared = ("topological_complexity", "statistical_complexity", "entropy_rate")
    return shared if machine.input_alphabet else (*shared, "excess_entropy", "crypticity")


def bootstrap(
    machine: Machine,
    inputs: Any = None,
    *,
    replicates: int = 200,
    confidence: float = 0.95,
    seed: Any = 0,
) -> dict[str, tuple[float, float]]:
    """Percentile intervals for a fitted machine's measures, by the parametric bootstrap.

    Each replicate is sampled from the machine, as long as its data, and reconstructed anew with the same settings,
    so the intervals include doubt about the states. A transducer needs the `inputs` that it was fitted to.

    >>> from compmech import standard
    >>> low, high = bootstrap(fit(standard.golden_mean().sample(5000, seed=0)), replicates=50)["entropy_rate"]
    >>> low < 2 / 3 < high
    True
    """
    if machine.history_length is None:
        raise InputError("This machine was constructed, so its measures are exact. Bootstrap a fitted one.")
    if replicates < 2 or not 0 < confidence < 1:
        raise InputError("The bootstrap needs at least 2 replicates, and a confidence between 0 and 1.")
    random, names = np.random.default_rng(seed), measure_names(machine)
    length = None if machine.input_alphabet else round(sum(edge.count for edge in machine.edges))
    values = []
    for _ in range(replicates):
        replica = fit(
            machine.sample(length, inputs, seed=random),
            inputs,
            max_history=machine.history_length,
            memoryful=machine.memoryful,
            current_input=machine.current_input,
            test=machine.test,  # type: ignore[arg-type]
            alpha=machine.alpha or 0,
            alphabet=machine.alphabet,
            input_alphabet=machine.input_alphabet,
        )
        values.append([getattr(replica, name) for name in names])
    low, high = np.quantile(values, [(1 - confidence) / 2, (1 + confidence) / 2], axis=0).tolist()
    return dict(zip(names, zip(low, high, strict=True), strict=True))
