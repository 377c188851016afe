"""Daycasting, as the paper calls it: posts and mentions to bins of each author's local daytime, in Spark SQL alone.

Every offset comes from Python's tzdata, in a small table: the engines' own rules differ from it and from each other.
"""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa
from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F

from compmech.engine.frames import small_table
from compmech.pipeline.calendar import Span, StudyCalendar
from compmech.pipeline.people import is_author

# An author with 10 or more active days starts late, or ends early, if the silence at that end of the calendar lasts
# over 14 days and over 3 times their longest break.
_EDGE_DAYS, _EDGE_FACTOR, _FEWEST_ACTIVE_DAYS = 14, 3, 10
_NO_NUMBERS = "array<int>"


def _div(number: Column, divisor: int) -> Column:
    return F.call_function("div", number, F.lit(divisor)).cast("int")


def daycast(people: DataFrame, zones: Iterable[str], calendar: StudyCalendar) -> DataFrame:
    """The columns of the `activity` and `users` tables, but for `status` and `reason`, and `is_author` and `n_events`.

    Bin number `day * bins_per_day + slot` counts days from the calendar's start.
    """
    spark, zones = people.sparkSession, sorted(zones)
    zoned = people.join(F.broadcast(_splits(spark, zones, calendar)), "time_zone", "inner")
    bins = _bins_by_user(_in_daytime(zoned, _spans_by_day(spark, zones, calendar), calendar))
    users = zoned.select(
        *("user_id", "handle", "group", "time_zone", "time_zone_source"),
        *("skipped_days", "first_test_day", "train_days", "test_days"),
        is_author().alias("is_author"),
        (F.size("posts") + F.size("mentions")).alias("n_events"),
    )
    filled = {name: F.coalesce(name, F.array().cast(_NO_NUMBERS)) for name in ("active", "mentioned", "active_days")}
    return _with_coverage(users.join(bins, "user_id", "left").withColumns(filled))


def _splits(spark: SparkSession, zones: list[str], calendar: StudyCalendar) -> DataFrame:
    return small_table(
        spark,
        ((zone, number, *calendar.split(zone)[:4]) for number, zone in enumerate(zones)),
        time_zone=pa.string(),
        zone_number=pa.int32(),
        skipped_days=pa.list_(pa.int32()),
        **dict.fromkeys(("first_test_day", "train_days", "test_days"), pa.int32()),
    )


def _spans_by_day(spark: SparkSession, zones: list[str], calendar: StudyCalendar) -> DataFrame:
    """Each Span once for every UTC day that it touches, so that an event finds its own by an equal key."""

    def spans_in(zone: str) -> list[list[int]]:
        return np.array(calendar.spans(zone), int).reshape(-1, len(Span._fields)).T.tolist()

    rows = ((number, *spans_in(zone)) for number, zone in enumerate(zones))
    by_zone = small_table(spark, rows, zone_number=pa.int32(), **dict.fromkeys(Span._fields, pa.list_(pa.int32())))
    spans = by_zone.select("zone_number", F.inline(F.arrays_zip(*Span._fields)))
    days = F.sequence(_div(F.col("begins"), 1440), _div(F.col("ends") - 1, 1440))
    return spans.select("*", F.explode(days).alias("utc_day"))


def _in_daytime(people: DataFrame, spans: DataFrame, calendar: StudyCalendar) -> DataFrame:
    """A row for each event within a usable day's window: its `bin`, and how many usable days came before."""
    posts, mentions = (
        people.select("user_id", "zone_number", F.lit(name == "posts").alias("is_post"), F.explode(name).alias("time"))
        for name in ("posts", "mentions")
    )
    events = posts.unionByName(mentions).withColumn("utc_day", _div(F.col("time"), 86400))
    minute = F.floor(F.col("time") / 60)
    in_span = events.join(F.broadcast(spans), ["zone_number", "utc_day"], "inner").where(
        (minute >= F.col("begins")) & (minute < F.col("ends"))
    )
    settings, since_opening = calendar.config.calendar, minute + F.col("shift")
    day, minute_of_window = _div(since_opening, 1440), since_opening % 1440
    return in_span.where(minute_of_window < settings.window_minutes).select(
        *("user_id", "is_post"),
        (day * settings.bins_per_day + _div(minute_of_window, settings.bin_minutes)).alias("bin"),
        (day - F.col("days_skipped")).alias("usable_day"),
    )


def _bins_by_user(events: DataFrame) -> DataFrame:
    def distinct(column: str, is_wanted: Column) -> Column:
        return F.sort_array(F.collect_set(F.when(is_wanted, F.col(column))))

    is_post = F.col("is_post")
    return events.groupBy("user_id").agg(
        distinct("bin", is_post).alias("active"),
        distinct("bin", ~is_post).alias("mentioned"),
        distinct("usable_day", is_post).alias("active_days"),
    )


def _with_coverage(users: DataFrame) -> DataFrame:
    days = F.col("active_days")
    first, last = F.array_min(days), F.array_max(days)
    days_left = F.col("train_days") + F.col("test_days") - 1 - last
    may_be_cut = (F.size(days) >= _FEWEST_ACTIVE_DAYS) & (F.greatest(first, days_left) > _EDGE_DAYS)
    # The lambda names no other column: Sail would copy that column once for every item.
    neighbours = F.arrays_zip(days.alias("day"), F.concat(F.array(first), days).alias("day_before"))
    breaks = F.transform(F.when(may_be_cut, neighbours), lambda pair: pair["day"] - pair["day_before"])
    judged = users.withColumn(
        "too_long", F.when(may_be_cut, F.greatest(F.lit(_EDGE_DAYS), _EDGE_FACTOR * F.array_max(breaks)))
    )
    columns = {
        "active_bins": F.size("active"),
        "mentioned_bins": F.size("mentioned"),
        "starts_late": F.coalesce(first > F.col("too_long"), F.lit(False)),
        "ends_early": F.coalesce(days_left > F.col("too_long"), F.lit(False)),
    }
    return judged.withColumns(columns).drop("too_long", "active_days")
