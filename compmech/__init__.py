"""What drives a series of events: ε-machines and ε-transducers, for one sequence or for every user in a log."""

import importlib
from typing import TYPE_CHECKING, Any

from compmech.errors import InputError, RunError

if TYPE_CHECKING:
    from compmech.behavior.study import study_user
    from compmech.behavior.timing.one_author import study_times
    from compmech.library.result import Result
    from compmech.library.running import run, study
    from compmech.machines import standard
    from compmech.machines.bayes import evidence
    from compmech.machines.families import architectures
    from compmech.machines.fitting import fit, transfer_entropy
    from compmech.machines.intervals import bootstrap
    from compmech.machines.machine import Machine
    from compmech.storage.changes import changes
    from compmech.storage.results import load_machine, read_table

__version__ = "4.0.0"
__all__ = [
    "InputError",
    "Machine",
    "Result",
    "RunError",
    "architectures",
    "bootstrap",
    "changes",
    "evidence",
    "fit",
    "load_machine",
    "read_table",
    "run",
    "standard",
    "study",
    "study_times",
    "study_user",
    "transfer_entropy",
]

# Loaded on first use, so that importing compmech costs neither Numba nor Spark.
_HOMES = {
    "Machine": "machines.machine",
    "Result": "library.result",
    "architectures": "machines.families",
    "bootstrap": "machines.intervals",
    "changes": "storage.changes",
    "evidence": "machines.bayes",
    "fit": "machines.fitting",
    "load_machine": "storage.results",
    "read_table": "storage.results",
    "run": "library.running",
    "study": "library.running",
    "study_times": "behavior.timing.one_author",
    "study_user": "behavior.study",
    "transfer_entropy": "machines.fitting",
}


def __getattr__(name: str) -> Any:
    if name == "standard":
        return importlib.import_module("compmech.machines.standard")
    if name in _HOMES:
        return getattr(importlib.import_module(f"compmech.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'compmech' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
