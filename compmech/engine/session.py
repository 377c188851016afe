"""The interface of whatever a run computes on. `engines` has a class for each kind."""

import contextlib
import importlib.util
import os
import re
import sys
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import TYPE_CHECKING, Self

from compmech.engine.java import has_jars
from compmech.engine.local import LocalStorage, Storage
from compmech.errors import InputError
from compmech.paths import displayed, is_remote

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

    def check(self) -> None:
        """Refuse what cannot start. A caller may ask early, before the logs are looked through."""
        if not importlib.util.find_spec("pyspark"):
            raise InputError("PySpark is missing. Install `pyspark`, or `pyspark-client` for a Spark Connect server.")
        if is_spark_3() and sys.version_info >= (3, 12) and not importlib.util.find_spec("setuptools"):
            raise InputError("PySpark 3.5 needs setuptools on Python 3.12 and later. Run `pip install setuptools`.")

    def start(self, is_small: bool = False) -> "SparkSession":
        """`is_small` says that the run will be over in seconds, which local Spark is then set up for."""
        if self._spark is None:
            self.check()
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

    def hand_over(self, frame: "DataFrame") -> "DataFrame":
        """The same rows, computed now, for the caller to use after the block has ended."""
        frame.persist().count()
        return frame

    def zipped(self, frame: "DataFrame", first: str, second: str) -> "DataFrame":
        """A row for each place in two columns of lists of equal length, which then hold the items."""
        from pyspark.sql import functions as F

        return frame.select(*frame.drop(first, second).columns, F.inline(F.arrays_zip(first, second)))

    def files_for(self, paths: Iterable[str]) -> Storage:
        """Any remote path is reached through a JVM that this process starts."""
        if not (remote := list(filter(is_remote, paths))):
            return LocalStorage()
        check_reach(remote)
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
        return re.sub(GLOB_MARKS, r"\\\g<0>", self.path_to_write(path))

    def path_to_write(self, path: str) -> str:
        """On Databricks, Python sees a volume as a folder, and Spark takes it by the same name without a scheme."""
        return displayed(path) if path.startswith("file:/Volumes/") else path


def check_reach(paths: Iterable[str]) -> None:
    """Refuse the remote paths for which a JVM of our own would lack the software or the credentials."""
    for path in paths:
        is_the_platforms = path.startswith(("dbfs:", "s3:")) and "HADOOP_CONF_DIR" not in os.environ
        if is_the_platforms or not has_jars():
            raise InputError(
                f"Only Spark itself can reach {path}, but `run` must open its files too. Read the logs with "
                "spark.read or spark.table, and give the DataFrames to compmech.study. Or name a folder that Python "
                "can open, such as /Volumes/... on Databricks."
            )


def release(frame: "DataFrame") -> None:
    with contextlib.suppress(Exception):  # Spark may be gone, and the first error is the one to show
        frame.unpersist()


def running_session() -> "SparkSession | None":
    """One that the caller has started, on any thread."""
    if "pyspark" not in sys.modules:
        return None
    import pyspark
    from pyspark.errors import PySparkRuntimeError
    from pyspark.sql import SparkSession

    with contextlib.suppress(PySparkRuntimeError):
        return SparkSession.active()
    context = getattr(pyspark, "SparkContext", None)  # a Connect client has none
    return SparkSession.builder.getOrCreate() if context and context._active_spark_context else None


def is_spark_3() -> bool:
    import pyspark

    return pyspark.__version__.startswith("3.")
