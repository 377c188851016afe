"""Each user's time zone: from the users table, else the profile, else the setting, else their own waking hours."""

import math
from datetime import date

import numpy as np
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from compmech.config import Calendar
from compmech.engine.session import small_table
from compmech.errors import InputError
from compmech.pipeline.calendar import StudyCalendar, reference_zone
from compmech.pipeline.minutes import WEEK
from compmech.zones import canonical_zone, offset_zone

_HALF_HOURS = 48
_OFFSETS = range(-22, 26)  # half hours east of UTC; a day has no more distinct places for a window
_FEWEST_POSTS = 30
_MOST_ZONE_NAMES = 5000
_NO_ZONE = ("", "na", "n/a", "nan", "none", "null")


def known_zones(sightings: DataFrame) -> DataFrame:
    """`user_id`, `handle`, and `time_zone` with its `time_zone_source` where the users table or a profile has one."""
    written = sightings.where(~F.lower(F.trim("time_zone")).isin(*_NO_ZONE)).groupBy("time_zone")
    commonest = written.agg(F.max("listed").alias("listed"), F.count("*").alias("n"))
    names = commonest.orderBy(F.desc("listed"), F.desc("n"), "time_zone").take(_MOST_ZONE_NAMES)
    for name in names:
        if name["listed"] and canonical_zone(name["time_zone"]) is None:
            raise InputError(
                f"The users table has the unknown time zone {name['time_zone'][:80]!r}. Use a name such as "
                "America/New_York or an offset such as +05:45, or leave it empty."
            )
    pairs = [(name["time_zone"], canonical_zone(name["time_zone"])) for name in names]
    zones = small_table(sightings.sparkSession, pairs, "time_zone string, zone string")
    zone, handle = F.col("zone"), F.col("handle")
    users = (
        sightings.join(F.broadcast(zones), "time_zone", "left")
        .groupBy("user_id")
        .agg(
            F.max(F.when(handle.isNotNull(), F.struct("latest", "handle")))["handle"].alias("handle"),
            F.max(F.when(zone.isNotNull(), F.struct("latest", "zone")))["zone"].alias("time_zone"),
            F.min(F.when(F.col("listed"), zone)).alias("listed"),
        )
    )
    if any(name["listed"] for name in names):
        for row in users.where(F.col("listed") != F.col("time_zone")).take(1):
            raise InputError(
                f"The users table puts {row['user_id']!r} in both {row['listed']} and {row['time_zone']}. Keep one row."
            )
    source = F.when(F.col("listed").isNotNull(), "users_file").when(F.col("time_zone").isNotNull(), "profile")
    return users.select("user_id", "handle", "time_zone", source.alias("time_zone_source"))


def _waking_weights(settings: Calendar) -> list[int]:
    """What a post is worth in each local half hour: most inside the window, and a little more toward its middle.

    Whole numbers, so that sums do not depend on their order.
    """
    middles = (np.arange(_HALF_HOURS) + 0.5) * 30 - settings.first_minute
    inside = (middles >= 0) & (middles < settings.window_minutes)
    centred = np.cos(2 * math.pi * (middles - settings.window_minutes / 2) / 1440)
    return np.round(1000 * inside + 250 * centred).astype(int).tolist()


def training_hours(users: DataFrame, posting: DataFrame, calendar: StudyCalendar) -> DataFrame:
    """For users of unknown zone: their active bins by UTC half hour, before the test days begin in any zone."""
    begins = (calendar.start - date(1970, 1, 1)).days * 1440
    ends = min(calendar.split(offset_zone(30 * offset)).test_begins for offset in _OFFSETS) // 60
    unknown = posting.join(users.where("time_zone IS NULL"), "user_id", "left_semi")
    slots = unknown.select("user_id", "week", F.explode("slots").alias("slot"))
    minute = F.col("week").cast("long") * WEEK + F.col("slot") * 10
    training = slots.where((minute >= begins) & (minute + 10 <= ends))
    return training.groupBy("user_id", F.expr(f"slot DIV 3 % {_HALF_HOURS}").alias("half_hour")).agg(
        F.count("*").alias("n")
    )


def infer_zones(users: DataFrame, hours: DataFrame, calendar: StudyCalendar) -> DataFrame:
    """Fill in the fixed offset that puts the most training activity inside the daily window."""
    weights = _waking_weights(calendar.config.calendar)
    cohort = hours.groupBy("half_hour").agg(F.sum("n").alias("n")).collect()
    fit_of = {
        offset: sum(row["n"] * weights[(row["half_hour"] + offset) % _HALF_HOURS] for row in cohort)
        for offset in _OFFSETS
    }
    cohort_zone = offset_zone(30 * max(_OFFSETS, key=fit_of.__getitem__)) if cohort else reference_zone(calendar.config)

    worth = F.lit(weights * 3)  # three days in a row, so that no index wraps
    totals = [
        F.sum(F.col("n") * F.get(worth, (F.col("half_hour") + (offset + _HALF_HOURS)).cast("int")))
        for offset in _OFFSETS
    ]
    scored = hours.groupBy("user_id").agg(F.array(*totals).alias("totals"), F.sum("n").alias("posts"))
    best = (F.expr("array_position(totals, array_max(totals))") - 1).cast("int")
    own_zone = F.get(F.lit([offset_zone(30 * offset) for offset in _OFFSETS]), best)
    inferred = scored.where(F.col("posts") >= _FEWEST_POSTS).select("user_id", own_zone.alias("inferred"))
    return users.join(inferred, "user_id", "left").select(
        "user_id",
        "handle",
        F.coalesce("time_zone", "inferred", F.lit(cohort_zone)).alias("time_zone"),
        F.coalesce("time_zone_source", F.when(F.col("inferred").isNull(), "cohort").otherwise("inferred")).alias(
            "time_zone_source"
        ),
    )


def default_zones(users: DataFrame, zone: str) -> DataFrame:
    return users.fillna({"time_zone": zone, "time_zone_source": "setting"})
