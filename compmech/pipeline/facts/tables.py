"""The facts of a log. A key is a 64-bit hash, and a time is in epoch seconds. What the log does not tell is null.

authors     everyone who posted or is in the users table
    author, bucket              the key of `user_id`, and the bucket in which all of their rows travel
    user_id, handle, group, time_zone, time_zone_source
    n_posts
posts       each post once
    author, bucket, user_id, time
    order, key                  its place within that second, where equal ones are unknown; and its own key
    detail                      as in logs/events.py, but no more than the whole log bears out; THREADS if the parent is
                                inferred from the order of its thread
    has_parent                  whether the log names one
    parent, parent_author       their keys, if it is in the log
    post_id, parent_id, community, kept         as the log has them
    thread_id, thread           its id and its key
    has_thread                  whether the log itself names it
mentions    one for each post and each other person whom it addresses, which includes its parent's author
    author, bucket, time        the author is the one who is mentioned, and may be unknown to `authors`
    order, key, thread, community       of the post
    sender, sender_id           the key and the id of its author
    place                       among the post's addressees; null for its parent's author
    in_hindsight                only its answer implies it, so nothing that forecasts or tests may use it
"""

from collections.abc import Sequence
from typing import NamedTuple

import pyarrow as pa
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from compmech.behavior.timing.log import NO_KEY


class People(NamedTuple):
    """The tables that the user may give beside the logs."""

    listed: pa.Table | None = None  # the users table
    aliases: pa.Table | None = None


class Totals(NamedTuple):
    """Of the whole log, before anyone is excluded."""

    records: int  # those that are no copies: the posts, and what only the mention logs have
    posts: int
    unlinked: int  # posts whose parent is not in the log
    sampled: float | None  # their share of the replies, if that is too large for a whole log
    mentions: int
    reached: int  # those that name an author
    spellings: Sequence[Sequence[str]]  # a few sets of authors' ids that differ only in letter case


class Facts(NamedTuple):
    authors: DataFrame
    posts: DataFrame
    mentions: DataFrame
    n_buckets: int
    has_details: bool  # whether more than the author and the time is known of any post
    has_threads: bool  # whether any post has a parent or names its thread
    lacks_zones: bool  # whether anyone has none
    totals: Totals
    warnings: list[str]


def bucket_of(author: Column | str, n_buckets: int) -> Column:
    return F.pmod(author, F.lit(n_buckets)).cast("int").alias("bucket")


def community_key() -> Column:
    key = F.when(F.col("community").isNotNull(), F.xxhash64("community"))
    return F.coalesce(key, F.lit(NO_KEY).cast("long")).alias("community")


def in_buckets(rows: DataFrame, n_buckets: int) -> DataFrame:
    """The number of tasks is fixed, or Spark would merge these few but heavy rows into one. Rows that are in their
    buckets already are not shuffled again."""
    return rows.repartition(n_buckets, "bucket")
