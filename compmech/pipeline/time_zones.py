"""A time zone for users whom neither the users table nor a profile gives one: the setting, or their waking hours."""

import math

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from compmech.config import Calendar
from compmech.engine.frames import small_table
from compmech.pipeline.calendar import StudyCalendar, reference_zone
from compmech.pipeline.people import People
from compmech.pipeline.volume import SLOT_MINUTES, Volume, posting_slots
from compmech.zones import offset_zone

_HALF_HOURS, _SLOTS_PER_HALF_HOUR = 48, 30 // SLOT_MINUTES
_OFFSETS = range(-22, 26)  # half hours east of UTC; a day has no more distinct places for a window
_ZONES = [offset_zone(30 * offset) for offset in _OFFSETS]
_FEWEST_POSTS = 30


def with_time_zones(people: People, volume: Volume, calendar: StudyCalendar) -> tuple[DataFrame, set[str]]:
    """The same rows, each with a zone, and every zone that they may have."""
    known, setting = {zone for zone in people.zones if zone}, calendar.config.calendar.time_zone
    if None not in people.zones:
        return people.rows, known
    if setting != "infer":
        return people.rows.fillna({"time_zone": setting, "time_zone_source": "setting"}), {*known, setting}

    worth, training = _worth_of_half_hours(calendar.config.calendar), _training_slots(calendar)
    cohort_zone = _cohort_zone(volume, worth, training) or reference_zone(calendar.config)
    joined = people.rows.join(_own_zones(people.rows, worth, training), "user_id", "left")
    source = F.when(F.col("inferred").isNull(), "cohort").otherwise("inferred")
    filled = {
        "time_zone": F.coalesce("time_zone", "inferred", F.lit(cohort_zone)),
        "time_zone_source": F.coalesce("time_zone_source", source),
    }
    return joined.withColumns(filled).drop("inferred"), {*known, *_ZONES, cohort_zone}


def _worth_of_half_hours(settings: Calendar) -> np.ndarray:
    """[zone, UTC half hour]: what a post is worth. Most inside the daily window, and a little more toward its middle.

    Whole numbers, so that sums do not depend on their order.
    """
    middles = (np.arange(_HALF_HOURS) + 0.5) * 30 - settings.first_minute
    inside = (middles >= 0) & (middles < settings.window_minutes)
    centred = np.cos(2 * math.pi * (middles - settings.window_minutes / 2) / 1440)
    by_local_time = np.round(1000 * inside + 250 * centred).astype(int)
    return np.array([np.roll(by_local_time, -offset) for offset in _OFFSETS])


def _training_slots(calendar: StudyCalendar) -> range:
    """From the calendar's start until the test days begin in any zone."""
    ends = min(calendar.split(zone).test_begins for zone in _ZONES) // 60
    return range(calendar.first_midnight // SLOT_MINUTES, ends // SLOT_MINUTES)


def _cohort_zone(volume: Volume, worth: np.ndarray, training: range) -> str | None:
    is_training = (volume.slots >= training.start) & (volume.slots < training.stop)
    half_hours = volume.slots[is_training] // _SLOTS_PER_HALF_HOUR % _HALF_HOURS
    posts = np.bincount(half_hours, volume.users_without_zone[is_training], _HALF_HOURS)
    return _ZONES[np.argmax(worth @ posts)] if posts.any() else None


def _own_zones(people: DataFrame, worth: np.ndarray, training: range) -> DataFrame:
    """`user_id`, and the `inferred` offset that puts the most of their training activity inside the daily window."""
    candidates = people.where(F.col("time_zone").isNull() & (F.size("posts") >= _FEWEST_POSTS))
    slots = posting_slots(candidates, "user_id").where(F.col("slot").between(training.start, training.stop - 1))
    half_hour = F.floor(F.col("slot") / _SLOTS_PER_HALF_HOUR) % _HALF_HOURS
    hours = slots.groupBy("user_id", half_hour.alias("half_hour")).agg(F.count("*").alias("n"))

    worths = small_table(
        people.sparkSession,
        ((half_hour, -zone, _ZONES[zone], int(value)) for (zone, half_hour), value in np.ndenumerate(worth)),
        half_hour=pa.int64(),
        precedence=pa.int32(),  # of zones that fit equally well, the westernmost
        zone=pa.string(),
        worth=pa.int32(),
    )
    by_zone = (
        hours.repartition("user_id").join(F.broadcast(worths), "half_hour").groupBy("user_id", "precedence", "zone")
    )
    fits = by_zone.agg(F.sum(F.col("n") * F.col("worth")).alias("fit"), F.sum("n").alias("posts"))
    best = F.max(F.struct("fit", "precedence", "zone"))["zone"]
    return fits.where(F.col("posts") >= _FEWEST_POSTS).groupBy("user_id").agg(best.alias("inferred"))
