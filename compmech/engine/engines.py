"""The engines, and the choice among them. PySpark takes a second to import, so none does that before it starts."""

import contextlib
import functools
import os
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, TypeAlias

from compmech.engine.java import check_local_spark, is_submitted
from compmech.engine.local import LocalStorage, Storage
from compmech.engine.session import GLOB_MARKS, Engine, check_reach, is_spark_3, release, running_session
from compmech.errors import InputError
from compmech.paths import displayed, is_remote
from compmech.system import usable_cores

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

    from compmech.engine.holding import Holder

_Session: TypeAlias = "contextlib.AbstractContextManager[SparkSession]"


def choose_engine(
    name: str = "spark", remote: str | None = None, cores: int | None = None, memory: str | None = None
) -> Engine:
    """From the options of `compmech run`. A session that is running in this process is used as it is."""
    if is_submitted() and (remote or name == "sail"):
        raise InputError("spark-submit brings its own Spark. Leave out --remote and --engine, or use `compmech run`.")
    if remote and (name == "sail" or cores or memory):
        raise InputError("With --remote, the server decides how to compute. Leave out --engine, --cores and --memory.")
    if name == "sail" and memory:
        raise InputError("--memory is the size of Java's heap, and Sail has none. Leave it out.")
    if name == "sail":
        return Sail(cores)
    if remote:
        return ConnectServer(remote)
    if session := running_session():
        return engine_of(session)
    return SubmittedSpark(cores, memory) if is_submitted() else LocalSpark(cores, memory)


def engine_of(spark: "SparkSession") -> Engine:
    """On a caller's session."""
    return ConnectServer(spark) if ".connect." in type(spark).__module__ else CallersSpark(spark)


class _SparkWithJvm(Engine):
    """Spark whose driver is a JVM beside this process."""

    tells_tasks = True

    @property
    def is_local(self) -> bool:
        return str(self.spark.sparkContext.master).startswith("local")

    @property
    def cores(self) -> int:
        return self.spark.sparkContext.defaultParallelism

    def running_tasks(self) -> tuple[int, int]:
        if self._spark is None:
            return 0, 0
        tracker = self._spark.sparkContext.statusTracker()
        stages = [stage for stage in map(tracker.getStageInfo, tracker.getActiveStageIds()) if stage]
        return sum(stage.numCompletedTasks for stage in stages), sum(stage.numTasks for stage in stages)

    def keep(self, frame: "DataFrame") -> "DataFrame":
        """Through Java's RDD, which still knows how to compute the rows of an executor that is lost."""
        self._cleanup.callback(release, frame.persist())
        kept = frame._jdf
        return type(frame)(self.spark._jsparkSession.createDataFrame(kept.javaRDD(), kept.schema()), self.spark)

    def zipped(self, frame: "DataFrame", first: str, second: str) -> "DataFrame":
        """Twice as fast as zipping. But Sail, which a Connect server may be, would copy `second` for every item."""
        from pyspark.sql import functions as F

        items = frame.select(*frame.drop(first).columns, F.posexplode(first).alias("compmech_place", first))
        return items.withColumn(second, F.get(second, "compmech_place")).drop("compmech_place")

    def files_for(self, paths: Iterable[str]) -> Storage:
        """Local paths need no JVM, unless Hadoop's settings may give a path without a scheme another meaning."""
        if not any(map(is_remote, paths)) and not is_submitted() and "HADOOP_CONF_DIR" not in os.environ:
            return LocalStorage()
        from compmech.engine.hadoop import HadoopStorage

        return HadoopStorage(self.spark)


class CallersSpark(_SparkWithJvm):
    def __init__(self, spark: "SparkSession") -> None:
        super().__init__()
        self._callers = spark

    def _session(self, is_small: bool) -> _Session:
        return contextlib.nullcontext(self._callers)

    def files_for(self, paths: Iterable[str]) -> Storage:
        """Python's workers would not have the credentials of a Databricks workspace."""
        paths = list(paths)
        check_reach(path for path in paths if path.startswith("dbfs:"))
        return super().files_for(paths)


class _OwnSpark(_SparkWithJvm):
    def __init__(self, cores: int | None = None, memory: str | None = None) -> None:
        super().__init__()
        self._cores, self._memory = cores, memory

    def _session(self, is_small: bool) -> _Session:
        from compmech.engine.classic import spark_session

        return spark_session(self._cores, self._memory, is_small)

    def keep(self, frame: "DataFrame") -> "DataFrame":
        """On one machine no executor is lost. Held as objects, millions of rows would fill Java's heap."""
        from pyspark import StorageLevel

        if not self.is_local:
            return super().keep(frame)
        return frame.localCheckpoint() if is_spark_3() else frame.localCheckpoint(storageLevel=StorageLevel.DISK_ONLY)


class SubmittedSpark(_OwnSpark):
    """As spark-submit has set it up, on a cluster or not."""


class LocalSpark(_OwnSpark):
    """Sized for this machine."""

    is_local = True

    def check(self) -> None:
        super().check()
        check_local_spark()


class ConnectServer(Engine):
    is_local = False
    cores = 32  # the server does not tell, so this is a guess that errs toward more tasks

    def __init__(self, address_or_session: "str | SparkSession") -> None:
        super().__init__()
        self._server = address_or_session

    def _session(self, is_small: bool) -> _Session:
        from compmech.engine.connect import remote_session

        return remote_session(self._server) if isinstance(self._server, str) else contextlib.nullcontext(self._server)

    def keep(self, frame: "DataFrame") -> "DataFrame":
        return self._holder.keep(frame)

    def hand_over(self, frame: "DataFrame") -> "DataFrame":
        return super().hand_over(frame) if self._holder.can_cache else self._holder.keep_for_good(frame)

    @functools.cached_property
    def _holder(self) -> "Holder":
        from compmech.engine.holding import Holder

        return Holder(self.spark, self._cleanup)


class Sail(Engine):
    """A Spark Connect server without a JVM, inside this process."""

    packages = ("pysail",)
    is_local = True

    def __init__(self, cores: int | None = None) -> None:
        super().__init__()
        self._cores = cores or usable_cores()

    def _session(self, is_small: bool) -> _Session:
        from compmech.engine.connect import sail_session

        return sail_session(self._cores)

    @property
    def cores(self) -> int:
        return self._cores

    def keep(self, frame: "DataFrame") -> "DataFrame":
        return frame.localCheckpoint()

    def files_for(self, paths: Iterable[str]) -> Storage:
        if remote := next(filter(is_remote, paths), None):
            raise InputError(f"--engine sail reads and writes local files only, not {remote}. Leave it out.")
        return LocalStorage()

    def refuse_unshared(self, path: str) -> None:
        """Sail writes no file for no rows."""

    def path_to_read(self, path: str) -> str:
        return self.path_to_write(path)

    def path_to_write(self, path: str) -> str:
        if re.search(GLOB_MARKS, path):
            raise InputError(f"Sail cannot write to {displayed(path)}. Choose an --output without any of \\{{}}[]*?")
        return displayed(path)
