"""In local mode, compile the kernels once while the logs are read, instead of later in every worker at once."""

import atexit
import gc
import subprocess
import sys
from collections.abc import Callable, Collection
from pathlib import Path

from compmech.compiled import cache_folder
from compmech.config import MACHINE_MODELS, MODELS

# An empty marker file says that a model's kernels are compiled. It lives in the cache folder of one of these modules.
# Each imports all of its kernels, so a change in any kernel means a new folder, with no markers.
_STUDY, _TIMING = "compmech.behavior.protocol", "compmech.behavior.timing.one_author"
# These families share almost no kernel, so each compiles in its own process. "auto" is the search for hidden states.
_FAMILIES = ((*MACHINE_MODELS, "auto"), ("seasonal", "combined", "checks"), ("timing",))


def _marker(name: str) -> Path | None:
    folder = cache_folder(_TIMING if name == "timing" else _STUDY)
    return folder and folder / name


def compile_meanwhile(models: Collection[str] = MODELS, method: str = "cssr") -> Callable[[], object]:
    """Start compiling, and return a function that waits for it. If it fails, the workers compile for themselves."""
    wanted, compilers = {*models, method, "checks"} if set(models) & set(MACHINE_MODELS) else set(models), []
    for family in _FAMILIES:
        missing = [name for name in family if name in wanted and (marker := _marker(name)) and not marker.exists()]
        if missing:
            command = [sys.executable, "-m", __spec__.name, *missing]
            compilers.append(subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL))
            atexit.register(compilers[-1].kill)
    return lambda: [compiler.wait() for compiler in compilers]


def _compile(names: list[str]) -> None:
    """Fit a toy author, which calls every kernel of those models and methods, and leave a marker for each."""
    gc.disable()  # the compiler makes millions of objects, and this process is about to end
    import numpy as np

    from compmech.behavior.drivers.placebo import placebo_p_values
    from compmech.behavior.study import study_user
    from compmech.behavior.timing.one_author import study_times

    active, mentioned = (np.random.default_rng(0).random((2, 28, 78)) < 0.1).view(np.uint8)
    method = "auto" if "auto" in names else "cssr"
    models = [name for name in names if name in MODELS] + ["self"] * (method == "auto")
    settings = {"models.fit": models, "reconstruction.method": method, "checks.enabled": False}
    if "timing" in names:
        study_times(*(1.7e9 + 600 * np.flatnonzero(events) for events in (active, mentioned)))
    else:
        for machine in study_user(active, mentioned, settings=settings).machines.values():
            machine.to_json()
    if "checks" in names:
        placebo_p_values(active, mentioned, np.arange(28) % 7, 10, np.random.default_rng(0))
    for marker in filter(None, map(_marker, names)):
        marker.touch()


if __name__ == "__main__":
    if sys.argv[1:]:
        _compile(sys.argv[1:])
    else:
        compile_meanwhile()()
