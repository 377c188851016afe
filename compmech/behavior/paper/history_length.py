"""The paper's three machines for one author: cross-validate the history length, then refit."""

import hashlib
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
    histories: Histories


def draw_folds(user_id: str, n_days: int, n_folds: int, seed: int) -> np.ndarray:
    """Each day's fold. Drawn from a hash, since NumPy's generators may change between versions."""
    stream = hashlib.shake_128(f"{seed}:{user_id}".encode()).digest(8 * n_days)
    return np.argsort(np.frombuffer(stream, "<u8"), kind="stable") % n_folds


def day_series(model: str, active: np.ndarray, mentioned: np.ndarray, folds: np.ndarray | None = None) -> Series:
    """Each row of `active[day, bin]` is a sequence of its own."""
    events = active if model == "self" else 2 * mentioned + active
    return series_of(events, np.arange(len(active) + 1) * active.shape[1], folds)


def coding_and_test(model: str, config: Config) -> tuple[Coding, Significance]:
    coding = machine_coding(BINARY, *KINDS[model])
    return coding, significance(config.reconstruction.test, config.reconstruction.alpha, len(coding.symbol_of))


def best_length(fold_etv: np.ndarray, fold_log_loss: np.ndarray, config: Config) -> int:
    """From held-out scores as [history length - 1, fold]."""
    if config.selection.criterion == "etv":
        return reconstruction.lowest(fold_etv.sum(axis=1) / fold_etv.shape[1])
    return reconstruction.within_one_standard_error(fold_log_loss)


def architecture_of(model: str, successors: np.ndarray) -> str:
    return architecture.classify(architecture.graph_of(successors), binary_pairs=model == "self_social")


def select_machine(model: str, training: Series, config: Config) -> Selected:
    coding, test = coding_and_test(model, config)
    histories, fold_counts = _count(training, coding, config)
    etv, log_loss = reconstruction.cross_validate(histories, fold_counts, training, coding, test)
    length, settings = best_length(etv, log_loss, config), config.reconstruction
    fitted = reconstruction.sweep(histories, fold_counts.sum(axis=0), training, coding, test, length)
    machine = Machine(fitted.counts, fitted.successors, BINARY, *KINDS[model], length, settings.test, settings.alpha)
    if settings.method == "auto":
        machine = improve_by_search(machine, training)
    return Selected(machine, etv, log_loss, training, histories)


def select_architecture(model: str, training: Series, config: Config) -> str:
    """The architecture of the machine that `select_machine` gives, with less work."""
    if config.reconstruction.method == "auto":
        return select_machine(model, training, config).machine.architecture
    coding, test = coding_and_test(model, config)
    histories, fold_counts = _count(training, coding, config)
    counts = fold_counts.sum(axis=0)
    fitted = reconstruction.sweep(histories, counts, training, coding, test, config.selection.max_history)
    if fitted.n_states.max() > 1:  # with one state at every length, it does not matter which length is chosen
        length = best_length(*reconstruction.cross_validate(histories, fold_counts, training, coding, test), config)
        fitted = reconstruction.sweep(histories, counts, training, coding, test, length)
    return architecture_of(model, fitted.successors)


def _count(training: Series, coding: Coding, config: Config) -> tuple[Histories, np.ndarray]:
    max_length, n_folds = config.selection.max_history, config.selection.folds
    histories = find_histories(training, coding, max_length, n_folds)
    return histories, count_by_fold(histories, training, coding, max_length, n_folds)
