"""First impressions: compiling the kernels from cold, and `make demo`."""

import os
import subprocess
import sys
import tempfile
import time

from benchmarks.measure import duration


def timed(what, command, cache, limit):
    began = time.perf_counter()
    subprocess.run(command, env=os.environ | {"NUMBA_CACHE_DIR": cache}, capture_output=True, check=True)
    took = time.perf_counter() - began
    print(f"{what}: {duration(took)} (under {limit} s: {'met' if took < limit else 'MISSED'})", flush=True)


def main():
    warmup = [sys.executable, "-m", "compmech.engine.warmup"]
    with tempfile.TemporaryDirectory() as scratch:
        timed("Cold compile of every kernel, in parallel processes", warmup, f"{scratch}/two", 45)
        timed("make demo after make setup", ["make", "demo", f"DEMO={scratch}/warm"], f"{scratch}/two", 90)
        timed("The same with no kernel compiled", ["make", "demo", f"DEMO={scratch}/cold"], f"{scratch}/none", 90)
