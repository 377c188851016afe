"""Where the stores of earlier formats end.

Formats 1 and 2 kept only weeks of minutes: such a row has no `origin` and no `seconds`, and a mention may have a
`sender`. Format 3 lacks only columns, which are read as null.
"""

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from compmech.pipeline.facts.identity import NameIndex
from compmech.pipeline.facts.weeks import EVENT, packed
from compmech.pipeline.ingest.rows import start_of


def is_old_week() -> Column:
    return F.col("origin").isNull()


def old_weeks_beside(old_weeks: DataFrame, known: DataFrame, directory: NameIndex) -> DataFrame:
    """As today's weeks. Each minute counts once, unless a `known` event falls in it."""
    sent = directory.with_ids_of_others(old_weeks, "sender", F.lit(None).cast("string"))
    of_others = sent.where(~F.col("sender").eqNullSafe(F.col("user_id")))
    items = of_others.select("author", "user_id", "kind", "week", F.explode("minutes").alias("minute"))
    minutes = items.select("author", "user_id", "kind", start_of(F.col("minute")).alias("time")).distinct()
    taken = known.withColumn("time", F.col("time") - F.pmod("time", F.lit(60)))
    return packed(minutes.join(taken, list(EVENT), "left_anti").withColumn("count", F.lit(1)))
