"""Saying what a run is doing, and timing it."""

import contextlib
import threading
import time
from collections.abc import Iterator
from typing import TextIO

from compmech.engine.session import Engine

_SECONDS_BETWEEN_LOG_LINES = 15


class Progress:
    def __init__(self, engine: Engine, stream: TextIO | None) -> None:
        self._engine, self._stream = engine, stream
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
        with contextlib.suppress(Exception):  # if Spark is gone, the run itself will say so
            while not finished.wait(1 if live else _SECONDS_BETWEEN_LOG_LINES):
                done, total = self._engine.running_tasks()
                tasks = f", {done} of this step's {total} tasks done" if total else ""
                self.say(f"  {time.monotonic() - began:.0f} s{tasks}", end="" if live else "\n")
