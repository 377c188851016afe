"""The paper's three machines for one author: cross-validate the history length, then refit."""

import hashlib
from collections.abc import Iterable
from operator import itemgetter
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


def best_lengths(fold_etv: np.ndarray, fold_log_loss: np.ndarray, draws: list[list[int]], config: Config) -> list[int]:
    """For each draw of folds, from held-out scores as [history length - 1, fold]."""
    if config.selection.criterion == "etv":
        by_length, n_folds = fold_etv.tolist(), fold_etv.shape[1]
        drawn = (map(itemgetter(*folds), by_length) for folds in draws)
        return [reconstruction.lowest([sum(etv) / n_folds for etv in scores]) for scores in drawn]
    return [reconstruction.within_one_standard_error(fold_log_loss[:, folds]) for folds in draws]


def architecture_of(model: str, graph: architecture.Graph) -> str:
    return architecture.classify(graph, binary_pairs=model == "self_social")


def _counted(
    model: str, training: Series, config: Config
) -> tuple[Histories, np.ndarray, Series, Coding, Significance]:
    """What every reconstruction starts from."""
    coding, test = coding_and_test(model, config)
    max_length, n_folds = config.selection.max_history, config.selection.folds
    histories = find_histories(training, coding, max_length, n_folds)
    return histories, count_by_fold(histories, training, coding, max_length, n_folds), training, coding, test


def _best_length(fold_etv: np.ndarray, fold_log_loss: np.ndarray, config: Config) -> int:
    return best_lengths(fold_etv, fold_log_loss, [list(range(config.selection.folds))], config)[0]


def select_machine(model: str, training: Series, config: Config) -> Selected:
    counted, settings = _counted(model, training, config), config.reconstruction
    etv, log_loss = reconstruction.cross_validate(*counted)
    length = _best_length(etv, log_loss, config)
    counts, successors = reconstruction.reconstruct(*counted, length)
    machine = Machine(counts, successors, BINARY, *KINDS[model], length, settings.test, settings.alpha)
    if settings.method == "auto":
        machine = improve_by_search(machine, training)
    return Selected(machine, etv, log_loss, training, histories=counted[0])


def select_architecture(model: str, training: Series, config: Config) -> str:
    """The architecture of the machine that `select_machine` gives. CSSR needs no `Machine` for that."""
    if config.reconstruction.method == "auto":
        return select_machine(model, training, config).machine.architecture
    counted = _counted(model, training, config)
    graphs = [architecture.graph_of(successors) for _, successors in reconstruction.reconstruct_every_length(*counted)]
    has_choice = len(set(graphs)) > 1  # else no score can change the answer
    length = _best_length(*reconstruction.cross_validate(*counted), config) if has_choice else 1
    return architecture_of(model, graphs[length - 1])
