"""Python processes for Sail, which calls our functions on threads that would share one interpreter lock."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from typing import Any, TypeVar

Result = TypeVar("Result")
# What a worker runs. Their parent imports these once, so that no worker does so for itself.
MODULES = ("compmech.pipeline.ingest", "compmech.pipeline.fitting", "compmech.behavior.study")
_pools: dict[int, ProcessPoolExecutor] = {}  # at most one, by its size; a later run in this process finds it warm


def start(cores: int) -> None:
    if cores not in _pools:
        while _pools:
            _pools.popitem()[1].shutdown()
        context = multiprocessing.get_context("forkserver")  # this process has threads, and must not be forked
        context.set_forkserver_preload(list(MODULES))
        _pools[cores] = ProcessPoolExecutor(cores, context, initializer=_serve_parent)
        threading.Thread(target=_pools[cores].submit, args=(int,)).start()  # they start while the run is planned


def _serve_parent() -> None:
    """Leave an interruption to the parent, and end with it even if it is killed."""

    def end_with_parent() -> None:
        multiprocessing.parent_process().join()  # type: ignore[union-attr]
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()


def call(function: Callable[..., Result], *arguments: Any) -> Result:
    """In a worker if this process has started any, and else right here, as on Spark's executors."""
    for pool in _pools.values():
        return pool.submit(function, *arguments).result()
    return function(*arguments)


def stream(generator: Callable[..., Iterable[Result]], *arguments: Any) -> Iterable[Result]:
    """As `call`. A worker hands back all of its items at once."""
    return call(_listed, generator, *arguments) if _pools else generator(*arguments)


def _listed(generator: Callable[..., Iterable[Result]], *arguments: Any) -> list[Result]:
    return list(generator(*arguments))
