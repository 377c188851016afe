"""How far to trust each machine's architecture: is there memory at all, is the label stable, would a placebo get it?"""

from typing import NamedTuple

import numpy as np

from compmech.behavior.drivers.evidence import DriverTests
from compmech.behavior.drivers.placebo import generator_for, without_memory
from compmech.behavior.drivers.verdicts import largest_p_value
from compmech.behavior.paper.history_length import (
    Selected,
    architecture_of,
    best_length,
    coding_and_test,
    day_series,
    select_architecture,
)
from compmech.config import Config
from compmech.machines import reconstruction
from compmech.machines.histories import count_by_fold

_GROUPS = 20  # days are resampled in this many groups, so that their histories are counted only once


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
            select_architecture(model, day_series(model, placebo[0], placebo[1], days.folds), config),
        )
        for model, fitted in selected.items()
    }


def _stability(model: str, fitted: Selected, days: Training, random: np.random.Generator, config: Config) -> float:
    """The share of bootstrap resamples of the days whose machine has the fitted one's architecture."""
    if config.reconstruction.method == "cssr":
        labels = _labels_by_cssr(model, fitted, random, config)
    else:
        draws = random.integers(len(days.folds), size=(config.checks.resamples, len(days.folds)))
        resamples = (day_series(model, days.active[drawn], days.mentioned[drawn], days.folds[drawn]) for drawn in draws)
        labels = [select_architecture(model, series, config) for series in resamples]
    return labels.count(fitted.machine.architecture) / len(labels)


def _labels_by_cssr(model: str, fitted: Selected, random: np.random.Generator, config: Config) -> list[str]:
    """Each resample draws its groups of days anew, and chooses its history length from redrawn folds' scores."""
    n_days, n_resamples, n_folds = len(fitted.training.fold_of), config.checks.resamples, config.selection.folds
    redrawn_folds = random.integers(n_folds, size=(n_resamples, n_folds))
    etv, log_loss = fitted.fold_etv, fitted.fold_log_loss
    lengths = [best_length(etv[:, folds], log_loss[:, folds], config) for folds in redrawn_folds]

    n_groups, (coding, test) = min(_GROUPS, n_days), coding_and_test(model, config)
    grouped = fitted.training._replace(fold_of=(random.permutation(n_days) % n_groups).astype(np.int32))
    group_counts = count_by_fold(fitted.histories, grouped, coding, max(lengths), n_groups)
    copies = random.multinomial(n_groups, np.full(n_groups, 1 / n_groups), n_resamples)  # [resample, group]
    resampled = (copies.astype(float) @ group_counts.reshape(n_groups, -1)).reshape(-1, *group_counts.shape[1:])
    return [
        architecture_of(model, reconstruction.reconstruct(fitted.histories, counts, grouped, coding, test, length)[1])
        for counts, length in zip(resampled, lengths, strict=True)
    ]
