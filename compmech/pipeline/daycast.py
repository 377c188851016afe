"""Each user's UTC minutes to bins of their local daytime, in Spark SQL alone.

Every offset comes from Python's tzdata, in a small table: the engines' own rules differ from it and from each other.
"""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from compmech.config import Calendar
from compmech.engine.frames import small_table, unpacked
from compmech.pipeline.calendar import Span, StudyCalendar

# A user's collection plainly starts late, or ends early, if this much silence is far beyond their longest break.
_EDGE_DAYS, _EDGE_FACTOR, _EDGE_EVIDENCE = 14, 3, 10


def _div(number: Column, divisor: int) -> Column:
    return F.call_function("div", number, F.lit(divisor))


def daycast(people: DataFrame, zones: Iterable[str], calendar: StudyCalendar) -> DataFrame:
    """Adds `skipped_days`, `first_test_day`, and the bins in which the user was `active` and `mentioned`.

    Bin number `day * bins_per_day + slot` counts days from the calendar's start.
    """

    def days_in(zone: str) -> tuple:
        split, spans = calendar.split(zone), np.array(calendar.spans(zone), int).reshape(-1, len(Span._fields))
        return zone, split.skipped_days, split.first_test_day, *spans.T.tolist()

    numbers = pa.list_(pa.int32())
    days = small_table(
        people.sparkSession,
        map(days_in, sorted(zones)),
        time_zone=pa.string(),
        skipped_days=numbers,
        first_test_day=pa.int32(),
        **dict.fromkeys(Span._fields, numbers),
    )
    settings = calendar.config.calendar
    bins = {"active": _bins(F.col("posts"), settings), "mentioned": _bins(F.col("mentions"), settings)}
    return people.join(F.broadcast(days), "time_zone", "inner").withColumns(bins).drop(*Span._fields)


def _bins(minutes: Column, settings: Calendar) -> Column:
    def bin_at(since_opening: Column) -> Column:
        day, minute = _div(since_opening, 1440), since_opening % 1440
        number = day * settings.bins_per_day + _div(minute, settings.bin_minutes)
        return F.when(minute < settings.window_minutes, number.cast("int")).otherwise(-1)

    def bins_in(span: Column) -> Column:
        inside = F.filter(unpacked(minutes), lambda minute: (minute >= span["begins"]) & (minute < span["ends"]))
        return F.transform(F.transform(inside, lambda minute: minute + span["shift"]), bin_at)  # so, added only once

    numbers = F.flatten(F.transform(F.arrays_zip(*Span._fields), bins_in))
    return F.sort_array(F.array_remove(F.array_distinct(numbers), -1))


def describe_users(activity: DataFrame, calendar: StudyCalendar) -> DataFrame:
    """Adds the columns of the `users` table, but for `status` and `reason`."""
    bins = calendar.config.calendar.bins_per_day

    def usable_before(day: Column) -> Column:
        return day - F.size(F.filter(unpacked("skipped_days"), lambda skipped: skipped < day))

    train_days, usable_days = usable_before(F.col("first_test_day")), calendar.n_days - F.size("skipped_days")
    is_seen_near_both_ends = (F.get("active", 0) < _EDGE_DAYS * bins) & (
        F.array_max("active") >= (calendar.n_days - _EDGE_DAYS) * bins
    )
    may_be_cut = (F.size("active") >= _EDGE_EVIDENCE) & ~is_seen_near_both_ends
    active_days = F.array_distinct(F.transform(unpacked("active"), lambda number: _div(number, bins).cast("int")))
    ranked = activity.withColumn("ranks", F.when(may_be_cut, F.sort_array(F.transform(active_days, usable_before))))

    longest_break = F.array_max(F.transform("ranks", lambda rank, place: F.get("ranks", place + 1) - rank))
    too_long = F.when(F.size("ranks") >= _EDGE_EVIDENCE, F.greatest(F.lit(_EDGE_DAYS), _EDGE_FACTOR * longest_break))
    columns = {
        "train_days": train_days,
        "test_days": usable_days - train_days,
        "active_bins": F.size("active"),
        "mentioned_bins": F.size("mentioned"),
        "starts_late": F.coalesce(F.array_min("ranks") > too_long, F.lit(False)),
        "ends_early": F.coalesce(usable_days - 1 - F.array_max("ranks") > too_long, F.lit(False)),
    }
    return ranked.withColumns(columns).drop("ranks")
