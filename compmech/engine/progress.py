"""Saying what a run is doing, and timing it."""

import contextlib
import threading
import time
from collections.abc import Iterator
from typing import TextIO

from py4j.protocol import Py4JError
from pyspark.sql import SparkSession

_SECONDS_BETWEEN_LOG_LINES = 15


class Progress:
    def __init__(self, spark: SparkSession, stream: TextIO | None) -> None:
        self._spark, self._stream = spark, stream
        self.timings: dict[str, float] = {}

    def say(self, line: str, end: str = "\n") -> None:
        if self._stream:
            print("\r\x1b[K" * self._stream.isatty() + line, end=end, file=self._stream, flush=True)

    @contextlib.contextmanager
    def stage(self, name: str, description: str) -> Iterator[None]:
        began, finished = time.monotonic(), threading.Event()
        self.say(f"{description} ...")
        watcher = threading.Thread(target=self._watch, args=(began, finished), daemon=True)
        watcher.start()
        try:
            yield
        finally:
            finished.set()
            watcher.join()
            self.say("", end="")
        self.timings[name] = round(time.monotonic() - began, 2)

    def _watch(self, began: float, finished: threading.Event) -> None:
        if self._stream is None:
            return
        live = self._stream.isatty()
        with contextlib.suppress(Py4JError):  # if the JVM is gone, the run itself will say so
            tracker = self._spark.sparkContext.statusTracker()
            while not finished.wait(1 if live else _SECONDS_BETWEEN_LOG_LINES):
                stages = [stage for stage in map(tracker.getStageInfo, tracker.getActiveStageIds()) if stage]
                done, total = sum(stage.numCompletedTasks for stage in stages), sum(stage.numTasks for stage in stages)
                tasks = f", {done} of this step's {total} tasks done" if total else ""
                self.say(f"  {time.monotonic() - began:.0f} s{tasks}", end="" if live else "\n")
