"""What a run computes on: local Spark, the cluster of spark-submit, a Spark Connect server, or Sail."""

import importlib.util
import os
import re
import sys
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from typing import TYPE_CHECKING, Any, Self

from compmech.engine.java import find_java, is_submitted
from compmech.engine.limits import usable_cores
from compmech.engine.local import LocalStorage, Storage
from compmech.errors import InputError
from compmech.logs.files import displayed, is_remote

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

_GLOB_MARKS = r"[\\{}\[\]*?]"


class Engine:
    """The session starts when it is first needed, and ends with the `with` block unless it is the caller's."""

    def __init__(
        self, name: str = "spark", remote: str | None = None, cores: int | None = None, memory: str | None = None
    ) -> None:
        if is_submitted() and (remote or name == "sail"):
            raise InputError(
                "spark-submit brings its own Spark. Leave out --remote and --engine, or use `compmech run`."
            )
        if remote and (name == "sail" or cores or memory):
            raise InputError(
                "With --remote, the server decides how to compute. Leave out --engine, --cores and --memory."
            )
        if name == "sail" and memory:
            raise InputError("--memory is the size of Java's heap, and Sail has none. Leave it out.")
        self.name, self._remote, self._cores, self._memory = name, remote, cores, memory
        self._spark: SparkSession | None = None
        self._cleanup, self._is_ours = ExitStack(), False

    @classmethod
    def of(cls, spark: "SparkSession") -> "Engine":
        """On a caller's session."""
        _check_pyspark()
        engine = cls()
        engine._spark = spark
        return engine

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._cleanup.close()

    def check(self) -> None:
        """Refuse now what `start` would refuse only after the logs had been looked through."""
        if self.name == "spark" and not self._remote and not is_submitted():
            find_java()

    def start(self, is_small: bool = False) -> "SparkSession":
        """`is_small` says that the run will be over in seconds, which local Spark is then set up for."""
        if self._spark is None:
            _check_pyspark()
            from compmech.engine import classic, connect

            if self.name == "sail":
                session = connect.sail_session(self.cores)
            elif self._remote:
                session = connect.remote_session(self._remote)
            else:
                session = classic.spark_session(self._cores, self._memory, is_small)
            self._spark, self._is_ours = self._cleanup.enter_context(session), True
        return self._spark

    @property
    def spark(self) -> "SparkSession":
        return self.start()

    @property
    def _has_jvm(self) -> bool:
        if self._spark is None:
            return self.name == "spark" and not self._remote
        return ".connect." not in type(self._spark).__module__

    @property
    def is_local(self) -> bool:
        """Whether all the work is done on this machine."""
        if self._spark is None and not is_submitted():
            return not self._remote
        return self.name == "sail" or (self._has_jvm and str(self.spark.sparkContext.master).startswith("local"))

    @property
    def cores(self) -> int:
        """A Spark Connect server does not tell, so there it is a guess that errs toward more tasks."""
        if self.name == "sail":
            return self._cores or usable_cores()
        return self.spark.sparkContext.defaultParallelism if self._has_jvm else 32

    def running_tasks(self) -> tuple[int, int]:
        """How many tasks of the current stages are done, and how many there are; zeros where that is unknown."""
        if self._spark is None or not self._has_jvm:
            return 0, 0
        tracker = self._spark.sparkContext.statusTracker()
        stages = [stage for stage in map(tracker.getStageInfo, tracker.getActiveStageIds()) if stage]
        return sum(stage.numCompletedTasks for stage in stages), sum(stage.numTasks for stage in stages)

    def keep(self, frame: "DataFrame") -> "DataFrame":
        """The same rows, computed once and held until the block ends."""
        if self.is_local and self._is_ours:  # this also cuts the plan short, but could not outlive a lost executor
            return frame.localCheckpoint(**self._checkpoint_options())
        self._cleanup.callback(_release, frame.persist())
        return frame

    def _checkpoint_options(self) -> dict[str, Any]:
        """Held as objects, millions of rows would fill Java's heap, and the collector would keep going through them."""
        import pyspark

        can_choose = self._has_jvm and not pyspark.__version__.startswith("3.")
        return {"storageLevel": pyspark.StorageLevel.DISK_ONLY} if can_choose else {}

    def files_for(self, paths: Iterable[str]) -> Storage:
        """Local paths need no JVM, unless Hadoop's settings may give a path without a scheme another meaning."""
        remote = next(filter(is_remote, paths), None)
        if remote and self.name == "sail":
            raise InputError(f"--engine sail reads and writes local files only, not {remote}. Leave it out.")
        if not remote and not (self._has_jvm and (is_submitted() or "HADOOP_CONF_DIR" in os.environ)):
            return LocalStorage()
        from compmech.engine.hadoop import HadoopStorage

        if self._has_jvm:
            self.start()  # which may turn out to be a caller's Spark Connect session
        return HadoopStorage(self.spark if self._has_jvm else None)

    def refuse_unshared(self, path: str) -> None:
        """Call on finding no file where Spark has written some. Sail writes none for no rows."""
        if self.name != "sail":
            raise InputError(
                f"Spark wrote to {displayed(path)}, but this process sees nothing there. Give paths that mean the "
                "same on every machine: on shared storage, or mounted alike."
            )

    def path_to_read(self, path: str) -> str:
        """Spark's readers take every path for a glob."""
        return self.path_to_write(path) if self.name == "sail" else re.sub(_GLOB_MARKS, r"\\\g<0>", path)

    def path_to_write(self, path: str) -> str:
        if self.name != "sail":
            return path
        if re.search(_GLOB_MARKS, path):
            raise InputError(f"Sail cannot write to {displayed(path)}. Choose an --output without any of \\{{}}[]*?")
        return displayed(path)


def _release(frame: "DataFrame") -> None:
    with suppress(Exception):  # Spark may be gone, and the first error is the one to show
        frame.unpersist()


def _check_pyspark() -> None:
    import pyspark

    if (
        pyspark.__version__.startswith("3.")
        and sys.version_info >= (3, 12)
        and not importlib.util.find_spec("setuptools")
    ):
        raise InputError("PySpark 3.5 needs setuptools on Python 3.12 and later. Run `pip install setuptools`.")
