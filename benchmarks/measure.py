"""Timing, and printing a ratio beside its target."""

import collections
import contextlib
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

PAPER = ("--set", 'models.fit=["seasonal","self","social","self_social"]', "--set", "checks.enabled=false")
NO_MODELS = ("--set", "models.fit=constant", "--set", "calendar.time_zone=UTC")
ROUNDS = int(os.environ.get("ROUNDS", 3))
_SPARK_WORKER = b"-m\0compmech.engine.daemon"  # the JVM's command names the module too, but not after -m
_SAIL_WORKER = b"popen_loky_posix"
_WORKERS_JVM = b"\0py4j.GatewayServer"


class Usage(NamedTuple):
    seconds: float
    worker_bytes: int  # the most that any Python worker held
    main_bytes: int  # and the process itself: Spark's driver, or Sail


def seconds(action, repeats=5):
    """The median, after one call to warm up."""
    times = []
    for _ in range(repeats + 1):
        began = time.perf_counter()
        action()
        times.append(time.perf_counter() - began)
    return statistics.median(times[1:])


def duration(value):
    return f"{value:.1f} s" if value >= 1 else f"{value * 1000:.3g} ms"


def compare(what, numerator, denominator, *, at_least=None, at_most=None):
    ratio = numerator / denominator
    met = ratio >= at_least if at_least else ratio <= at_most
    target = f"at least {at_least:g}" if at_least else f"at most {at_most:g}"
    print(
        (
            f"{what}: {duration(numerator)} / {duration(denominator)} = {ratio:,.{0 if ratio > 100 else 2}f}x "
            f"({target}: {'met' if met else 'MISSED'})"
        ),
        flush=True,
    )


def in_turns(*measures):
    """The mean of each over the rounds. A shared machine's speed drifts over minutes, so they take turns."""
    rounds = [[measure() for measure in measures] for _ in range(ROUNDS)]
    return [statistics.mean(times) for times in zip(*rounds, strict=True)]


def warm_up():
    """As `make setup` does."""
    for module in ("warmup", "class_cache"):
        timed(sys.executable, "-m", f"compmech.engine.{module}")


def timed(*command, cwd=None, **environment):
    """Run it in a process of its own."""
    began, peaks = time.perf_counter(), collections.Counter()
    options = {"env": os.environ | environment, "cwd": cwd, "start_new_session": True, "stdout": subprocess.DEVNULL}
    with tempfile.TemporaryFile() as log, subprocess.Popen(list(map(str, command)), stderr=log, **options) as process:
        while process.poll() is None:
            peaks |= _peaks(process.pid)
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(1)
        if process.returncode:
            log.seek(0)
            raise RuntimeError(log.read().decode()[-3000:])
    main_bytes = peaks.pop(process.pid, 0)
    return Usage(time.perf_counter() - began, max(peaks.values(), default=0), main_bytes)


def compmech(*arguments):
    return timed(sys.executable, "-m", "compmech", *arguments)


def _peaks(main):
    """By process, for the main one and its workers. A worker's includes the JVM through which it reads storage."""
    peaks = collections.Counter()
    for process in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError, KeyError):  # it ended meanwhile
            if os.getsid(pid := int(process.name)) == main:
                status = dict(line.split(":", 1) for line in (process / "status").read_text().splitlines())
                command, peak = (process / "cmdline").read_bytes(), 1024 * int(status["VmHWM"].split()[0])
                if _WORKERS_JVM in command:
                    peaks[int(status["PPid"])] += peak
                elif pid == main or _SPARK_WORKER in command or _SAIL_WORKER in command:
                    peaks[pid] += peak
    return peaks


def manifest(output):
    return json.loads((output / "runs" / (output / "LATEST").read_text().strip() / "manifest.json").read_text())
