"""The default job on a simulated forum, against a Spark job that only joins replies to parents and groups by author."""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.job import run
from benchmarks.measure import compare, in_turns, timed, warm_up

POSTS = int(os.environ.get("FORUM_POSTS", 10_000_000))
_BEGINS, _SECONDS = 1704067200, 70 * 86400


def simulate_forum(path, n_posts):
    """An author for every ten posts, most with one or two. Three in four posts reply, a fifth of those as answers.
    The account `moderator` begins a thread every hour, and gets a tenth of all the replies."""
    random, n_authors = np.random.default_rng(0), n_posts // 10
    times = np.sort(random.integers(_BEGINS, _BEGINS + _SECONDS, n_posts))
    chances = np.minimum(random.pareto(0.8, n_authors), 2000)
    others = random.choice(n_authors, n_posts - n_authors, p=chances / chances.sum())
    authors = random.permutation(np.append(np.arange(n_authors), others))
    parents = np.searchsorted(times, times - random.lognormal(7, 1.5, n_posts)) - 1
    parents[random.random(n_posts) > 0.75] = -1

    hourly = np.flatnonzero(np.diff(times // 3600, prepend=0))
    to_moderator = (parents >= 0) & (random.random(n_posts) < 0.134)
    parents[to_moderator] = hourly[np.searchsorted(hourly, parents[to_moderator], "right") - 1]
    authors[hourly], parents[hourly] = -1, -1
    grandparents = np.where(parents >= 0, parents[parents], -1)
    answers = (grandparents >= 0) & (authors[grandparents] >= 0) & (random.random(n_posts) < 0.3)
    authors[answers] = authors[grandparents[answers]]

    names = pa.array([*(f"User{number}" for number in range(n_authors)), "moderator"])
    table = {
        "post_id": pa.array(np.arange(n_posts) + 10**9).cast(pa.string()),
        "user_id": names.take(authors % len(names)),
        "timestamp": pa.array(times, pa.timestamp("s", "UTC")),
        "parent_id": pa.array(parents + 10**9, mask=parents < 0).cast(pa.string()),
    }
    pq.write_table(pa.table(table), path, row_group_size=250_000)


def join_and_group(path):
    """Hands each author's posts, with their parents' authors, to a sink that ignores them."""
    from pyspark.sql import functions as F

    from compmech.engine.classic import spark_session

    with spark_session(2, "4g") as spark:
        posts = spark.read.parquet(path)
        parents = posts.select(F.col("post_id").alias("parent_id"), F.col("user_id").alias("parent_author"))
        by_author = posts.join(parents, "parent_id", "left").groupBy("user_id")
        grouped = by_author.agg(F.collect_list(F.struct("timestamp", "parent_author")))
        grouped.write.format("noop").mode("overwrite").save()


def against_the_join(folder, n_posts):
    simulate_forum(log := folder / "forum.parquet", n_posts)
    baseline, took = in_turns(
        lambda: timed(sys.executable, "-m", __name__, log).seconds, lambda: run(folder / "out", "--tweets", log)
    )
    compare(f"A forum of {n_posts:,} posts, the default job / joining and grouping", took, baseline, at_most=3)
    return took


def main():
    warm_up()
    with tempfile.TemporaryDirectory() as scratch:
        small, large = (against_the_join(Path(scratch), n_posts) for n_posts in (POSTS // 10, POSTS))
    compare("Ten times the posts", large, small, at_most=11)


if __name__ == "__main__":
    join_and_group(sys.argv[1])
