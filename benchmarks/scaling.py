"""On simulated cohorts: two cores against one, ten times the users, all models, and the report."""

import contextlib
import os
import tempfile
from pathlib import Path

from benchmarks.job import run, simulated
from benchmarks.measure import PAPER, compare, compmech, duration, in_turns, manifest, warm_up


@contextlib.contextmanager
def one_core():
    """With local[1] alone, the JVM's own threads still run on the other cores."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    yield
    os.sched_setaffinity(0, cores)


def main():
    warm_up()
    with tempfile.TemporaryDirectory() as scratch:
        scratch = Path(scratch)
        small, large = simulated(scratch / "small", 1500), simulated(scratch / "large", 15000)
        output = scratch / "out"

        def fit_stage(engine, cores):
            with one_core() if cores == 1 else contextlib.nullcontext():
                run(output, *large, *PAPER, "--engine", engine, cores=cores)
            return manifest(output)["timings"]["fit"]

        for engine in ("spark", "sail"):
            one, two = in_turns(*(lambda engine=engine, cores=cores: fit_stage(engine, cores) for cores in (1, 2)))
            compare(f"Fit stage on {engine}, one core / two", one, two, at_least=1.7)
        compare("15,000 users / 1,500", run(output, *large, *PAPER), run(output, *small, *PAPER), at_most=10)

        print("All models and the checks:")
        run(output, *large)
        took, _ = compmech("report", output)
        size = (output / "reports/report.html").stat().st_size
        stored = {part: sum(f.stat().st_size for f in (output / part).rglob("*")) >> 20 for part in ("store", "runs")}
        print(f"Report: {duration(took)}, {size / 1e6:.1f} MB (at most 60 s and 10 MB). On disk, MiB: {stored}")
