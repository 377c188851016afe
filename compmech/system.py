"""What the operating system provides: cores, memory, processes, a shell and a console."""

import contextlib
import io
import math
import os
import re
import shlex
import signal
import socket
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

import psutil

from compmech.errors import printable

Returned = TypeVar("Returned")
IS_WINDOWS = os.name == "nt"
# Beside Ctrl-C, the ways in which a process is asked to end.
TERMINATIONS = [signal.Signals[name] for name in ("SIGTERM", "SIGBREAK") if hasattr(signal, name)]
_PAUSES = (0.01, 0.05, 0.2, 0.5, 1, 2)  # seconds
_CGROUPS, _OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def _folders(controller: str) -> Iterator[Path]:
    """This process's control group and those above it, in either version of Linux's layout. Any may set a limit."""
    with contextlib.suppress(OSError):  # not Linux
        for line in _OWN_CGROUPS.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if controllers == "" or controller in controllers.split(","):
                own = Path(path.lstrip("/"))
                yield from (_CGROUPS / controllers / group for group in (own, *own.parents))


def _numbers(folder: Path, *names: str) -> list[int]:
    """Those in whichever of the files exist; none where they say that there is no limit."""
    words = [word for name in names if (folder / name).exists() for word in (folder / name).read_text().split()]
    return [int(word) for word in words] if all(word.isdecimal() for word in words) else []


def usable_memory() -> int:
    """In bytes: the machine's, or less in a container."""
    limits = [psutil.virtual_memory().total]
    for folder in _folders("memory"):
        limits += _numbers(folder, "memory.max", "memory.limit_in_bytes")
    return min(limits)


def usable_cores() -> int:
    """No more than one for each GiB, since every core runs a Python worker."""
    limits = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    for folder in _folders("cpu"):
        if quota_and_period := _numbers(folder, "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us"):
            limits.append(math.ceil(quota_and_period[0] / quota_and_period[1]))
    return max(1, min(*limits, usable_memory() // 2**30))


def process_space() -> str:
    """Names the place in which our process id means something: containers can share a host name."""
    space = [socket.gethostname()]
    with contextlib.suppress(OSError):  # only Linux has these
        space += [Path("/proc/sys/kernel/random/boot_id").read_text().strip(), os.readlink("/proc/self/ns/pid")]
    return " ".join(space)


def is_running(pid: int) -> bool:
    try:
        return bool(psutil.Process(pid).status() != psutil.STATUS_ZOMBIE)  # killed, but not yet reaped
    except psutil.NoSuchProcess:
        return False
    except psutil.AccessDenied:
        return True


def once_released(action: Callable[[], Returned]) -> Returned:
    """Windows cannot replace or delete a file that is open, as it is for a moment in a reader or a virus scanner."""
    for pause in _PAUSES if IS_WINDOWS else ():
        try:
            return action()
        except PermissionError:
            time.sleep(pause)
    return action()


def quoted(argument: str) -> str:
    r"""As it is typed in a shell, which on Windows is PowerShell.

    >>> print(quoted("a b"), quoted("it's\x1b"))
    'a b' $'it\'s\x1b'
    """
    if IS_WINDOWS:
        is_plain = re.fullmatch(r"[A-Za-z_][\w./:=-]*|\d+", argument, re.ASCII)
        return argument if is_plain else "'{}'".format(re.sub("['‘’‚‛]", r"\g<0>\g<0>", printable(argument)))
    if printable(argument) == argument:
        return shlex.quote(argument)
    return "$'{}'".format(printable(argument.replace("\\", "\\\\").replace("'", "\\'")))


def spell_out_what_the_console_lacks() -> None:
    """Output that goes to a file or a pipe may be in an encoding without ε, or without the letters of a name."""
    if isinstance(sys.stdout, io.TextIOWrapper) and "utf" not in sys.stdout.encoding.lower():
        sys.stdout.reconfigure(errors="backslashreplace")
