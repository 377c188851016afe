"""The whole job on 15,000 simulated users against Spark doing nothing with the same log; growth; cores; the report."""

import contextlib
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import duckdb

from benchmarks.measure import PAPER, compare, compmech, duration, manifest

ROUNDS = 3  # a shared machine's speed drifts over minutes, so the runs that are compared take turns


def simulated(folder, n_users):
    """In order of time, as a collector writes; the simulator's own order, by batches of users, is easier."""
    took, _ = compmech("simulate", "--users", n_users, "--format", "parquet", "--output", folder)
    events = 0
    for log in ("tweets", "mentions"):
        ordered = duckdb.read_parquet(str(folder / f"{log}.parquet")).order("timestamp")
        ordered.write_parquet(str(folder / f"ordered-{log}.parquet"), row_group_size=1_000_000)
        events += len(ordered)
    print(f"Simulated {n_users:,} users and {events:,} events in {duration(took)}.", flush=True)
    return [
        "--tweets",
        folder / "ordered-tweets.parquet",
        "--mentions",
        folder / "ordered-mentions.parquet",
        "--users",
        folder / "users.parquet",
    ]


def do_nothing(folder):
    """Read, bin, and hand each user's rows to a UDF that ignores them, in a session set up as ours is."""
    import pandas as pd
    from pyspark.sql import functions as F

    from compmech.engine.session import spark_session

    with spark_session(2, "4g") as spark:
        logs = [
            spark.read.parquet(f"{folder}/ordered-{log}.parquet").withColumn("is_post", F.lit(log == "tweets"))
            for log in ("tweets", "mentions")
        ]
        binned = (
            logs[0]
            .unionByName(logs[1])
            .select("user_id", "is_post", F.expr("unix_seconds(timestamp) DIV 600").alias("bin"))
        )
        counted = binned.groupBy("user_id").applyInPandas(lambda rows: pd.DataFrame({"n": [len(rows)]}), "n long")
        counted.write.format("noop").mode("overwrite").save()


@contextlib.contextmanager
def one_core():
    """With local[1] alone, the JVM's own threads still run on the other cores."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    yield
    os.sched_setaffinity(0, cores)


def main():
    with tempfile.TemporaryDirectory() as scratch:
        scratch = Path(scratch)

        def run(name, logs, *options, cores=2):
            took, peak = compmech(
                "run", *logs, "--output", scratch / name, "--cores", cores, "--memory", "4g", *options
            )
            timings = manifest(scratch / name)["timings"]
            print(
                f"  {name}: {duration(took)}, stages {timings}, largest Python worker {peak / 2**20:.0f} MiB",
                flush=True,
            )
            return took, timings

        small, large = simulated(scratch / "small", 1500), simulated(scratch / "large", 15000)
        subprocess.run([sys.executable, "-m", "compmech.engine.warmup"], check=True)
        rounds = []
        for turn in range(1, ROUNDS + 1):
            began = time.perf_counter()
            subprocess.run([sys.executable, "-m", __name__, scratch / "large"], check=True)
            baseline = time.perf_counter() - began
            print(f"  doing-nothing-{turn}: {duration(baseline)}", flush=True)
            whole, stages = run(f"paper-{turn}", large, "--set", PAPER)
            one_slot = run(f"one-slot-{turn}", large, "--set", PAPER, cores=1)[1]
            with one_core():
                pinned = run(f"one-core-{turn}", large, "--set", PAPER, cores=1)[1]
            rounds.append((baseline, whole, stages["fit"], one_slot["fit"], pinned["fit"]))
        baseline, whole, fit, fit_in_one_slot, fit_pinned = map(statistics.mean, zip(*rounds, strict=True))
        compare("The paper's job / Spark doing nothing", whole, baseline, at_most=2.5)
        compare("Fit stage, local[1] with the other core idle / local[2]", fit_in_one_slot, fit, at_least=1.7)
        compare("Fit stage, pinned to one core / two cores", fit_pinned, fit, at_least=1.7)
        compare("15,000 users / 1,500", whole, run("tenth", small, "--set", PAPER)[0], at_most=10)
        run("all-models", large)
        took, _ = compmech("report", scratch / "all-models")
        size = (scratch / "all-models/reports/report.html").stat().st_size
        stored = {
            part: sum(f.stat().st_size for f in (scratch / "all-models" / part).rglob("*")) >> 20
            for part in ("store", "runs")
        }
        print(f"Report: {duration(took)}, {size / 1e6:.1f} MB (at most 60 s and 10 MB). On disk, MiB: {stored}")


if __name__ == "__main__":
    do_nothing(sys.argv[1])
