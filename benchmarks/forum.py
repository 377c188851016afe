"""The default job on copies of a real forum, against a Spark job that only joins replies to parents and counts them."""

import shutil
import sys
import tempfile
from functools import partial
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.job import run
from benchmarks.measure import compare, in_turns, timed, warm_up
from benchmarks.public_logs import DATA

_IDS = ("post_id", "user_id", "parent_id", "thread_id")
_JOB_WITHOUT = (
    "import sys; from compmech.cli import main; from compmech.pipeline.analyses import ANALYSES; "
    "ANALYSES[:] = [one for one in ANALYSES if one.__name__ not in {}]; sys.exit(main(sys.argv[1:]))"
)


def copied_forum(path, n_posts, n_communities=None):
    """Side by side: each copy has the same times, and its own ids and authors."""
    forum = pd.read_csv(DATA / "logs/communities/colleges.csv.gz", dtype=dict.fromkeys(_IDS, "string"))
    forum["timestamp"] = pd.to_datetime(forum["timestamp"], unit="s", utc=True)
    n_copies = round(n_posts / len(forum))
    copies = (forum.assign(**{name: forum[name] + f"-{copy}" for name in _IDS}) for copy in range(n_copies))
    posts = pd.concat(copies).sort_values("timestamp", kind="stable")
    if n_communities:
        posts["community"] = (pd.factorize(posts["thread_id"])[0] % n_communities).astype(str)
    pq.write_table(pa.Table.from_pandas(posts, preserve_index=False), path, row_group_size=250_000, version="2.4")


def join_and_count(path, output):
    from pyspark.sql import functions as F

    from compmech.engine.classic import spark_session

    with spark_session(2, "4g") as spark:
        posts = spark.read.parquet(path)
        parents = posts.select(F.col("post_id").alias("parent_id"), F.col("user_id").alias("parent_author"))
        counts = posts.join(parents, "parent_id", "left").groupBy("user_id").agg(F.count("*"), F.count("parent_author"))
        counts.toDF("user_id", "posts", "replies").write.mode("overwrite").parquet(output)


def against_the_join(folder, n_posts):
    copied_forum(log := folder / "forum.parquet", n_posts)
    baseline, took = in_turns(
        lambda: timed(sys.executable, "-m", __name__, log, folder / "counts").seconds,
        lambda: run(folder / "out", "--tweets", log),
    )
    compare(f"A forum of {n_posts:,} posts, the default job / joining and counting", took, baseline, at_most=7)
    return took


def _seconds_without(analyses, log, output):
    shutil.rmtree(output, ignore_errors=True)
    options = ["--tweets", log, "--output", output, "--cores", 2, "--memory", "4g"]
    return timed(sys.executable, "-c", _JOB_WITHOUT.format(analyses), "run", *options).seconds


def cost_of_communities(folder):
    for name, n_communities in (("few", None), ("many", 10_000)):
        copied_forum(folder / f"{name}.parquet", 1_000_000, n_communities)
    runs = ((["Communities"], "few"), ([], "few"), ([], "many"))
    without, few, many = in_turns(
        *(partial(_seconds_without, left, folder / f"{name}.parquet", folder / "out") for left, name in runs)
    )
    compare("A million posts, with the tables of communities / without", few, without, at_most=1.1)
    compare("In 10,000 communities / in four", many, few, at_most=1.5)


def main():
    if not DATA.is_dir():
        print("Skipped: the public logs are absent (see docs/development.md).")
        return
    warm_up()
    with tempfile.TemporaryDirectory() as scratch:
        cost_of_communities(Path(scratch))
        _, large = (against_the_join(Path(scratch), n_posts) for n_posts in (1_000_000, 4_000_000))
        copied_forum(log := Path(scratch, "forum.parquet"), 400_000)
        (small,) = in_turns(lambda: run(Path(scratch, "out"), "--tweets", log))
    compare("Ten times the posts", large, small, at_most=11)


if __name__ == "__main__":
    join_and_count(*sys.argv[1:])
