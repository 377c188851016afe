"""The cells of behavior/communities.py. Each sum is a whole multiple of 1 / UNIT, so that its order does not matter."""

import numpy as np
import pandas as pd
import pyarrow as pa
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from compmech.behavior.communities import BINS_PER_DOUBLING, OF_POSTS, OF_THREADS, PARTS
from compmech.behavior.timing.authors import Studied
from compmech.behavior.timing.log import NO_KEY
from compmech.behavior.timing.trend import UNIT
from compmech.engine.frames import union
from compmech.logs.fields.times import DAY
from compmech.pipeline.facts.tables import community_key
from compmech.pipeline.forums.threads import NEW_AFTER, RETURNS_UNTIL

CELL = ("community", "author_part", "other_part")
POST_SUMS = pa.schema(dict.fromkeys((*CELL, *OF_POSTS), pa.int64()))
ALL = -1  # the key of the community that holds all others
_PERIOD = 91 * DAY


def sums_of_posts(studied: Studied) -> pa.Table:
    """On a worker. A mention counts where it was made, with the author who is mentioned."""
    posts, mentions, is_within = studied.histories.log.posts, studied.histories.log.mentions, studied.is_within
    amounts = (
        (posts, {"posts": np.ones(len(posts)), "answers": studied.answers, "doubt": studied.doubt}),
        (mentions, {"mentions": is_within, "due": studied.due, "answered": is_within * studied.answered.chance}),
    )
    parts = []
    for events, own in amounts:
        cell = events["community"].to_numpy(), events["author"].to_numpy() % PARTS, events["thread"].to_numpy() % PARTS
        units = {name: np.rint(own.get(name, 0.0) * np.full(len(events), UNIT)).astype(np.int64) for name in OF_POSTS}
        parts.append(pd.DataFrame(dict(zip(CELL, cell, strict=True)) | units))
    sums = pd.concat(parts).groupby(list(CELL), as_index=False, sort=False).sum()
    return pa.table([sums[name] for name in POST_SUMS.names], schema=POST_SUMS)


def cells_of(posts: DataFrame, post_sums: DataFrame, threads: DataFrame, begins: int) -> DataFrame:
    """For each community and for ALL. One row of each has its `name`, and its `size` in posts."""
    named = posts.where(F.col("community").isNotNull()).groupBy("community").agg(F.count("*").alias("size"))
    named = named.select(community_key(), F.col("community").alias("name"), "size")
    rows = union([post_sums, _sums_of_threads(threads, begins)])
    each = F.explode(F.array("community", F.lit(ALL).cast("long")))
    twice = rows.withColumn("community", each).where(F.col("community") != NO_KEY)
    cells = twice.groupBy(*CELL).agg(*(F.sum(name).alias(name) for name in (*OF_POSTS, *OF_THREADS)))
    return union([cells, named]).fillna(0).fillna("")


def _sums_of_threads(threads: DataFrame, begins: int) -> DataFrame:
    wait, watched = F.col("wait"), F.col("watched")
    is_followed = (F.col("time") >= begins + NEW_AFTER) & (watched >= RETURNS_UNTIL)
    rows = threads.select(
        *(community_key(), "author", "wait", "watched"),
        F.floor((F.col("time") - begins) / _PERIOD).alias("period"),
        F.coalesce(wait <= DAY, F.lit(False)).cast("int").alias("x"),
        F.when(is_followed & F.col("newcomer"), F.col("returns").cast("int")).alias("effect"),
        # A newcomer's return is an outcome of the reply to their first thread, and so is no placebo.
        F.when(is_followed & ~F.col("is_return"), F.col("was_active").cast("int")).alias("placebo"),
    )
    x, means, products = F.col("x"), [], dict[str, Column]()
    for name in ("effect", "placebo"):
        y = F.col(name)
        means += [F.avg(F.when(y.isNotNull(), x)).alias(f"{name}_x"), F.avg(y).alias(f"{name}_y")]
        centred = F.when(y.isNotNull(), x - F.col(f"{name}_x"))
        products |= {f"{name}_xy": centred * (y - F.col(f"{name}_y")), f"{name}_xx": centred * centred}
    rows = rows.join(rows.groupBy("community", "period").agg(*means), ["community", "period"])

    amounts: dict[str, Column] = products | {
        "threads": F.lit(1),
        "replies": wait.isNotNull(),
        "reply_seconds": wait,
        "watched": watched >= DAY,
        "replied": F.when(watched >= DAY, x),
        "newcomers": F.col("effect").isNotNull(),
        "returned": F.col("effect"),
    }
    wait_bin = F.floor(BINS_PER_DOUBLING * F.log2(1 + F.greatest(F.coalesce(wait, watched), F.lit(0))))
    return rows.select(
        *("community", F.pmod("author", F.lit(PARTS)).alias("author_part"), wait_bin.cast("long").alias("other_part")),
        *(F.round(UNIT * amount.cast("double")).cast("long").alias(name) for name, amount in amounts.items()),
    )
