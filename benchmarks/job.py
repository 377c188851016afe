"""The whole job on simulated cohorts, on Spark and on Sail, against Spark doing nothing with the same log."""

import shutil
import sys
import tempfile
from pathlib import Path

import duckdb

from benchmarks.measure import PAPER, WITH_TIMING, compare, compmech, duration, in_turns, manifest, timed, warm_up

TARGETS = {5000: {"spark": 1.5}, 15000: {"spark": 1.4, "sail": 1}}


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

    from compmech.engine.classic import spark_session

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


def run(output, *options, cores=2):
    """From scratch; returns its seconds."""
    shutil.rmtree(output, ignore_errors=True)
    heap = [] if "sail" in options else ["--memory", "4g"]
    took, peak = compmech("run", *options, "--output", output, "--cores", cores, *heap)
    workers = f", largest Python worker {peak / 2**20:.0f} MiB" if peak else ""
    print(f"  {duration(took)}, stages {manifest(output)['timings']}{workers}", flush=True)
    return took


def against_doing_nothing(folder, n_users, targets):
    logs = simulated(folder, n_users)
    baseline, *times = in_turns(
        lambda: timed(sys.executable, "-m", __name__, folder)[0],
        *(lambda engine=engine: run(folder / "out", *logs, *PAPER, "--engine", engine) for engine in targets),
    )
    for (engine, target), took in zip(targets.items(), times, strict=True):
        compare(f"{n_users:,} users, the paper's job on {engine} / Spark doing nothing", took, baseline, at_most=target)
    if n_users == max(TARGETS):
        compare("With the timing model / without", run(folder / "out", *logs, *WITH_TIMING), times[0], at_most=1.5)


def main():
    warm_up()
    for n_users, targets in TARGETS.items():
        with tempfile.TemporaryDirectory() as scratch:
            against_doing_nothing(Path(scratch), n_users, targets)


if __name__ == "__main__":
    do_nothing(sys.argv[1])
