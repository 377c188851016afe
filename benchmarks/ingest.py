"""Reading simulated logs: Twitter JSON against the first release, and a file for each user against a few files."""

import sys
import tempfile
from pathlib import Path

import duckdb

from benchmarks.measure import compare, compmech, first_release, in_turns, manifest, timed, warm_up
from benchmarks.schedule import TWEETS

NO_MODELS = ("--set", "models.fit=constant", "--set", "calendar.time_zone=UTC", "--cores", 2, "--memory", "4g")


def simulated(folder, n_users, weeks):
    compmech("simulate", "--users", n_users, "--weeks", weeks, "--format", "parquet", "--output", folder)
    database = duckdb.connect()
    database.execute("SET TimeZone = 'UTC'")
    for name in ("tweets", "users"):
        database.read_parquet(str(folder / f"{name}.parquet")).create_view(name)
    return database


def twitter_json(scratch):
    log, earlier = scratch / "tweets.json", first_release(scratch / "first-release")
    database = simulated(scratch / "twitter", 1000, 44)
    database.execute(f"COPY (SELECT * EXCLUDE (day) FROM ({TWEETS}) ORDER BY day) TO $1 (FORMAT json)", [str(log)])

    def ingest(**where):
        """Today's stage includes the start of Spark, which the first release's does not."""
        with tempfile.TemporaryDirectory() as output:
            timed(sys.executable, "-m", "compmech", "run", "--tweets", log, "--output", output, *NO_MODELS, **where)
            return manifest(Path(output))["timings"]["ingest"]

    today, then = in_turns(ingest, lambda: ingest(**earlier))
    compare(f"Ingesting {log.stat().st_size / 1e9:.1f} GB of Twitter JSON / the first release", today, then, at_most=1)


def many_files(scratch):
    posts = simulated(scratch / "cohort", 15000, 6).sql("FROM tweets").df()
    lines = posts["user_id"] + "," + posts["timestamp"].dt.as_unit("s").astype("int64").astype(str) + "\n"
    for name, files in (("many", posts["user_id"]), ("few", posts.index * 10 // len(posts))):
        (scratch / name).mkdir()
        for file, rows in lines.groupby(files):
            (scratch / name / f"{file}.csv").write_text("user_id,timestamp\n" + "".join(rows))

    def run(name):
        with tempfile.TemporaryDirectory() as output:
            return compmech("run", "--tweets", scratch / name, "--output", output, *NO_MODELS)[0]

    many, few = in_turns(lambda: run("many"), lambda: run("few"))
    what = f"A run with no models on {len(posts):,} rows, in {posts['user_id'].nunique():,} files / in 10"
    compare(what, many, few, at_most=2)


def main():
    warm_up()
    for part in (twitter_json, many_files):
        with tempfile.TemporaryDirectory() as scratch:
            part(Path(scratch))
