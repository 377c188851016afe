"""The packed weeks of plain logs: dropping the events that were delivered twice, and unpacking the rest."""

from pyspark.sql import DataFrame, Window
from pyspark.sql import functions as F

from compmech.engine.session import Engine
from compmech.pipeline.ingest.rows import WEEK, start_of

EVENT = ("author", "kind", "time")
_WHOSE = ("author", "user_id", "kind")
_WEEK = (*_WHOSE, "week", "minutes", "seconds")


def unpacked(engine: Engine, weeks: DataFrame, *more: str) -> DataFrame:
    """A row for each item, with its `time`."""
    items = engine.zipped(weeks.select(*_WEEK, *more), "minutes", "seconds")
    return items.select(*_WHOSE, *more, (start_of(F.col("minutes")) + F.col("seconds")).alias("time"))


def packed(counts: DataFrame) -> DataFrame:
    """A week for each row, which holds its `time` as often as its `count` says."""
    second, count = F.pmod("time", F.lit(WEEK)), F.col("count").cast("int")
    return counts.where(count > 0).select(
        *_WHOSE,
        F.floor(F.col("time") / WEEK).cast("int").alias("week"),
        F.array_repeat((second / 60).cast("short"), count).alias("minutes"),
        F.array_repeat((second % 60).cast("byte"), count).alias("seconds"),
    )


def distinct_weeks(engine: Engine, weeks: DataFrame, has_several_origins: bool) -> DataFrame:
    if not has_several_origins:
        return weeks.select(*_WEEK)
    marked = _with_overlaps(weeks.select(*_WEEK, "origin"))
    apart = marked.where(~F.col("overlaps")).select(*_WEEK)
    return apart.unionByName(packed(_counted(engine, marked.where("overlaps"))))


def weeks_beside(engine: Engine, weeks: DataFrame, known: DataFrame) -> DataFrame:
    """Without the `known` events, of which more is known."""
    already = known.groupBy(*EVENT).agg(F.count("*").alias("known"))
    counts = _counted(engine, weeks).join(already, list(EVENT), "left")
    return packed(counts.withColumn("count", F.col("count") - F.coalesce("known", F.lit(0))))


def _with_overlaps(weeks: DataFrame) -> DataFrame:
    """Whether a row's span of minutes meets another's. Only such rows can hold one event twice."""
    first, last = F.col("first"), F.col("last")
    spans = weeks.withColumns({"first": F.array_min("minutes"), "last": F.array_max("minutes")})
    in_order = Window.partitionBy("author", "kind", "week").orderBy(first)
    meets_earlier = F.max(last).over(in_order.rowsBetween(Window.unboundedPreceding, -1)) >= first
    meets_later = F.lead(first).over(in_order) <= last
    return spans.withColumn("overlaps", F.coalesce(meets_earlier | meets_later, F.lit(False)))


def _counted(engine: Engine, weeks: DataFrame) -> DataFrame:
    """The number of events in each person's second is the most that any one file has there."""
    by_origin = unpacked(engine, weeks, "origin").groupBy(*_WHOSE, "time", "origin").count()
    return by_origin.groupBy(*_WHOSE, "time").agg(F.max("count").alias("count"))
