"""In local mode, compile the kernels once while the logs are read, instead of later in every worker at once."""

import atexit
import gc
import subprocess
import sys
from collections.abc import Callable, Collection

from compmech.compiled import cache_folder
from compmech.config import MACHINE_MODELS, MODELS

_STUDY = "compmech.behavior.study"  # it imports every kernel, so a change in any gives the marks a new folder
# They share almost no kernel, so each has its own process. "auto" is the search for hidden states.
_FAMILIES = ((*MACHINE_MODELS, "auto"), ("seasonal", "combined"))


def compile_meanwhile(models: Collection[str] = MODELS, method: str = "cssr") -> Callable[[], object]:
    """Returns a function that waits for it. Should it fail, the workers compile for themselves."""
    folder, compilers = cache_folder(_STUDY), []
    wanted = {*models, method} if set(models) & set(MACHINE_MODELS) else set(models)
    for family in _FAMILIES:
        missing = [name for name in family if folder and name in wanted and not (folder / name).exists()]
        if missing:
            command = [sys.executable, "-m", __spec__.name, *missing]
            compilers.append(subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL))
            atexit.register(compilers[-1].kill)
    return lambda: [compiler.wait() for compiler in compilers]


def _compile(names: list[str]) -> None:
    """Fit a toy user, which calls every kernel of those models and methods, and leave a mark for each."""
    gc.disable()  # the compiler makes millions of objects, and this process is about to end
    import numpy as np

    from compmech.behavior.study import study_user

    active, mentioned = np.random.default_rng(0).random((2, 28, 78)) < 0.1
    settings: dict[str, object] = {"models.fit": [name for name in names if name in MODELS] or ["self"]}
    settings["reconstruction.method"] = "auto" if "auto" in names else "cssr"
    for machine in study_user(active, mentioned, settings=settings).machines.values():
        machine.to_json()
    if folder := cache_folder(_STUDY):
        for name in names:
            (folder / name).touch()


if __name__ == "__main__":
    if sys.argv[1:]:
        _compile(sys.argv[1:])
    else:
        compile_meanwhile()()
