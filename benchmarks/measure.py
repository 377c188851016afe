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

PAPER = ("--set", 'models.fit=["seasonal","self","social","self_social"]', "--set", "checks.enabled=false")
WITH_TIMING = ("--set", 'models.fit=["seasonal","self","social","self_social","timing"]', *PAPER[2:])
FIRST_RELEASE = "4ed03ea"
ROUNDS = int(os.environ.get("ROUNDS", 1))
_WORKER = b"-m\0compmech.engine.daemon"  # the JVM's command names the module too, but not after -m
_WORKERS_JVM = b"\0py4j.GatewayServer"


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
    """Run it in a process of its own; return its seconds, and the most memory that any of Spark's workers held."""
    began, peak = time.perf_counter(), 0
    options = {"env": os.environ | environment, "cwd": cwd, "start_new_session": True, "stdout": subprocess.DEVNULL}
    with tempfile.TemporaryFile() as log, subprocess.Popen(list(map(str, command)), stderr=log, **options) as process:
        while process.poll() is None:
            peak = max(peak, _worker_peak(process.pid))
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(1)
        if process.returncode:
            log.seek(0)
            raise RuntimeError(log.read().decode()[-3000:])
    return time.perf_counter() - began, peak


def compmech(*arguments):
    return timed(sys.executable, "-m", "compmech", *arguments)


def first_release(folder):
    """Unpack its code there. Returns the options with which `timed` runs it."""
    folder.mkdir()
    code = subprocess.run(["git", "archive", FIRST_RELEASE, "compmech"], capture_output=True, check=True).stdout
    subprocess.run(["tar", "-x", "-C", folder], input=code, check=True)
    return {"cwd": folder, "PYTHONPATH": str(folder)}


def _worker_peak(session):
    """A worker's memory includes that of the JVM through which it reads a cluster's storage."""
    peaks = collections.Counter({None: 0})
    for process in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError, KeyError):  # it ended meanwhile
            if os.getsid(int(process.name)) == session:
                status = dict(line.split(":", 1) for line in (process / "status").read_text().splitlines())
                for mark, worker in ((_WORKER, "Pid"), (_WORKERS_JVM, "PPid")):
                    if mark in (process / "cmdline").read_bytes():
                        peaks[status[worker]] += 1024 * int(status["VmHWM"].split()[0])
    return max(peaks.values())


def manifest(output):
    return json.loads((output / "runs" / (output / "LATEST").read_text().strip() / "manifest.json").read_text())
