"""From stored weeks to events, each with a `user_id`, a `kind` and a `time`, and none that was delivered twice."""

from pyspark.sql import DataFrame, Window
from pyspark.sql import functions as F

from compmech.pipeline.identity import Directory
from compmech.pipeline.stored import start_of

_EVENT = ("user_id", "kind", "time")


def copies_in(weeks: DataFrame, *columns: str) -> DataFrame:
    """A row for each item, with its `time` and those columns."""
    items = weeks.select(*columns, "week", F.inline(F.arrays_zip("minutes", "seconds")))
    return items.select(*columns, (start_of(F.col("minutes")) + F.col("seconds")).alias("time"))


def events_in(weeks: DataFrame, has_several_origins: bool) -> DataFrame:
    # Shuffled while they are still few rows. All later steps are by person, and need no other shuffle.
    weeks = weeks.select("user_id", "kind", "origin", "week", "minutes", "seconds").repartition("user_id")
    if not has_several_origins:
        return copies_in(weeks, "user_id", "kind")
    marked = _with_overlaps(weeks)
    apart = copies_in(marked.where(~F.col("overlaps")), "user_id", "kind")
    return apart.unionByName(_repeated(_counted(marked.where("overlaps"))))


def events_beside(weeks: DataFrame, known: DataFrame) -> DataFrame:
    """Those that are not among the `known` events, of which more is known."""
    already = known.groupBy(*_EVENT).agg(F.count("*").alias("known"))
    counts = _counted(weeks).join(already, list(_EVENT), "left")
    return _repeated(counts.withColumn("count", F.col("count") - F.coalesce("known", F.lit(0))))


def old_events_beside(old_weeks: DataFrame, known: DataFrame, directory: Directory) -> DataFrame:
    """An earlier format kept only minutes. Each counts once, unless a `known` event falls in it."""
    sent = directory.with_ids_of_others(old_weeks, "sender", F.lit(None).cast("string"))
    of_others = sent.where(~F.col("sender").eqNullSafe(F.col("user_id")))
    items = of_others.select("user_id", "kind", "week", F.explode("minutes").alias("minute"))
    minutes = items.select("user_id", "kind", start_of(F.col("minute")).alias("time")).distinct()
    taken = known.select("user_id", "kind", (F.col("time") - F.pmod("time", F.lit(60))).alias("time"))
    return minutes.join(taken, list(_EVENT), "left_anti")


def _with_overlaps(weeks: DataFrame) -> DataFrame:
    """Whether a row's span of minutes meets another's. Only such rows can hold one event twice."""
    first, last = F.col("first"), F.col("last")
    spans = weeks.withColumns({"first": F.array_min("minutes"), "last": F.array_max("minutes")})
    in_order = Window.partitionBy("user_id", "kind", "week").orderBy(first)
    meets_earlier = F.max(last).over(in_order.rowsBetween(Window.unboundedPreceding, -1)) >= first
    meets_later = F.lead(first).over(in_order) <= last
    return spans.withColumn("overlaps", F.coalesce(meets_earlier | meets_later, F.lit(False)))


def _counted(weeks: DataFrame) -> DataFrame:
    """The number of events in each person's second is the most that any one file has there."""
    by_origin = copies_in(weeks, "user_id", "kind", "origin").groupBy(*_EVENT, "origin").count()
    return by_origin.groupBy(*_EVENT).agg(F.max("count").alias("count"))


def _repeated(counts: DataFrame) -> DataFrame:
    times = F.array_repeat("time", F.col("count").cast("int"))
    return counts.where(F.col("count") > 0).select("user_id", "kind", F.explode(times).alias("time"))
