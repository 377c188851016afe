"""The interface of whatever a run computes on. `engines` has a class for each kind."""

import contextlib
import importlib.util
import re
import sys
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import TYPE_CHECKING, Self

from compmech.engine.local import LocalStorage, Storage
from compmech.errors import InputError
from compmech.logs.files import displayed, is_remote

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

GLOB_MARKS = r"[\\{}\[\]*?]"


class Engine(ABC):
    """The session starts when it is first needed, and ends with the `with` block unless it is the caller's."""

    packages: tuple[str, ...] = ()  # whose versions a manifest gives beside the usual ones
    tells_tasks = False  # whether `running_tasks` knows

    def __init__(self) -> None:
        self._spark: SparkSession | None = None
        self._cleanup = contextlib.ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._cleanup.close()

    @abstractmethod
    def _session(self, is_small: bool) -> "contextlib.AbstractContextManager[SparkSession]": ...

    @property
    @abstractmethod
    def is_local(self) -> bool:
        """Whether all the work is done on this machine."""

    @property
    @abstractmethod
    def cores(self) -> int: ...

    def check(self) -> None:  # noqa: B027 (most have nothing to check)
        """Refuse now what `start` would refuse only after the logs had been looked through."""

    def start(self, is_small: bool = False) -> "SparkSession":
        """`is_small` says that the run will be over in seconds, which local Spark is then set up for."""
        if self._spark is None:
            _check_pyspark()
            self._spark = self._cleanup.enter_context(self._session(is_small))
        return self._spark

    @property
    def spark(self) -> "SparkSession":
        return self.start()

    def running_tasks(self) -> tuple[int, int]:
        """How many tasks of the current stages are done, and how many there are."""
        return 0, 0

    @abstractmethod
    def keep(self, frame: "DataFrame") -> "DataFrame":
        """The same rows, computed once and held until the block ends, under a plan that is cut short."""

    def _cached(self, frame: "DataFrame") -> "DataFrame":
        """Each use of such a frame repeats its whole plan, so plans that are built on one another grow too large."""
        self._cleanup.callback(_release, frame.persist())
        return frame

    def zipped(self, frame: "DataFrame", first: str, second: str) -> "DataFrame":
        """A row for each place in two columns of lists of equal length, which then hold the items."""
        from pyspark.sql import functions as F

        return frame.select(*frame.drop(first, second).columns, F.inline(F.arrays_zip(first, second)))

    def files_for(self, paths: Iterable[str]) -> Storage:
        if not any(map(is_remote, paths)):
            return LocalStorage()
        from compmech.engine.hadoop import HadoopStorage

        return HadoopStorage(None)

    def refuse_unshared(self, path: str) -> None:
        """Call on finding no file where the engine has written some rows, or none."""
        raise InputError(
            f"Spark wrote to {displayed(path)}, but this process sees nothing there. Give paths that mean the "
            "same on every machine: on shared storage, or mounted alike."
        )

    def path_to_read(self, path: str) -> str:
        """Spark's readers take every path for a glob."""
        return re.sub(GLOB_MARKS, r"\\\g<0>", path)

    def path_to_write(self, path: str) -> str:
        return path


def _release(frame: "DataFrame") -> None:
    with contextlib.suppress(Exception):  # Spark may be gone, and the first error is the one to show
        frame.unpersist()


def is_spark_3() -> bool:
    import pyspark

    return pyspark.__version__.startswith("3.")


def _check_pyspark() -> None:
    if is_spark_3() and sys.version_info >= (3, 12) and not importlib.util.find_spec("setuptools"):
        raise InputError("PySpark 3.5 needs setuptools on Python 3.12 and later. Run `pip install setuptools`.")
