"""The whole protocol for one user: fit every model on the training days, and score it on the test days."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from compmech.behavior.combined import fit_combined
from compmech.behavior.drivers import Driver, judge_drivers
from compmech.behavior.scores import score_forecasts
from compmech.behavior.seasonal import SeasonalFit, fit_seasonal, training_rate
from compmech.behavior.selection import day_series, draw_folds, select_machine
from compmech.config import MACHINE_MODELS, Config, configure
from compmech.errors import InputError
from compmech.machines.machine import Machine


@dataclass(frozen=True)
class UserStudy:
    """One user's results. The dictionaries are by model, and `drivers` by driver; all are empty if quiescent."""

    status: str
    scores: dict[str, dict[str, float | None]] = field(default_factory=dict)  # etv, score, log_loss and brier
    machines: dict[str, Machine] = field(default_factory=dict)
    cross_validation: dict[str, dict[str, np.ndarray]] = field(default_factory=dict)  # [history length - 1, fold]
    forecasts: dict[str, np.ndarray] = field(default_factory=dict)  # P(active) as [test day, bin]
    seasonality: SeasonalFit | None = None
    responses: dict[str, dict[str, np.ndarray]] = field(default_factory=dict)  # the combined model's curves, by term
    drivers: dict[str, Driver] = field(default_factory=dict)


def study_user(
    active: Any,
    mentioned: Any = None,
    *,
    weekdays: Any = None,
    user_id: str = "",
    settings: Mapping[str, Any] | None = None,
) -> UserStudy:
    """Run the study on one user's 0/1 arrays, each [day, bin] in order of time.

    `weekdays` gives each day's weekday (Monday is 0); by default the days are consecutive and start on a Monday.
    `user_id` only seeds the folds, and `settings` takes the configuration's keys.

    >>> from compmech import standard
    >>> days = standard.renewal([0.5, 0.2, 0.02]).sample(308 * 78, seed=1).reshape(308, 78)
    >>> result = study_user(days, settings={"selection.criterion": "log_loss"})
    >>> result.machines["self"], result.drivers["self"].significant, result.drivers["clock"].significant
    (<ε-machine: 3 states, renewal>, True, False)
    """
    config = configure(settings)
    active = _binary_days(active, "active")
    mentioned = np.zeros_like(active) if mentioned is None else _binary_days(mentioned, "mentioned")
    if mentioned.shape != active.shape:
        raise InputError(f"`mentioned` has shape {mentioned.shape} but `active` has {active.shape}. They must match.")
    if active.shape[1] != config.calendar.bins_per_day:
        raise InputError(
            f"Each day has {active.shape[1]} bins, but the settings describe {config.calendar.bins_per_day}. Set "
            "calendar.bin_minutes, calendar.day_start and calendar.day_end to match."
        )
    weekdays = np.arange(len(active)) % 7 if weekdays is None else np.asarray(weekdays)
    if weekdays.shape != (len(active),) or not np.isin(weekdays, range(7)).all():
        raise InputError(f"`weekdays` must hold a number from 0 (Monday) to 6 for each of the {len(active)} days.")
    train_days = config.calendar.train_days(len(active))
    if train_days < config.selection.folds:
        raise InputError(
            f"{len(active)} days leave {train_days} for training, fewer than the {config.selection.folds} folds. "
            "Give more days, or lower selection.folds."
        )
    return run_protocol(active, mentioned, weekdays.astype(np.int64), train_days, str(user_id), config)


def _binary_days(values: Any, name: str) -> np.ndarray:
    wanted = f"`{name}` must be an array of 0s and 1s with a row for each day."
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{wanted} Its rows differ in length.") from None
    if array.ndim != 2 or not np.isin(array, (0, 1)).all():
        raise InputError(f"{wanted} For counts, pass `counts > 0`; for one long series, `series.reshape(-1, 78)`.")
    return np.array(array, np.uint8, order="C")


def run_protocol(
    active: np.ndarray, mentioned: np.ndarray, weekdays: np.ndarray, train_days: int, user_id: str, config: Config
) -> UserStudy:
    train, test = slice(train_days), slice(train_days, None)
    if np.count_nonzero(active[train]) < config.models.min_active_bins:
        return UserStudy("quiescent")
    wanted, shape = config.models.fit, active[test].shape
    forecasts: dict[str, np.ndarray] = {}

    seasonality = None
    if "seasonal" in wanted:
        seasonality = fit_seasonal(active[train], weekdays[train], config.seasonal)
        forecasts["seasonal"] = seasonality.probabilities[weekdays[test]]

    machines, cross_validation = {}, {}
    folds = draw_folds(user_id, train_days, config.selection.folds, config.selection.seed)
    for model in MACHINE_MODELS if mentioned[train].any() else ("self",):
        if model in wanted:
            selected = select_machine(model, day_series(model, active[train], mentioned[train], folds), config)
            machines[model] = selected.machine
            cross_validation[model] = {"etv": selected.fold_etv, "log_loss": selected.fold_log_loss}
            chances, _ = selected.machine._filter(day_series(model, active[test], mentioned[test]))
            forecasts[model] = chances[:, 1].reshape(shape)

    responses, drivers = {}, {}
    if "combined" in wanted:
        combined = fit_combined(active, mentioned, weekdays, train_days, config.calendar)
        forecasts["combined"], responses = combined.forecasts, combined.responses
        drivers = judge_drivers(active[test], combined, config.drivers.confidence)

    forecasts["constant"], forecasts["silent"] = np.full(shape, training_rate(active[train])), np.zeros(shape)
    scores = score_forecasts(active[test], forecasts)
    return UserStudy("fitted", scores, machines, cross_validation, forecasts, seasonality, responses, drivers)
