"""Python processes for Sail, which calls our functions on threads that would share one interpreter lock."""

import contextlib
import gc
import importlib
import io
import os
import pickle
import signal
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sized
from typing import Any, TypeVar

import pyarrow as pa

Result = TypeVar("Result")
# What a worker runs, imported ahead of need.
MODULES = ("compmech.pipeline.parsing", "compmech.pipeline.fitting", "compmech.pipeline.timing")
_SPOOL_CODEC = "lz4"
_pool: Any = None  # it stays set, or a task that outlasts Sail's stop would be computed in this process
_scratch: str | None = None
_rows_done: list[int] = []  # of each finished call; threads may append without a lock


@contextlib.contextmanager
def running(cores: int, scratch: str) -> Iterator[None]:
    """With loky, since the standard library's processes would run the caller's script again, or fork its threads.

    They outlive the block, so that a later run in this process finds them warm.
    """
    from loky import get_reusable_executor

    global _pool, _scratch
    one_thread = {"OMP_NUM_THREADS": "1"}  # as Spark's workers have; more would change the last digits of sums
    _pool = get_reusable_executor(cores, timeout=None, initializer=_prepare, initargs=(os.getpid(),), env=one_thread)
    _scratch = scratch
    try:
        _pool.submit(int)  # they start now, while Sail does
        yield
    finally:
        _scratch = None
        _rows_done.clear()


def kill() -> None:
    """Calls that are under way fail, as do any more until workers are started again."""
    _pool.shutdown(kill_workers=True)


def rows_done() -> int:
    """How many rows of tables the workers have been given and have finished."""
    return sum(_rows_done)


def _prepare(parent: int) -> None:
    """Leave an interruption to the parent, and end with it even if it is killed."""

    def end_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()
    for module in MODULES:
        importlib.import_module(module)
    gc.freeze()  # or each full collection goes through all that the libraries hold


def call(function: Callable[..., Result], *arguments: Any) -> Result:
    """In a worker if this process has started any, and else right here, as on Spark's executors."""
    if not _pool:
        return function(*arguments)
    result = _pool.submit(function, *arguments).result()
    tables = (argument for argument in arguments if isinstance(argument, Sized) and hasattr(argument, "columns"))
    _rows_done.append(sum(map(len, tables)))
    return result


def stream(generator: Callable[..., Iterable[Result]], *arguments: Any) -> Iterator[Result]:
    """As `call`. A worker hands its items over in a file, so that no process holds more than one of them."""
    if not _pool:
        yield from generator(*arguments)
        return
    with tempfile.NamedTemporaryFile(dir=_scratch) as spool:
        n_items = call(_spool, spool.name, generator, *arguments)
        with io.BufferedReader(pa.input_stream(spool.name, _SPOOL_CODEC)) as items:
            for _ in range(n_items):
                yield pickle.load(items)


def _spool(path: str, generator: Callable[..., Iterable[Result]], *arguments: Any) -> int:
    n_items = 0
    with pa.output_stream(path, _SPOOL_CODEC) as spool:
        for item in generator(*arguments):
            spool.write(pickle.dumps(item))
            n_items += 1
    return n_items
