"""Daycasting, as the paper calls it: each event's bin of its author's local daytime, in Spark SQL.

Every offset comes from Python's tzdata, in a small table: the engines' own rules differ from it and from each other.
"""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F

from compmech.engine.frames import hashed, small_table
from compmech.pipeline.calendar.days import Span, StudyCalendar
from compmech.pipeline.facts.tables import Facts, in_buckets

NO_BIN = -1  # of an event outside the windows of the usable days
_MOST_BROADCAST = 100_000  # authors


def with_bins(
    events: DataFrame, facts: Facts, zones: Sequence[str], n_users: int, calendar: StudyCalendar
) -> DataFrame:
    """Adds `bin`, which is `day * bins_per_day + slot`, with days counted from the calendar's start."""
    spark, settings = events.sparkSession, calendar.config.calendar
    zoned = events.withColumn("zone", F.lit(0)) if len(zones) == 1 else _with_zones(events, facts, zones, n_users)
    minute = F.floor(F.col("time") / 60)
    is_in_span = (F.col("zone") == F.col("span_zone")) & (_div(F.col("time"), 86400) == F.col("utc_day"))
    is_in_span &= (minute >= F.col("begins")) & (minute < F.col("ends"))
    in_spans = zoned.join(F.broadcast(_spans_by_day(spark, zones, calendar)), is_in_span, "left")

    since_opening = minute + F.col("shift")
    day, minute_of_window = _div(since_opening, 1440), since_opening % 1440
    number = day * settings.bins_per_day + _div(minute_of_window, settings.bin_minutes)
    own_bin = F.when(minute_of_window < settings.window_minutes, number).otherwise(NO_BIN)
    return in_spans.select(*events.columns, own_bin.alias("bin"))


def _div(number: Column, divisor: int) -> Column:
    return F.call_function("div", number, F.lit(divisor)).cast("int")


def _with_zones(events: DataFrame, facts: Facts, zones: Sequence[str], n_users: int) -> DataFrame:
    """Adds the place of the author's `zone`."""
    places = small_table(events.sparkSession, enumerate(zones), zone=pa.int32(), time_zone=pa.string())
    of_authors = facts.authors.join(F.broadcast(places), "time_zone").select("bucket", "author", "zone")
    if n_users <= _MOST_BROADCAST:
        return events.join(F.broadcast(of_authors.drop("bucket")), "author")
    beside = hashed(in_buckets(of_authors, facts.n_buckets))
    return in_buckets(events, facts.n_buckets).join(beside, ["bucket", "author"])


def _spans_by_day(spark: SparkSession, zones: Sequence[str], calendar: StudyCalendar) -> DataFrame:
    """Each Span once for every UTC day that it touches, so that an event finds its own by an equal key."""

    def spans_in(zone: str) -> list[list[int]]:
        return np.array(calendar.spans(zone), int).reshape(-1, len(Span._fields)).T.tolist()

    rows = ((number, *spans_in(zone)) for number, zone in enumerate(zones))
    by_zone = small_table(spark, rows, span_zone=pa.int32(), **dict.fromkeys(Span._fields, pa.list_(pa.int32())))
    spans = by_zone.select("span_zone", F.inline(F.arrays_zip(*Span._fields)))
    days = F.sequence(_div(F.col("begins"), 1440), _div(F.col("ends") - 1, 1440))
    return spans.select("*", F.explode(days).alias("utc_day"))
