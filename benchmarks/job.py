"""The whole job on a simulated cohort, against Spark doing nothing with the same log."""

import shutil
import sys
import tempfile
from pathlib import Path

import duckdb

from benchmarks.measure import PAPER, compare, compmech, duration, in_turns, manifest, timed, warm_up

AUTHORS = 5000


def simulated(folder, n_users):
    """In order of time, as a collector writes; the simulator's own order, by batches of users, is easier."""
    compmech("simulate", "--users", n_users, "--format", "parquet", "--output", folder)
    events = 0
    for log in ("tweets", "mentions"):
        ordered = duckdb.read_parquet(str(folder / f"{log}.parquet")).order("timestamp")
        ordered.write_parquet(str(folder / f"ordered-{log}.parquet"), row_group_size=1_000_000)
        events += len(ordered)
    print(f"Simulated {n_users:,} authors and {events:,} events.", flush=True)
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


def run(output, *options):
    """From scratch; returns its seconds."""
    shutil.rmtree(output, ignore_errors=True)
    heap = [] if "sail" in options else ["--memory", "4g"]
    used = compmech("run", *options, "--output", output, "--cores", 2, *heap)
    memory = f"largest worker {used.worker_bytes >> 20} MiB, main process {used.main_bytes >> 20} MiB"
    print(f"  {duration(used.seconds)}, stages {manifest(output)['timings']}, {memory}", flush=True)
    return used.seconds


def main():
    warm_up()
    with tempfile.TemporaryDirectory() as scratch:
        logs, output = simulated(Path(scratch), AUTHORS), Path(scratch, "out")
        baseline, default, paper, on_sail = in_turns(
            lambda: timed(sys.executable, "-m", __name__, scratch).seconds,
            lambda: run(output, *logs),
            lambda: run(output, *logs, *PAPER),
            lambda: run(output, *logs, "--engine", "sail"),
        )
    compare("The default job / Spark doing nothing", default, baseline, at_most=2.6)
    compare("The paper's models alone / Spark doing nothing", paper, baseline, at_most=1.5)
    compare("The default job on Sail / on Spark", on_sail, default, at_most=1)


if __name__ == "__main__":
    do_nothing(sys.argv[1])
