"""How far to trust each machine's architecture: is there memory at all, is the label stable, would a placebo get it?"""

from typing import NamedTuple

import numpy as np

from compmech.behavior.drivers.evidence import DriverTests
from compmech.behavior.drivers.placebo import generator_for, without_memory
from compmech.behavior.drivers.verdicts import largest_p_value
from compmech.behavior.paper.history_length import (
    Selected,
    architecture_of,
    best_lengths,
    coding_and_test,
    day_series,
    select_architecture,
)
from compmech.config import Config
from compmech.machines.architecture import graph_of
from compmech.machines.histories import count_by_fold
from compmech.machines.reconstruction import reconstruct_resamples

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
    census, *randoms = [generator_for(user_id, config.selection.seed, purpose) for purpose in ("census", *selected)]
    stabilities = [
        _stability(model, fitted, days, random, config)
        for (model, fitted), random in zip(selected.items(), randoms, strict=True)
    ]
    posts, mentions = (without_memory(events, days.weekdays, census) for events in (days.active, days.mentioned))
    placebos = day_series(selected, posts, mentions, days.folds)
    labels = [select_architecture(model, series, config) for model, series in placebos.items()]
    p_values = DriverTests(days.active, days.mentioned, days.weekdays, config.calendar.bin_minutes).memory()
    return {
        model: Trust(p_values[model] <= largest_p_value(config.drivers.confidence), stability, label)
        for model, stability, label in zip(selected, stabilities, labels, strict=True)
    }


def _stability(model: str, fitted: Selected, days: Training, random: np.random.Generator, config: Config) -> float:
    """The share of bootstrap resamples of the days whose machine has the fitted one's architecture."""
    if config.reconstruction.method == "cssr":
        labels = _labels_by_cssr(model, fitted, random, config)
    else:
        draws = random.integers(len(days.folds), size=(config.checks.resamples, len(days.folds)))
        resamples = (day_series([model], days.active[i], days.mentioned[i], days.folds[i])[model] for i in draws)
        labels = [select_architecture(model, series, config) for series in resamples]
    return labels.count(fitted.machine.architecture) / len(labels)


def _labels_by_cssr(model: str, fitted: Selected, random: np.random.Generator, config: Config) -> list[str]:
    """Each resample draws its groups of days anew, and chooses its history length from redrawn folds' scores."""
    n_days, n_resamples, n_folds = len(fitted.training.fold_of), config.checks.resamples, config.selection.folds
    redrawn_folds = random.integers(n_folds, size=(n_resamples, n_folds)).tolist()
    lengths = best_lengths(fitted.fold_etv, fitted.fold_log_loss, redrawn_folds, config)

    n_groups, (coding, test) = min(_GROUPS, n_days), coding_and_test(model, config)
    grouped = fitted.training._replace(fold_of=(random.permutation(n_days) % n_groups).astype(np.int32))
    group_counts = count_by_fold(fitted.histories, grouped, coding, max(lengths), n_groups)
    copies = random.multinomial(n_groups, [1 / n_groups] * n_groups, n_resamples)  # [resample, group]
    machines = reconstruct_resamples(fitted.histories, group_counts, grouped, coding, test, copies, lengths)
    return [architecture_of(model, graph_of(successors)) for _, successors in machines]
