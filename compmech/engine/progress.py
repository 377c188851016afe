"""Saying what a run is doing, and timing it: a bar in a terminal or a notebook, and plain lines in a log."""

import contextlib
import shutil
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from typing import NamedTuple, TextIO

from compmech.engine import workers
from compmech.engine.session import Engine

_SECONDS_BETWEEN_LOG_LINES, _SECONDS_BETWEEN_REDRAWS = 10.0, 0.5
_BAR = "{desc}: {percentage:3.0f}%|{bar}| {n:,}/{total:,} {unit} [{elapsed}]"
_BAR_WITHOUT_TOTAL = "{desc} [{elapsed}]"


class _Count(NamedTuple):
    done: int = 0
    total: int = 0  # 0 where it is unknown
    unit: str = ""


class Progress:
    def __init__(self, engine: Engine | None, stream: TextIO | None) -> None:
        self._engine, self._stream = engine, stream
        self._is_live = stream is not None and (stream.isatty() or _is_notebook(stream))
        self.timings: dict[str, float] = {}

    def say(self, line: str) -> None:
        if self._stream:
            erase = f"\r{' ' * (shutil.get_terminal_size().columns - 1)}\r" if self._stream.isatty() else ""
            print(erase + line, file=self._stream, flush=True)

    @contextlib.contextmanager
    def stage(self, name: str, description: str, buckets: int = 0) -> Iterator[None]:
        """`buckets` are counted as the workers finish them, on an engine that does not tell its tasks."""
        began, finished, calls_before = time.monotonic(), threading.Event(), workers.calls_done()
        interval = _SECONDS_BETWEEN_REDRAWS if self._is_live else _SECONDS_BETWEEN_LOG_LINES

        def count() -> _Count:
            if self._engine is None:
                return _Count()
            if not self._engine.tells_tasks:
                done = min(workers.calls_done() - calls_before, buckets)
                return _Count(done, buckets, "buckets of authors") if done else _Count()
            with contextlib.suppress(Exception):  # if Spark is gone, the run itself will say so
                return _Count(*self._engine.running_tasks(), "tasks of this step")
            return _Count()

        with self._bar(description) if self._is_live else self._lines(description) as show:

            def watch() -> None:
                while self._stream and not finished.wait(interval):
                    show(count())

            watcher = threading.Thread(target=watch, daemon=True)
            watcher.start()
            try:
                yield
            finally:
                finished.set()
                watcher.join()
        self.timings[name] = round(time.monotonic() - began, 2)

    @contextlib.contextmanager
    def _lines(self, description: str) -> Iterator[Callable[[_Count], None]]:
        began = time.monotonic()

        def show(count: _Count) -> None:
            done = f", {count.done:,} of {count.total:,} {count.unit} done" if count.total else ""
            self.say(f"  {time.monotonic() - began:.0f} s{done}")

        self.say(f"{description} ...")
        yield show

    @contextlib.contextmanager
    def _bar(self, description: str) -> Iterator[Callable[[_Count], None]]:
        with warnings.catch_warnings(action="ignore"):  # a notebook without widgets gets the bar as text
            from tqdm.auto import tqdm

        with tqdm(desc=description, file=self._stream, bar_format=_BAR_WITHOUT_TOTAL, dynamic_ncols=True) as bar:

            def show(count: _Count) -> None:
                bar.n, bar.total, bar.unit = count.done, count.total or None, count.unit
                bar.bar_format = _BAR if count.total else _BAR_WITHOUT_TOTAL
                bar.refresh()

            yield show
            show(_Count())


def _is_notebook(stream: TextIO) -> bool:
    return type(stream).__module__.startswith("ipykernel.")
