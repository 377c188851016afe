"""How far to trust each machine's architecture: is there memory at all, is the label stable, would a placebo get it?"""

from typing import NamedTuple

import numpy as np

from compmech.behavior.drivers.evidence import DriverTests
from compmech.behavior.drivers.placebo import generator_for, without_memory
from compmech.behavior.drivers.verdicts import largest_p_value
from compmech.behavior.paper.history_length import BINARY, KINDS, Selected, day_series, select_machine
from compmech.config import Config
from compmech.machines import architecture, reconstruction
from compmech.machines.histories import count_histories
from compmech.machines.homogenization import significance
from compmech.machines.machine import machine_coding

_GROUPS = 20  # days are resampled in so many groups, which lets their histories be counted only once


class Training(NamedTuple):
    active: np.ndarray
    mentioned: np.ndarray
    weekdays: np.ndarray
    folds: np.ndarray


class Trust(NamedTuple):
    has_memory: bool
    stability: float
    placebo_architecture: str


def check_labels(selected: dict[str, Selected], days: Training, user_id: str, config: Config) -> dict[str, Trust]:
    p_values = DriverTests(days.active, days.mentioned, days.weekdays, config.calendar.bin_minutes).memory()
    random = generator_for(user_id, config.selection.seed, "census")
    placebo = [without_memory(events, days.weekdays, random) for events in (days.active, days.mentioned)]
    return {
        model: Trust(
            p_values[model] <= largest_p_value(config.drivers.confidence),
            _stability(model, fitted, days, generator_for(user_id, config.selection.seed, model), config),
            select_machine(model, day_series(model, placebo[0], placebo[1], days.folds), config).machine.architecture,
        )
        for model, fitted in selected.items()
    }


def _stability(model: str, fitted: Selected, days: Training, random: np.random.Generator, config: Config) -> float:
    if config.reconstruction.method == "cssr":
        labels = _labels_by_cssr(model, fitted, days, random, config)
    else:
        draws = random.integers(len(days.folds), size=(config.checks.resamples, len(days.folds)))
        resamples = (day_series(model, days.active[drawn], days.mentioned[drawn], days.folds[drawn]) for drawn in draws)
        labels = [select_machine(model, series, config).machine.architecture for series in resamples]
    return labels.count(fitted.machine.architecture) / len(labels)


def _labels_by_cssr(
    model: str, fitted: Selected, days: Training, random: np.random.Generator, config: Config
) -> list[str]:
    """Each resample draws its groups of days anew, and chooses its history length from redrawn folds' scores."""
    n_days, n_resamples, n_folds = len(days.folds), config.checks.resamples, config.selection.folds
    redrawn_folds = random.integers(n_folds, size=(n_resamples, n_folds))
    if config.selection.criterion == "etv":
        lengths = [reconstruction.lowest(etv) for etv in fitted.fold_etv.T[redrawn_folds].sum(axis=1)]
    else:
        lengths = [reconstruction.within_one_standard_error(fitted.fold_log_loss[:, folds]) for folds in redrawn_folds]

    n_groups, coding = min(_GROUPS, n_days), machine_coding(BINARY, *KINDS[model])
    series = day_series(model, days.active, days.mentioned, random.permutation(n_days) % n_groups)
    histories = count_histories(series, coding, max(lengths), n_groups)
    copies = random.multinomial(n_groups, np.full(n_groups, 1 / n_groups), n_resamples)
    counts = np.tensordot(copies.astype(float), histories.fold_counts, 1).astype(histories.fold_counts.dtype)
    test = significance(config.reconstruction.test, config.reconstruction.alpha, len(coding.symbol_of))
    labels = []
    for i, length in enumerate(lengths):
        resample = histories._replace(fold_counts=counts[i : i + 1])
        _, successors = reconstruction.reconstruct(resample, series, coding, test, length)
        labels.append(architecture.classify(architecture.graph_of(successors), model == "self_social"))
    return labels
