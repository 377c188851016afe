"""In local mode, compile the kernels once while the logs are read, instead of later in every worker at once."""

import atexit
import subprocess
import sys
from collections.abc import Callable

import numpy as np
from pyspark.sql import SparkSession

from compmech.behavior.study import study_user
from compmech.compiled import cache_folder

_DONE = "complete"


def compile_meanwhile(spark: SparkSession) -> Callable[[], object]:
    """Returns a function that waits for it. Should it fail, the workers compile for themselves."""
    folder = cache_folder()
    if folder is None or (folder / _DONE).exists() or not str(spark.sparkContext.master).startswith("local"):
        return lambda: None
    compiler = subprocess.Popen([sys.executable, "-m", __name__], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    atexit.register(compiler.kill)
    return compiler.wait


def compile_kernels() -> None:
    """Fit a toy user, which calls every kernel of the study."""
    active, mentioned = np.random.default_rng(0).random((2, 28, 78)) < 0.1
    for machine in study_user(active, mentioned).machines.values():
        machine.to_json()
    if folder := cache_folder():
        (folder / _DONE).touch()


if __name__ == "__main__":
    compile_kernels()
