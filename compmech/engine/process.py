"""What an engine changes in the process that starts it, which may be someone's notebook, and putting it back."""

import contextlib
import os
import signal
import sys
import threading
import traceback
from collections.abc import Iterator, Mapping
from typing import Any

from compmech.system import TERMINATIONS


@contextlib.contextmanager
def environment(changes: Mapping[str, str]) -> Iterator[None]:
    """Also undoes what PySpark sets there on connecting, which would break the process's other sessions."""
    before = dict(os.environ)
    os.environ.update(changes)
    try:
        yield
    finally:
        for name in os.environ.keys() - before.keys():
            del os.environ[name]
        os.environ.update(before)


def signal_handlers() -> dict[int, Any]:
    """Those that Python has installed for an interruption."""
    handlers = {int(number): signal.getsignal(number) for number in (signal.SIGINT, *TERMINATIONS)}
    return {number: handler for number, handler in handlers.items() if handler is not None}


def handle_signals(handlers: Mapping[int, Any]) -> None:
    if threading.current_thread() is threading.main_thread():  # no other may
        for number, handler in handlers.items():
            signal.signal(number, handler)


def has_foreign_threads() -> bool:
    """Whether a thread that Python did not start is running Python code."""
    stacks = [frame for thread, frame in sys._current_frames().items() if thread != threading.main_thread().ident]
    roots = ([frame for frame, _ in traceback.walk_stack(stack)][-1] for stack in stacks)
    return any(root.f_code.co_filename != threading.__file__ for root in roots)
