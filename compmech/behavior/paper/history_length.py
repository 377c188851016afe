"""The paper's three machines for one author: cross-validate the history length, then refit."""

import hashlib
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from compmech.config import Config
from compmech.machines import architecture, reconstruction
from compmech.machines.coding import Coding, Series, series_of
from compmech.machines.fitting import improve_by_search
from compmech.machines.histories import Histories, count_by_fold, find_histories
from compmech.machines.homogenization import Significance, significance
from compmech.machines.machine import Machine, machine_coding

BINARY = (0, 1)
# Inputs, memoryful, current input. No model of the study sees the bin that it forecasts.
KINDS = {"self": (None, True, False), "social": (BINARY, False, False), "self_social": (BINARY, True, False)}


class Selected(NamedTuple):
    machine: Machine
    fold_etv: np.ndarray  # [history length - 1, fold]
    fold_log_loss: np.ndarray
    training: Series
    histories: Histories  # of `training`, so that the check of stability need not find them again


class _Fit(NamedTuple):
    counts: np.ndarray  # [state, event]
    successors: np.ndarray  # [state, symbol]
    length: int
    fold_etv: np.ndarray
    fold_log_loss: np.ndarray
    histories: Histories


def draw_folds(user_id: str, n_days: int, n_folds: int, seed: int) -> np.ndarray:
    """Each day's fold. Drawn from a hash, since NumPy's generators may change between versions."""
    stream = hashlib.shake_128(f"{seed}:{user_id}".encode()).digest(8 * n_days)
    return np.argsort(np.frombuffer(stream, "<u8"), kind="stable") % n_folds


def day_series(
    models: Iterable[str], active: np.ndarray, mentioned: np.ndarray, folds: np.ndarray | None = None
) -> dict[str, Series]:
    """By model. Each row of `active[day, bin]` is a sequence of its own, and the transducers share one series."""
    bounds, by_model, paired = np.arange(0, active.size + 1, active.shape[1]), {}, None
    for model in models:
        if model == "self":
            by_model[model] = series_of(active, bounds, folds)
        else:
            by_model[model] = paired = paired or series_of(2 * mentioned + active, bounds, folds)
    return by_model


def coding_and_test(model: str, config: Config) -> tuple[Coding, Significance]:
    coding = machine_coding(BINARY, *KINDS[model])
    return coding, significance(config.reconstruction.test, config.reconstruction.alpha, len(coding.symbol_of))


def best_lengths(fold_etv: np.ndarray, fold_log_loss: np.ndarray, draws: np.ndarray, config: Config) -> list[int]:
    """For each row of folds in `draws`, from held-out scores as [history length - 1, fold]."""
    if config.selection.criterion == "etv":
        return list(map(reconstruction.lowest, (fold_etv.T.take(draws, 0).sum(axis=1) / draws.shape[1]).tolist()))
    return [reconstruction.within_one_standard_error(fold_log_loss[:, folds]) for folds in draws]


def architecture_of(model: str, successors: np.ndarray) -> str:
    return architecture.classify(architecture.graph_of(successors), binary_pairs=model == "self_social")


def _cross_validated_cssr(model: str, training: Series, config: Config) -> _Fit:
    coding, test = coding_and_test(model, config)
    max_length, n_folds = config.selection.max_history, config.selection.folds
    histories = find_histories(training, coding, max_length, n_folds)
    fold_counts = count_by_fold(histories, training, coding, max_length, n_folds)
    etv, log_loss = reconstruction.cross_validate(histories, fold_counts, training, coding, test)
    (length,) = best_lengths(etv, log_loss, np.arange(n_folds)[None], config)
    counts, successors = reconstruction.reconstruct(histories, fold_counts, training, coding, test, length)
    return _Fit(counts, successors, length, etv, log_loss, histories)


def select_machine(model: str, training: Series, config: Config) -> Selected:
    fit, settings = _cross_validated_cssr(model, training, config), config.reconstruction
    machine = Machine(fit.counts, fit.successors, BINARY, *KINDS[model], fit.length, settings.test, settings.alpha)
    if settings.method == "auto":
        machine = improve_by_search(machine, training)
    return Selected(machine, fit.fold_etv, fit.fold_log_loss, training, fit.histories)


def select_architecture(model: str, training: Series, config: Config) -> str:
    """The architecture of the machine that `select_machine` gives. CSSR needs no `Machine` for that."""
    if config.reconstruction.method == "auto":
        return select_machine(model, training, config).machine.architecture
    return architecture_of(model, _cross_validated_cssr(model, training, config).successors)
