"""Spark with a JVM of its own: sized for this machine in local mode, and as spark-submit set it up otherwise."""

import contextlib
import os
import sys
import tempfile
import threading
from collections.abc import Iterator
from typing import Any

import pyspark
from pyspark import SparkConf, SparkContext
from pyspark.java_gateway import launch_gateway
from pyspark.sql import SparkSession

from compmech.engine import class_cache
from compmech.engine.java import check_java, is_submitted
from compmech.engine.process import environment, handle_signals, signal_handlers
from compmech.errors import InputError, RunError
from compmech.system import usable_cores, usable_memory

# No result depends on these, and a value given to spark-submit wins.
_TUNED = {
    # Past 128 groups, Spark collects lists by sorting, which is three times slower. Small tasks bound the memory.
    "spark.sql.objectHashAggregate.sortBased.fallbackThreshold": "131072",
    "spark.sql.files.maxPartitionBytes": "16m",
    "spark.sql.files.openCostInBytes": "256k",
    "spark.sql.adaptive.advisoryPartitionSizeInBytes": "8m",
    "spark.sql.optimizer.canChangeCachedPlanOutputPartitioning": "true",
    "spark.sql.requireAllClusterKeysForCoPartition": "false",  # rows in their buckets are joined without a shuffle
    "spark.sql.debug.maxToStringFields": "200",  # spares a warning about long plans
    "spark.sql.icu.caseMappings.enabled": "false",  # or Spark 4's first lower() spends seconds building a table
    "spark.sql.codegen.hugeMethodLimit": "8000",  # the JVM does not compile a longer method
}
_AT_START = {
    "spark.python.sql.dataFrameDebugging.enabled": "false",  # it slows the building of every expression
    # Without these, Spark refuses a Parquet file with a date before 1900, which should only be a stray.
    "spark.sql.parquet.datetimeRebaseModeInRead": "CORRECTED",
    "spark.sql.parquet.int96RebaseModeInRead": "CORRECTED",
}
_LOCAL = {
    "spark.authenticate": "true",  # with a secret that Spark makes up, so that other users cannot use its ports
    "spark.driver.host": "127.0.0.1",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.memory.fraction": "0.4",  # Spark does not count the lists that it collects, so leave them more of the heap
    "spark.python.daemon.module": "compmech.engine.daemon",
    "spark.sql.artifact.isolation.enabled": "false",  # or tasks ask the driver for each class that they generate
    "spark.sql.codegen.cache.maxEntries": "1000",  # one study generates more than the usual 100 classes
    "spark.sql.maxPlanStringLength": "1000",  # plans are written out for a web page that is off
    "spark.sql.ui.explainMode": "simple",
    "spark.ui.enabled": "false",
    "spark.ui.showConsoleProgress": "false",
}
# A small run ends before replanning, the optimizing compiler or a large heap could repay their cost.
_SMALL_RUN = {"spark.sql.adaptive.enabled": "false"}
# Kryo is slower to start than Java's serializer, and quicker for each row that is kept on disk.
_LARGE_RUN = {
    "spark.serializer": "org.apache.spark.serializer.KryoSerializer",
    "spark.kryoserializer.buffer.max": "1g",
    "spark.kryo.referenceTracking": "false",  # or a large table is cleared after every row, at a third of all the time
}
_SMALL_RUN_JVM = "-XX:+UseSerialGC -Xmn192m -XX:TieredStopAtLevel=1 -XX:ReservedCodeCacheSize=256m"
_LARGE_RUN_JVM = (
    "-XX:+UseParallelGC -XX:+IgnoreUnrecognizedVMOptions -XX:+UseTransparentHugePages "
    # By default the optimizing compiler takes as long as the queries, so it gets only the hottest code.
    "-XX:Tier4InvocationThreshold=40000 -XX:Tier4MinInvocationThreshold=5000 -XX:Tier4CompileThreshold=100000 "
    "-XX:Tier4BackEdgeThreshold=200000 -XX:MaxInlineLevel=9 -XX:FreqInlineSize=100 -XX:InlineSmallCode=1000 "
    "-XX:LoopOptsCount=10"
)
_LEAST_HEAP_MIB = 512


def local_settings(cores: int | None = None, memory: str | None = None, is_small: bool = False) -> dict[str, str]:
    cores = cores or usable_cores()
    memory = memory or f"{max(_LEAST_HEAP_MIB, min(2048 * cores, usable_memory() // 2**21))}m"
    jvm_options = [
        f"-Xms{memory} -XX:MetaspaceSize=256m",  # or each step by which either grows costs a full collection
        _SMALL_RUN_JVM if is_small else _LARGE_RUN_JVM,
        *class_cache.jvm_options(),
    ]
    sized = {
        "spark.master": f"local[{cores}]",
        "spark.driver.memory": memory,
        "spark.driver.extraJavaOptions": " ".join(jvm_options),
        "spark.sql.shuffle.partitions": str(cores if is_small else 16 * cores),
    }
    return _TUNED | _AT_START | _LOCAL | sized | (_SMALL_RUN if is_small else _LARGE_RUN)


@contextlib.contextmanager
def spark_session(
    cores: int | None = None, memory: str | None = None, is_small: bool = False
) -> Iterator[SparkSession]:
    with contextlib.ExitStack() as stack:
        stack.callback(handle_signals, signal_handlers())  # PySpark installs its own, and never removes it
        if is_submitted():
            if cores or memory:
                raise InputError("--cores and --memory are for local mode. Give resources to spark-submit instead.")
            spark = _join_submitted()
        else:
            spark = _start_local(local_settings(cores, memory, is_small), stack)
        try:
            yield spark
        finally:
            with contextlib.suppress(Exception):  # the JVM may be gone, and the first error is the one to show
                spark.stop()


def _join_submitted() -> SparkSession:
    quiet = {} if os.environ.get("COMPMECH_DEBUG") else {"spark.log.level": "WARN"}
    spark = SparkSession.builder.config(map={**_AT_START, **quiet}).getOrCreate()
    for key, value in _TUNED.items():
        spark.conf.set(key, spark.sparkContext.getConf().get(key, value))
    return spark


def _start_local(settings: dict[str, str], stack: contextlib.ExitStack) -> SparkSession:
    """The JVM's standard error goes to a file, which is read only if Spark does not start."""
    check_java(pyspark.__version__)
    variables = {"PYSPARK_PYTHON": sys.executable, "SPARK_LOCAL_IP": os.environ.get("SPARK_LOCAL_IP", "127.0.0.1")}
    with environment(variables), tempfile.TemporaryFile() as log:
        try:
            if SparkContext._gateway is None:  # else a session that the caller has stopped has left its JVM
                conf = SparkConf(loadDefaults=False).setAll(list(settings.items()))
                gateway = launch_gateway(conf, {} if os.environ.get("COMPMECH_DEBUG") else {"stderr": log})
                stack.callback(_end_jvm, gateway)
                SparkContext._ensure_initialized(gateway=gateway)
            return SparkSession.builder.appName("compmech").config(map={**settings}).getOrCreate()
        except Exception as error:
            log.seek(0)
            said = log.read().decode(errors="replace").strip().splitlines()
            raise RunError("Spark did not start: " + (" ".join(said[:4]) or str(error))) from error


def _end_jvm(gateway: Any) -> None:
    """PySpark would keep it, with its heap, and the process's next session would inherit our settings."""
    SparkContext._gateway = SparkContext._jvm = SparkContext._active_spark_context = None
    gateway.proc.stdin.close()  # on which it exits
    gateway.shutdown()
    threading.Thread(target=gateway.proc.wait, daemon=True).start()
