"""In local mode, compile the kernels once while the logs are read, instead of later in every worker at once."""

import atexit
import gc
import subprocess
import sys
from collections.abc import Callable, Collection

from compmech.compiled import cache_folder
from compmech.config import MACHINE_MODELS, MODELS

_STUDY = "compmech.behavior.study"  # it imports every kernel, so a change in any gives the marks a new folder
_FAMILIES = (MACHINE_MODELS, ("seasonal", "combined"))  # they share almost no kernel, so each has its own process


def compile_meanwhile(models: Collection[str] = MODELS) -> Callable[[], object]:
    """Returns a function that waits for it. Should it fail, the workers compile for themselves."""
    folder, compilers = cache_folder(_STUDY), []
    for family in _FAMILIES:
        missing = [model for model in family if folder and model in models and not (folder / model).exists()]
        if missing:
            command = [sys.executable, "-m", __spec__.name, *missing]
            compilers.append(subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL))
            atexit.register(compilers[-1].kill)
    return lambda: [compiler.wait() for compiler in compilers]


def _compile(models: list[str]) -> None:
    """Fit a toy user, which calls every kernel of those models, and leave a mark for each."""
    gc.disable()  # the compiler makes millions of objects, and this process is about to end
    import numpy as np

    from compmech.behavior.study import study_user

    active, mentioned = np.random.default_rng(0).random((2, 28, 78)) < 0.1
    for machine in study_user(active, mentioned, settings={"models.fit": models}).machines.values():
        machine.to_json()
    if folder := cache_folder(_STUDY):
        for model in models:
            (folder / model).touch()


if __name__ == "__main__":
    if sys.argv[1:]:
        _compile(sys.argv[1:])
    else:
        compile_meanwhile()()
