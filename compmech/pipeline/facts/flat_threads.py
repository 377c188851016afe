"""Finding the threads that are flat, and giving their posts the parents that behavior/timing/flat_threads.py infers.

Some platforms are known to have them. Elsewhere the links show it, community by community, by how deep they go:

0   hardly any post has a parent, but they have threads
1   no reply has a reply, so each names its thread's first post
2   replies to replies have none: each comment on a post begins a flat thread of its own
"""

from typing import NamedTuple

import pandas as pd
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from compmech.behavior.timing.flat_threads import LINKS as INFERRED
from compmech.behavior.timing.flat_threads import inferred_links
from compmech.behavior.timing.log import NO_KEY, NO_ORDER
from compmech.engine import workers
from compmech.engine.frames import hashed
from compmech.engine.session import Engine
from compmech.logs.events import LINKS, THREADS

_FEWEST_REPLIES = 20  # a community with fewer is taken to be like the whole log
_FEW_LINKED, _FEW_DEEPER = 0.05, 0.002  # in logs with exact links, about half of the replies at any depth go deeper
# A flat reply lacks its parent if any post above it is missing, which in whole logs is up to three times as common.
_MISSING_WHERE_FLAT = 1 / 3
_COUNTS = ("by_platform", "threaded", "named", "depth_1", "depth_2", "depth_3")


class Parents(NamedTuple):
    """Of the posts whose parent the log names."""

    named: int = 0
    missing: int = 0  # it is not in the log
    telling: float = 0  # the same, but those in flat threads count for less


def with_inferred_parents(engine: Engine, posts: DataFrame, n_buckets: int) -> tuple[DataFrame, Parents]:
    """Adds each post's `answerer`. Where a `parent` is replaced or added, the `detail` is THREADS."""
    forum = F.xxhash64(F.coalesce("community", "scope"))
    replies = posts.where(F.col("parent") != F.col("key")).select("key", "parent", forum.alias("forum"))
    deeper = _replies_among(replies)
    counts = engine.keep(_counts(posts.withColumn("forum", forum), deeper, _replies_among(deeper)))
    whole = counts.agg(*(F.sum(name).alias(name) for name in _COUNTS))
    usual = whole.select(_depth_limit().alias("usual"))
    is_judged = F.col("depth_1") + F.col("threaded") >= _FEWEST_REPLIES
    limits = counts.crossJoin(usual).withColumn("limit", F.when(is_judged, _depth_limit()).otherwise(F.col("usual")))

    missing, is_flat = F.col("named") - F.col("depth_1"), (F.col("limit") == 1) | (F.col("by_platform") > 0)
    telling = F.when(is_flat, _MISSING_WHERE_FLAT * missing).otherwise(missing)
    sums = (F.sum(one) for one in (F.col("named"), missing, telling, F.col("by_platform")))
    [(*parents, by_platform, deepest)] = limits.agg(*sums, F.max("limit")).collect()
    if by_platform or deepest is not None:
        flat = posts.withColumn("forum", forum).join(limits.select("forum", "limit"), "forum")
        posts = engine.keep(_relinked(_with_flat_thread(flat, deeper if deepest == 2 else None), n_buckets))
    return posts, Parents(*(count or 0 for count in parents))


def _replies_among(replies: DataFrame) -> DataFrame:
    """Those whose parent is one of them too."""
    return replies.join(hashed(replies.select(F.col("key").alias("parent"))), "parent", "left_semi")


def _counts(posts: DataFrame, *deeper: DataFrame) -> DataFrame:
    is_threaded = ~F.col("has_parent") & F.col("has_thread") & ~F.col("thread_id").eqNullSafe(F.col("post_id"))
    is_named = F.col("has_parent") & ~F.col("parent").eqNullSafe(F.col("key"))
    flags = F.col("is_flat"), is_threaded, is_named, F.col("parent") != F.col("key")
    counts = posts.groupBy("forum").agg(
        *(F.count(F.when(flag, True)).alias(name) for name, flag in zip(_COUNTS, flags, strict=False))
    )
    for name, replies in zip(_COUNTS[-2:], deeper, strict=True):
        counts = counts.join(replies.groupBy("forum").agg(F.count("*").alias(name)), "forum", "left")
    return counts.fillna(0)


def _depth_limit() -> Column:
    """Null if the links are exact."""
    threaded, named, first, second, third = map(F.col, _COUNTS[1:])
    return (
        F.when((threaded > 0) & (named <= _FEW_LINKED * threaded), 0)
        .when((first >= _FEWEST_REPLIES) & (second <= _FEW_DEEPER * first), 1)
        .when((second >= _FEWEST_REPLIES) & (third <= _FEW_DEEPER * second), 2)
    )


def _with_flat_thread(posts: DataFrame, deeper: DataFrame | None) -> DataFrame:
    """Adds `flat_thread`, a key that the posts of one share. It is null for all others."""
    is_deepest = F.col("limit") == 1
    if deeper is not None:
        posts = posts.join(hashed(deeper.select("key", F.lit(True).alias("is_deeper"))), "key", "left")
        is_deepest |= (F.col("limit") == 2) & F.col("is_deeper")
    siblings = F.coalesce("parent", F.xxhash64("parent_id", "thread"))
    key = F.when(F.col("is_flat") | (F.col("limit") == 0), F.col("thread"))
    return posts.withColumn("flat_thread", key.when(is_deepest & F.col("has_parent"), siblings)).drop("is_deeper")


def _relinked(posts: DataFrame, n_buckets: int) -> DataFrame:
    def is_other(name: Column) -> Column:  # some exports name the thread's opener in every reply
        return ~F.xxhash64(name).eqNullSafe(F.col("parent_author"))

    def of_bucket(its_posts: pd.DataFrame) -> pd.DataFrame:
        return workers.call(inferred_links, its_posts)

    others, is_flat = F.filter("named", is_other), F.col("flat_thread").isNotNull()
    flat = posts.where(is_flat).select(
        F.pmod("flat_thread", F.lit(n_buckets)).alias("bucket"),
        F.col("flat_thread").alias("thread"),
        F.transform(others, lambda name: F.xxhash64(name)).alias("named"),
        *("time", "order", "key", "author", "has_parent", "parent", "parent_author"),
    )
    flat = flat.fillna({"order": NO_ORDER, "parent": NO_KEY, "parent_author": NO_KEY}).repartition(n_buckets, "bucket")
    links = flat.groupBy("bucket").applyInPandas(of_bucket, ", ".join(f"{name} long" for name in INFERRED))
    links = links.select("key", *(F.nullif(name, F.lit(NO_KEY)).alias(f"new_{name}") for name in INFERRED[1:]))

    is_new = F.col("new_parent").isNotNull()
    changes = {name: F.coalesce(f"new_{name}", name) for name in ("parent", "parent_author")} | {
        "answerer": F.col("new_answerer"),
        "has_parent": F.col("has_parent") | is_new,
        "named": F.when(is_new, others).otherwise(F.col("named")),
        "detail": F.when(is_new, THREADS).when(is_flat, LINKS).otherwise(F.col("detail")).cast("byte"),
    }
    joined = posts.join(hashed(links), "key", "left").withColumns(changes)
    return joined.drop("forum", "limit", "flat_thread", *links.columns[1:])
