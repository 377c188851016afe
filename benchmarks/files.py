"""A simulated log with a file for each author, against the same rows in a few files."""

import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.job import run
from benchmarks.measure import NO_MODELS, compare, compmech, in_turns, warm_up


def main():
    warm_up()
    with tempfile.TemporaryDirectory() as scratch:
        scratch = Path(scratch)
        compmech("simulate", "--users", 15000, "--weeks", 6, "--format", "parquet", "--output", scratch)
        posts = pd.read_parquet(scratch / "tweets.parquet")
        lines = posts["user_id"] + "," + posts["timestamp"].dt.as_unit("s").astype("int64").astype(str) + "\n"
        for name, files in (("many", posts["user_id"]), ("few", posts.index * 10 // len(posts))):
            (scratch / name).mkdir()
            for file, rows in lines.groupby(files):
                (scratch / name / f"{file}.csv").write_text("user_id,timestamp\n" + "".join(rows))
        many, few = in_turns(
            lambda: run(scratch / "out", "--tweets", scratch / "many", *NO_MODELS),
            lambda: run(scratch / "out", "--tweets", scratch / "few", *NO_MODELS),
        )
    what = f"A run with no models on {len(posts):,} rows, in {posts['user_id'].nunique():,} files / in 10"
    compare(what, many, few, at_most=2)
