"""Python processes for Sail, which calls our functions on threads that would share one interpreter lock."""

import contextlib
import gc
import importlib
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from compmech.system import is_running

Returned = TypeVar("Returned")
# What a worker runs, imported ahead of need.
MODULES = ("compmech.pipeline.ingest.parsing", "compmech.pipeline.study")
_pool: Any = None  # it stays set, or a task that outlasts Sail's stop would be computed in this process
_calls_done: list[None] = []  # threads may append without a lock


@contextlib.contextmanager
def running(cores: int) -> Iterator[None]:
    """With loky, since the standard library's processes would run the caller's script again, or fork its threads.

    They outlive the block, so that a later run in this process finds them warm.
    """
    from loky import get_reusable_executor

    global _pool
    one_thread = {"OMP_NUM_THREADS": "1"}  # as Spark's workers have; more would change the last digits of sums
    _pool = get_reusable_executor(cores, timeout=None, initializer=_prepare, initargs=(os.getpid(),), env=one_thread)
    try:
        _pool.submit(int)  # they start now, while Sail does
        yield
    finally:
        _calls_done.clear()


def kill() -> None:
    """Calls that are under way fail, as do any more until workers are started again."""
    _pool.shutdown(kill_workers=True)


def calls_done() -> int:
    return len(_calls_done)


def _prepare(parent: int) -> None:
    """Leave an interruption to the parent, and end with it even if it is killed."""

    def end_with_parent() -> None:
        while is_running(parent):
            time.sleep(1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()
    for module in MODULES:
        importlib.import_module(module)
    gc.freeze()  # or each full collection goes through all that the libraries hold


def call(function: Callable[..., Returned], *arguments: Any) -> Returned:
    """In a worker if this process has started any, and else right here, as on Spark's executors."""
    if not _pool:
        return function(*arguments)
    result = _pool.submit(function, *arguments).result()
    _calls_done.append(None)
    return result
