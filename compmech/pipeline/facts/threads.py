"""Each post's thread: the log's own, or else the one that its links lead to.

A post whose parent is missing is in the thread of that parent's id, so that its siblings are too. Where the links run
in a circle, the circle's earliest post begins the thread.
"""

from pyspark.sql import DataFrame, Window
from pyspark.sql import functions as F

from compmech.engine.frames import hashed, union
from compmech.engine.session import Engine
from compmech.pipeline.facts.contents import Contents


def with_threads(engine: Engine, posts: DataFrame, holds: Contents) -> DataFrame:
    """Fills in `thread_id`, and adds `thread`, its key, and `has_thread`, which is true where the log names it."""
    is_top = F.col("thread_id").isNotNull() | F.col("parent").isNull()
    own_id = F.coalesce("thread_id", F.when(F.col("parent").isNull(), F.col("parent_id")), "post_id")
    posts = posts.withColumn("has_thread", F.col("thread_id").isNotNull())
    named = posts.withColumn("thread_id", own_id)
    if n_below := posts.where(~is_top).count():
        links = posts.select(
            "key",
            F.when(is_top, F.col("key")).otherwise(F.col("parent")).alias("top"),
            is_top.alias("is_found"),
            F.struct("time", "key").alias("earliest"),
        )
        tops = _tops(engine, links, n_below)
        ids = tops.join(hashed(named.select(F.col("key").alias("top"), "thread_id")), "top").drop("top")
        named = engine.keep(posts.drop("thread_id").join(hashed(ids), "key"))
    # A log's own numbers or titles of threads may recur in each community. Only links can show that one crosses over.
    may_recur = F.lit(holds.threads) & (F.lit(not holds.parents) | F.col("thread_id").rlike("^[0-9]+$"))
    place = F.when(may_recur, F.col("community"))
    key = F.when(F.col("thread_id").isNull(), F.col("key")).otherwise(F.xxhash64("thread_id", "scope", place))
    return named.withColumn("thread", key)


def _tops(engine: Engine, links: DataFrame, n_open: int) -> DataFrame:
    """For each `key`, the `top` of its thread. Each round doubles how far a post sees, so a chain of n takes log n.

    Until it `is_found`, `top` is the farthest ancestor seen, and `earliest` the earliest post on the way there.
    """
    beyond = F.col("beyond")
    is_open, reach, n_before = ~F.col("is_found"), 1, 0
    while n_open and (n_open != n_before or reach < n_open):  # else only circles are left, and each has been gone round
        earliest = F.least("earliest", beyond["earliest"])
        farther = _looking_on(links).select("key", beyond["top"], beyond["is_found"], earliest).toDF(*links.columns)
        links = engine.keep(links.where(~is_open).unionByName(farther))
        n_before, n_open, reach = n_open, links.where(is_open).count(), 2 * reach
    tops = links.where(~is_open).select("key", "top")
    circling = _looking_on(links).select("key", beyond["earliest"]["key"].alias("top"))
    return tops.unionByName(circling) if n_open else tops


def _looking_on(links: DataFrame) -> DataFrame:
    """The open links, each with the link of its `top` as `beyond`.

    Not by a join, whose size Spark would estimate as the square of the last round's, to millions of digits.
    """
    asking = links.where(~F.col("is_found")).select("key", "top", "earliest")
    telling = links.select(F.col("key").alias("top"), F.struct("top", "is_found", "earliest").alias("link"))
    told = F.first("link").over(Window.partitionBy("top").orderBy(F.asc_nulls_first("key")))
    return union([asking, telling]).withColumn("beyond", told).where(F.col("key").isNotNull())
