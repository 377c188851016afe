"""Fitting a machine to a caller's sequences."""

import dataclasses
import functools
import math
import warnings
from collections.abc import Iterable
from typing import Any, Literal

import numpy as np
from scipy.special import chdtri

from compmech.errors import InputError
from compmech.machines import reconstruction
from compmech.machines.coding import Coding, Series, series_of
from compmech.machines.histories import MAX_HISTORY, Histories, count_by_fold, find_histories
from compmech.machines.homogenization import Significance, significance
from compmech.machines.machine import Machine, log_loss_of, machine_coding
from compmech.machines.reconstruction import Sweep
from compmech.machines.search import search
from compmech.machines.symbols import Encoded, Symbol, encode, pair_events

_LONGEST_SEARCHED = 10
_FOLDS = 5
_BLOCKS = 20
_MOST_CELLS_AHEAD = 2**22
_FALSE_ALARM = 0.01
_STEADY_GROWTH = 3  # history lengths in a row that each add states


def fit(
    outputs: Any,
    inputs: Any = None,
    *,
    method: Literal["auto", "cssr"] | None = None,
    max_history: int | None = None,
    select: Literal["bic", "cv"] | None = None,
    memoryful: bool = True,
    current_input: bool = True,
    test: Literal["g", "chi2", "ks"] = "g",
    alpha: float = 0.001,
    alphabet: Iterable[Symbol] | None = None,
    input_alphabet: Iterable[Symbol] | None = None,
) -> Machine:
    """Infer the ε-machine of `outputs` or, given `inputs`, the ε-transducer.

    Args:
        outputs: One sequence or a list of them. A sequence is a string, or a list or array of integers or strings. A
            list of strings is one sequence if they are single characters, or words of up to 20 characters that recur.
        inputs: For a transducer, sequences of the same lengths.
        method: "cssr" is CSSR, or transCSSR for a transducer. "auto" also searches for hidden states and keeps the
            better machine. That is the default, unless `max_history` is given without `select`.
        max_history: CSSR's history length, up to 32; with `select`, the longest that is tried.
        select: How to choose that length: "bic" or "cv" (cross-validation). With neither this nor `max_history`, BIC
            chooses among the lengths up to 10 that the data can support.
        memoryful: Whether a transducer's state follows past outputs as well as past inputs.
        current_input: Whether its output depends on the input of the same step as well as on the state.
        test: The test that splits states: "g", "chi2" or "ks".
        alpha: That test's threshold. A smaller one gives fewer states.
        alphabet: All the symbols of the outputs, up to 1,024. Give it if they could be mistaken for something else.
        input_alphabet: The same for the inputs.

    Returns:
        The machine. Its `method` says which method won. A warning says when the history is too long for the data, or
        when the machine still grows with it.

    Raises:
        InputError: The data is no sequence of symbols, such as times, a table or missing values; an option is unknown;
            or there are over 2²⁷ counts (distinct histories × symbols × folds).

    Examples:
        >>> fit("0011" * 100)
        <ε-machine: 4 states, alternating_renewal>
        >>> machine = fit(("0" * 11 + "1") * 100)
        >>> machine, machine.method
        (<ε-machine: 12 states, renewal>, 'search')
        >>> coin = np.random.default_rng(0).integers(0, 2, 1000)
        >>> fit(np.roll(coin, 1), coin, memoryful=False, max_history=3)
        <ε-transducer: 2 states, two_state>
    """
    if method not in (None, "auto", "cssr"):
        raise InputError(f"Unknown method {method!r}. Choose 'auto' or 'cssr'.")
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
    if max_history is None:
        longest, select = min(supported, _LONGEST_SEARCHED), select or "bic"
    elif (longest := int(max_history)) > supported:
        warnings.warn(
            f"A history of {longest} is too long for {len(series.events):,} symbols in "
            f"{len(series.fold_of):,} sequence(s), so states may be missed or invented. Try {supported} or less.",
            stacklevel=2,
        )
    n_cells = min(coding.n_symbols ** (longest + 1), len(series.events)) * len(coding.symbol_of)
    # One length more is counted if it can be, to see whether the machine still grows.
    counted = longest + (longest <= supported and n_cells <= _MOST_CELLS_AHEAD)
    histories = find_histories(series, coding, counted)
    counts = count_by_fold(histories, series, coding, counted)
    sweep_to = functools.partial(reconstruction.sweep, histories, counts, series, coding, splitting)
    length, swept = longest, None
    if select == "cv":
        length = _cross_validated_length(series, coding, splitting, longest)
    elif select == "bic":
        swept = sweep_to(longest)
        length = reconstruction.lowest(swept.bic)
    state_counts, successors = reconstruction.reconstruct(histories, counts, series, coding, splitting, length)
    machine = Machine(state_counts, successors, encoded.alphabet, *kind, length, test, float(alpha))
    is_searched = method == "auto" or (method is None and select is not None)
    if is_searched:
        machine = improve_by_search(machine, series)

    if length < counted and (swept is None or length == longest):  # the next length has not been tried
        next_counts = counts[0, : histories.level[length + 2]].astype(float)
        if reconstruction.splits_at(histories, next_counts, coding, splitting, length + 1):
            swept = sweep_to(length + 1)
    if swept is not None and (outgrown_at := _outgrown_at(machine, series, histories, swept)):
        warnings.warn(
            f"The machine is still growing with the history length: CSSR finds {swept.n_states[outgrown_at - 1]:,} "
            f"states at length {outgrown_at}, against these {machine.n_states:,}. Take its states and complexity "
            "as an approximation. Unless the process has no finite machine, this may be settled by "
            + ("more data." if is_searched else "a longer max_history, or by the method 'auto'."),
            stacklevel=2,
        )
    elif max_history is None and length == _LONGEST_SEARCHED and not is_searched:
        warnings.warn(f"The longest history tried, {length}, was the best. Try a longer max_history.", stacklevel=2)
    return machine


def improve_by_search(machine: Machine, series: Series) -> Machine:
    """The search's machine if it scores higher on `series` than CSSR's `machine`, which otherwise stays."""
    found = search(series, machine._coding, machine._counts, machine._successors)
    if found is None:
        return machine
    searched = dataclasses.replace(machine, _counts=found.counts, _successors=found.successors, method="search")
    # The search infers each sequence's first state from its outputs, but a memoryless transducer forecasts from its
    # inputs alone. So with many sequences, the search's machine must also forecast as well as CSSR's.
    must_forecast = not machine.memoryful and len(series.fold_of) > 1
    if must_forecast and _bic(searched, series) > _bic(machine, series):
        return machine
    return machine if searched.shape == machine.shape else searched


def transfer_entropy(outputs: Any, inputs: Any, *, current_input: bool = False, **options: Any) -> float:
    """Measure what the inputs' past tells about the next output, beyond the outputs' own past.

    That the inputs help to forecast the outputs does not show that they cause them.

    Args:
        outputs: As for `fit`.
        inputs: As for `fit`.
        current_input: Whether the input of the same step counts too.
        **options: Any other options of `fit`.

    Returns:
        The log loss of the outputs' ε-machine less that of the ε-transducer, in bits a step.

    Raises:
        InputError: As for `fit`, or `memoryful` is off.

    Examples:
        >>> coin = np.random.default_rng(0).integers(0, 2, 5000)
        >>> round(transfer_entropy(np.roll(coin, 1), coin), 2), round(transfer_entropy(coin, np.roll(coin, 1)), 2)
        (1.0, 0.0)
    """
    if inputs is None or not options.get("memoryful", True):
        raise InputError("Transfer entropy needs the inputs, and a transducer that is memoryful.")
    driven = fit(outputs, inputs, current_input=current_input, **options)
    return max(0.0, fit(outputs, **options).score(outputs).log_loss - driven.score(outputs, inputs).log_loss)


def _bic(machine: Machine, series: Series) -> float:
    return reconstruction.bic_of(log_loss_of(machine, series), len(series.events), machine.n_states, machine._coding)


def _outgrown_at(machine: Machine, series: Series, histories: Histories, swept: Sweep) -> int | None:
    """The first longer history at which CSSR's machine is larger, and not by chance.

    Either it has grown steadily up to there, or it fits better than the false splits of so many histories would.
    """
    chosen, alpha = machine.history_length or 0, machine.alpha or 0
    recent = swept.n_states[max(0, chosen - _STEADY_GROWTH) : chosen + 1]
    if machine.method == "cssr" and np.count_nonzero(np.diff(recent) > 0) == _STEADY_GROWTH:
        return chosen + 1
    freedom = machine._coding.n_givens * (machine._coding.n_outputs - 1)  # of one state
    larger = [
        length for length in range(chosen + 1, len(swept.n_states) + 1) if swept.n_states[length - 1] > machine.n_states
    ]
    log_loss = log_loss_of(machine, series) if larger else math.nan
    for length in larger:
        added_freedom = (swept.n_states[length - 1] - machine.n_states) * freedom
        g_statistic = 2 * math.log(2) * len(series.events) * (log_loss - swept.log_loss[length - 1])
        n_tests = histories.level[length + 1]
        from_false_splits = alpha * n_tests * chdtri(freedom, alpha)
        if g_statistic > chdtri(added_freedom, _FALSE_ALARM / n_tests) + from_false_splits:
            return length
    return None


def _warn_of_odd_data(data: Encoded) -> None:
    """Warn of data that is legal, but is more often a table, a heading or a line break mistaken for symbols."""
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
    histories = find_histories(blocks, coding, max_length, _FOLDS)
    fold_counts = count_by_fold(histories, blocks, coding, max_length, _FOLDS)
    _, log_loss = reconstruction.cross_validate(histories, fold_counts, blocks, coding, test)
    return reconstruction.within_one_standard_error(log_loss)
