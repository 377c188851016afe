"""Starting Spark: sized for this machine in local mode, and as spark-submit set it up otherwise."""

import contextlib
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from compmech.errors import InputError, RunError

_INSTALL_JAVA = (
    "Install one with `sudo apt-get install openjdk-17-jdk-headless` (Debian, Ubuntu) or "
    "`brew install openjdk@17` (macOS), or point JAVA_HOME at one."
)
# Reading depends on these.
_REQUIRED = {
    "spark.sql.session.timeZone": "UTC",
    "spark.sql.legacy.parquet.nanosAsLong": "true",  # as pandas writes times
    "spark.sql.parquet.datetimeRebaseModeInRead": "CORRECTED",
    "spark.sql.parquet.int96RebaseModeInRead": "CORRECTED",
}
# No result depends on these, and a value given to spark-submit wins.
_TUNED = {
    # Past 128 groups, Spark collects lists by sorting, which is three times slower. Small tasks bound the memory.
    "spark.sql.objectHashAggregate.sortBased.fallbackThreshold": "131072",
    "spark.sql.files.maxPartitionBytes": "16m",
    "spark.sql.files.openCostInBytes": "256k",
    "spark.sql.adaptive.advisoryPartitionSizeInBytes": "8m",
    "spark.sql.optimizer.canChangeCachedPlanOutputPartitioning": "true",
    "spark.sql.debug.maxToStringFields": "200",  # spares a warning about long plans
    "spark.sql.icu.caseMappings.enabled": "false",  # or Spark 4's first lower() spends seconds building a table
    "spark.sql.codegen.hugeMethodLimit": "8000",  # the JVM does not compile a longer method
}
_JVM_OPTIONS = "-XX:+UseParallelGC -XX:+IgnoreUnrecognizedVMOptions -XX:+UseTransparentHugePages"
_AT_START = {"spark.python.sql.dataFrameDebugging.enabled": "false"}  # it slows the building of every expression


def small_table(spark: SparkSession, rows: Sequence[tuple], schema: str) -> DataFrame:
    """A few rows from the driver. They travel as JSON, since createDataFrame would start Python workers."""
    names = [column.split()[0].strip("`") for column in schema.split(",")]
    text = json.dumps([dict(zip(names, row, strict=True)) for row in rows], default=str)
    return spark.range(1, numPartitions=1).select(F.inline(F.from_json(F.lit(text), f"array<struct<{schema}>>")))


def is_submitted() -> bool:
    return "PYSPARK_GATEWAY_PORT" in os.environ


def is_local(spark: SparkSession) -> bool:
    return str(spark.sparkContext.master).startswith("local")


def check_java() -> None:
    home = os.environ.get("JAVA_HOME")
    java = shutil.which(os.path.join(home, "bin", "java") if home else "java")
    if java is None:
        where = f"JAVA_HOME is {home}, which has none" if home else "none is on the PATH"
        raise InputError(f"Spark needs Java, a JDK 17 or later, but {where}. {_INSTALL_JAVA}")
    answer = subprocess.run([java, "-version"], capture_output=True, text=True, errors="replace")
    version = re.search(r'version "(\d+)', answer.stderr + answer.stdout)
    if answer.returncode or not version or int(version[1]) < 17:
        raise InputError(f"Spark needs Java, a JDK 17 or later, but {java} is older or does not start. {_INSTALL_JAVA}")


def _memory_gigabytes() -> int:
    limit = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with contextlib.suppress(OSError, ValueError):  # there is a number here only in a container with a limit
        limit = min(limit, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return limit // 2**30


def local_builder(cores: int | None = None, memory: str | None = None) -> SparkSession.Builder:
    cores = cores or (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1)
    memory = memory or f"{max(1, min(2 * cores, _memory_gigabytes() // 2))}g"
    os.environ["PYSPARK_PYTHON"] = sys.executable
    os.environ.setdefault("SPARK_LOCAL_IP", "127.0.0.1")
    local = {
        "spark.driver.memory": memory,
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.driver.extraJavaOptions": (f"-Xms{memory} {_JVM_OPTIONS}"),
        "spark.sql.shuffle.partitions": str(16 * cores),
        "spark.python.daemon.module": "compmech.engine.daemon",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
    }
    return (
        SparkSession.builder.master(f"local[{cores}]")
        .appName("compmech")
        .config(map={**local, **_TUNED, **_REQUIRED, **_AT_START})
    )


@contextlib.contextmanager
def spark_session(cores: int | None = None, memory: str | None = None) -> Iterator[SparkSession]:
    """A session that already exists is used as it is, and left running."""
    if existing := SparkSession.getActiveSession():
        yield existing
        return
    if is_submitted():
        if cores or memory:
            raise InputError("--cores and --memory are for local mode. Give resources to spark-submit instead.")
        quiet = {} if os.environ.get("COMPMECH_DEBUG") else {"spark.log.level": "WARN"}
        spark = SparkSession.builder.config(map={**_REQUIRED, **_AT_START, **quiet}).getOrCreate()
        for key, value in _TUNED.items():
            spark.conf.set(key, spark.sparkContext.getConf().get(key, value))
    else:
        check_java()
        spark = _start_quietly(local_builder(cores, memory))
    try:
        yield spark
    finally:
        with contextlib.suppress(Exception):  # the JVM may be gone, and the first error is the one to show
            spark.stop()


def _start_quietly(builder: SparkSession.Builder) -> SparkSession:
    """The JVM keeps the standard error that it starts with, so start it with one that nobody watches."""
    if os.environ.get("COMPMECH_DEBUG"):
        return builder.getOrCreate()
    sys.stderr.flush()
    terminal = os.dup(2)
    with tempfile.TemporaryFile() as log:
        os.dup2(log.fileno(), 2)
        try:
            return builder.getOrCreate()
        except Exception as error:
            log.seek(0)
            said = log.read().decode(errors="replace").strip().splitlines()
            raise RunError("Spark did not start: " + (" ".join(said[:4]) or str(error))) from error
        finally:
            os.dup2(terminal, 2)
            os.close(terminal)
