"""Timing, and printing a ratio beside its target."""

import contextlib
import json
import os
import statistics
import subprocess
import sys
import time
from pathlib import Path

PAPER = 'models.fit=["seasonal","self","social","self_social"]'
_WORKER = b"-m\0compmech.engine.daemon"  # the JVM's command names the module too, but not after -m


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


def compmech(*arguments, **environment):
    """Run a command in a process of its own; return its seconds and the most memory any Python worker held."""
    began, peak = time.perf_counter(), 0
    command = [sys.executable, "-m", "compmech", *map(str, arguments)]
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, env=os.environ | environment, start_new_session=True
    ) as process:
        while process.poll() is None:
            peak = max(peak, _worker_peak(process.pid))
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(1)
        if process.returncode:
            sys.exit(process.stderr.read().decode())
    return time.perf_counter() - began, peak


def _worker_peak(session):
    peaks = [0]
    for process in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError, IndexError):  # it ended meanwhile
            if os.getsid(int(process.name)) == session and _WORKER in (process / "cmdline").read_bytes():
                peaks.append(1024 * int((process / "status").read_text().split("VmHWM:")[1].split()[0]))
    return max(peaks)


def manifest(output):
    return json.loads((output / "runs" / (output / "LATEST").read_text().strip() / "manifest.json").read_text())
