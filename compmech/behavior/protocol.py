"""The whole protocol for one author: fit every model on the training days, and score it on the test days."""

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from compmech.behavior.days import training_rate
from compmech.behavior.drivers.combined import fit_combined
from compmech.behavior.drivers.evidence import DriverTests
from compmech.behavior.drivers.placebo import generator_for, placebo_p_values
from compmech.behavior.drivers.verdicts import Driver, judge_drivers
from compmech.behavior.paper.history_length import day_series, draw_folds, select_machine
from compmech.behavior.paper.labels import Training, Trust, check_labels
from compmech.behavior.paper.scores import score_forecasts
from compmech.behavior.paper.seasonal import SeasonalFit, fit_seasonal
from compmech.config import MACHINE_MODELS, Config
from compmech.machines.machine import Machine, forecasts_and_states


@dataclass(frozen=True, eq=False, repr=False)
class UserStudy:
    """The answer of `study_user`. Its dictionaries are empty for an author who posts too little.

    Attributes:
        status: "fitted", or "quiescent" for such an author.
        scores: By model: `etv`, `score`, `log_loss` and `brier`.
        machines: The `Machine` of each model that has one.
        cross_validation: By model: `etv` and `log_loss`, each as [history length - 1, fold].
        forecasts: By model: the chance of a post, as [test day, bin].
        seasonality: The weekly curve's `probabilities` as [weekday, bin], with its `smoothing`, `edf` and `converged`.
        responses: The combined model's curves, by term.
        drivers: By driver, with the columns of the table `drivers` as attributes.
        checks: By model: `has_memory`, `stability` and `placebo_architecture`.
    """

    status: str
    scores: dict[str, dict[str, float | None]] = field(default_factory=dict)
    machines: dict[str, Machine] = field(default_factory=dict)
    cross_validation: dict[str, dict[str, np.ndarray]] = field(default_factory=dict)
    forecasts: dict[str, np.ndarray] = field(default_factory=dict)
    seasonality: SeasonalFit | None = None
    responses: dict[str, dict[str, np.ndarray]] = field(default_factory=dict)
    drivers: dict[str, Driver] = field(default_factory=dict)
    checks: dict[str, Trust] = field(default_factory=dict)

    def __eq__(self, other: object) -> bool:
        names = [part.name for part in fields(self)]
        return isinstance(other, UserStudy) and all(_same(getattr(self, name), getattr(other, name)) for name in names)

    def __repr__(self) -> str:
        facts = [self.status, *(f"{model}: {machine.architecture}" for model, machine in self.machines.items())]
        if self.drivers:
            shown = [name for name, driver in self.drivers.items() if driver.significant]
            facts.append(f"drivers shown: {', '.join(shown) or 'none'}")
        return f"<UserStudy: {'; '.join(facts)}>"


def _same(one: Any, other: Any) -> bool:
    if isinstance(one, dict):
        return one.keys() == other.keys() and all(_same(one[key], other[key]) for key in one)
    if isinstance(one, tuple) and isinstance(other, tuple):
        return all(map(_same, one, other))
    if isinstance(one, np.ndarray):
        return np.array_equal(one, other, equal_nan=one.dtype.kind == "f")
    return bool(one == other)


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

    checks, folds = {}, draw_folds(user_id, train_days, config.selection.folds, config.selection.seed)
    models = [model for model in (MACHINE_MODELS if mentioned[train].any() else ("self",)) if model in wanted]
    seen = day_series(models, active[train], mentioned[train], folds)
    selected = {model: select_machine(model, series, config) for model, series in seen.items()}
    for model, series in day_series(models, active[test], mentioned[test]).items():
        forecasts[model] = forecasts_and_states(selected[model].machine, series)[0][:, 1].reshape(shape)
    if selected and config.checks.enabled:
        training = Training(active[train], mentioned[train], weekdays[train], folds)
        checks = check_labels(selected, training, user_id, config)
    machines = {model: chosen.machine for model, chosen in selected.items()}
    validation = {
        model: {"etv": chosen.fold_etv, "log_loss": chosen.fold_log_loss} for model, chosen in selected.items()
    }

    responses, drivers = {}, {}
    if "combined" in wanted:
        minutes, placebo = config.calendar.bin_minutes, {}
        if config.checks.enabled:
            random = generator_for(user_id, config.selection.seed, "drivers")
            placebo = placebo_p_values(active[train], mentioned[train], weekdays[train], minutes, random)
        tests = DriverTests(active, mentioned, weekdays, minutes).by_driver()
        combined = fit_combined(active, mentioned, weekdays, train_days, config.calendar)
        forecasts["combined"], responses = combined.forecasts, combined.responses
        drivers = judge_drivers(active[test], combined, tests, placebo, config.drivers.confidence)

    forecasts["constant"], forecasts["silent"] = np.full(shape, training_rate(active[train])), np.zeros(shape)
    scores = score_forecasts(active[test], forecasts)
    return UserStudy("fitted", scores, machines, validation, forecasts, seasonality, responses, drivers, checks)
