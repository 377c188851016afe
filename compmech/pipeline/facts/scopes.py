"""Settling for the whole log what an id stands for, by the rules of logs/shared_ids.py."""

from collections.abc import Sequence

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from compmech.engine.frames import at_once
from compmech.logs.shared_ids import LONGEST_SHIFT, SCOPES, SharedIds, best_scope


def with_ids_settled(copies: DataFrame) -> tuple[DataFrame, list[str]]:
    """Narrows each copy's `scope`, and gives the copies of one post one `time`. Also returns warnings."""
    by_scope = at_once(lambda columns: _counted(_within(copies, columns)), SCOPES)
    best = best_scope(by_scope)
    copies, ids = _within(copies, SCOPES[best]), by_scope[best]
    if ids.are_copies:
        earliest = _by_id(copies).where("shifted").select("reference", "earliest")
        copies = copies.withColumn("reference", reference_to("post_id")).join(earliest, "reference", "left")
        copies = copies.withColumn("time", F.coalesce("earliest", "time")).drop(*earliest.columns)
    return copies, ids.warnings()


def reference_to(ids: str) -> Column:
    return F.when(F.col(ids).isNotNull(), F.xxhash64(ids, "scope"))


def _within(copies: DataFrame, columns: Sequence[str]) -> DataFrame:
    return copies.withColumn("scope", F.concat_ws("\n", "scope", *columns)) if columns else copies


def _by_id(copies: DataFrame) -> DataFrame:
    def differ(name: str) -> Column:
        return F.coalesce(F.min(name) != F.max(name), F.lit(False))

    one_author = differ("time") & differ("origin") & ~(differ("author") | differ("community") | differ("thread_id"))
    by_id = copies.where(F.col("post_id").isNotNull()).groupBy(reference_to("post_id").alias("reference"))
    return by_id.agg(
        (differ("time") | differ("author")).alias("shared"),
        one_author.alias("one_author"),
        (one_author & (F.max("time") - F.min("time") <= LONGEST_SHIFT)).alias("shifted"),
        F.min("time").alias("earliest"),
    )


def _counted(copies: DataFrame) -> SharedIds:
    replies = copies.groupBy(reference_to("parent_id").alias("reference")).agg(F.count("*").alias("replies"))
    ids = _by_id(copies).join(replies, "reference", "left")
    counts = (F.count(F.when(F.col(name), True)) for name in SharedIds._fields[:-1])
    linked = F.sum(F.when(~F.col("shared") | F.col("shifted"), F.col("replies")))
    return SharedIds(*(count or 0 for count in ids.agg(*counts, linked).collect()[0]))
