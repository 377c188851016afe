"""The paper's three machines for one user: cross-validate the history length, then refit."""

import hashlib
from typing import NamedTuple

import numpy as np

from compmech.config import Config
from compmech.machines import reconstruction
from compmech.machines.coding import Series, series_of
from compmech.machines.fitting import weigh_against_search
from compmech.machines.histories import count_histories
from compmech.machines.homogenization import significance
from compmech.machines.machine import Machine, machine_coding

BINARY = (0, 1)
# Inputs, memoryful, current input. No model of the study sees the bin that it forecasts.
KINDS = {"self": (None, True, False), "social": (BINARY, False, False), "self_social": (BINARY, True, False)}


class Selected(NamedTuple):
    machine: Machine
    fold_etv: np.ndarray  # [history length - 1, fold]
    fold_log_loss: np.ndarray


def draw_folds(user_id: str, n_days: int, n_folds: int, seed: int) -> np.ndarray:
    """Each day's fold. Drawn from a hash, since NumPy's generators may change between versions."""
    stream = hashlib.shake_128(f"{seed}:{user_id}".encode()).digest(8 * n_days)
    return np.argsort(np.frombuffer(stream, "<u8"), kind="stable") % n_folds


def day_series(model: str, active: np.ndarray, mentioned: np.ndarray, folds: np.ndarray | None = None) -> Series:
    """Each row of `active[day, bin]` is a sequence of its own."""
    events = active if model == "self" else 2 * mentioned + active
    return series_of(events, np.arange(len(active) + 1) * active.shape[1], folds)


def select_machine(model: str, training: Series, config: Config) -> Selected:
    coding = machine_coding(BINARY, *KINDS[model])
    test = significance(config.reconstruction.test, config.reconstruction.alpha, len(coding.symbol_of))
    histories = count_histories(training, coding, config.selection.max_history, config.selection.folds)
    etv, log_loss = reconstruction.cross_validate(histories, training, coding, test)
    if config.selection.criterion == "etv":
        length = reconstruction.lowest(etv.mean(axis=1))
    else:
        length = reconstruction.within_one_standard_error(log_loss)
    counts, successors = reconstruction.reconstruct(histories, training, coding, test, length)
    settings = config.reconstruction
    machine = Machine(counts, successors, BINARY, *KINDS[model], length, settings.test, settings.alpha)
    if settings.method == "auto":
        machine = weigh_against_search(machine, training)
    return Selected(machine, etv, log_loss)
