"""Events to the compact form that is stored between runs: the UTC minutes of each user's week.

It depends on no calendar, time zone or handle, so all of those may change or be learned later.
"""

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from compmech.engine.session import small_table
from compmech.logs.events import MENTION, POST, REJECTED, is_ruined, nothing

WEEK = 7 * 24 * 60
_WORTH_THINNING = 500  # later steps drop repeats anyway; here it only bounds the size of a row
MINUTES = (
    "file long, kind byte, user_id string, handle string, time_zone string, sender string, week int, "
    "reason string, raw string, minutes array<short>, records long"
)


def to_minutes(events: DataFrame) -> DataFrame:
    """`sender` is kept with a mention that may yet turn out to be a self-mention."""
    rows = events.withColumns({"sender": nothing(), "records": F.lit(1)})
    if "mentions" in events.columns:
        itself = F.array(F.lit(None).cast(events.schema["mentions"].dataType.elementType))  # type: ignore[attr-defined]
        rows = events.withColumn("other", F.explode(F.concat(itself, F.coalesce("mentions", F.array()))))
        own, other, is_post = F.col("other").isNull(), F.col("other"), F.col("kind") == POST
        other_id = F.when(~is_ruined(other["id"]), other["id"])
        undecided = other_id.isNull() | other["handle"].isNull() | F.col("user_id").isNull()
        rows = rows.withColumns(
            {
                "kind": F.when(own, F.col("kind")).otherwise(MENTION).cast("byte"),
                "user_id": F.when(~own, other_id).when(is_post, F.col("user_id")),
                "handle": F.when(~own, other["handle"]).when(is_post, F.col("handle")),
                "time_zone": F.when(own & is_post, F.col("time_zone")),
                "sender": F.when(~own & undecided, F.coalesce("user_id", "handle")),
                "records": own.cast("int"),
            }
        )
    second_of_week = F.pmod("time", F.lit(WEEK * 60))
    week = F.call_function("div", F.col("time") - second_of_week, F.lit(WEEK * 60)).cast("int")
    minute = F.call_function("div", second_of_week, F.lit(60)).cast("short")
    rows = rows.withColumns({"week": week, "minute": minute})  # inside collect_list it would be interpreted
    minutes = F.collect_list("minute")
    return rows.groupBy("file", "kind", "user_id", "handle", "time_zone", "sender", "week", "reason", "raw").agg(
        F.when(F.size(minutes) > _WORTH_THINNING, F.array_distinct(minutes)).otherwise(minutes).alias("minutes"),
        F.sum("records").alias("records"),
    )


def rejected_table(minutes: DataFrame, names: dict[int, str]) -> DataFrame:
    """One row for each rejected record, with `names` for the files' ids."""
    files = small_table(minutes.sparkSession, list(names.items()), "file long, name string")
    rejected = minutes.where(F.col("kind") == REJECTED).join(F.broadcast(files), "file", "inner")
    copies = F.explode(F.array_repeat("raw", F.col("records").cast("int")))
    return rejected.select(F.col("name").alias("file"), "reason", copies.alias("raw"))
