"""A time zone for authors whom neither the users table nor a profile gives one: the setting, or their waking hours."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from compmech.behavior.time_zones import OFFSETS, Waking, count_half_hours, learn_waking, place_users
from compmech.engine.frames import Keep
from compmech.pipeline.calendar import StudyCalendar, reference_zone
from compmech.pipeline.people import People
from compmech.pipeline.sampling import first_times, sample_authors
from compmech.zones import offset_zone

_ZONES = [offset_zone(30 * offset) for offset in OFFSETS.tolist()]
_SAMPLE_AUTHORS, _SAMPLE_POSTS = 3000, 600
_WORTH_A_WARNING = 0.1  # the share of activity in doubt
_REMEDY = "If you know better, set calendar.time_zone, or give each author's zone with --users."


class Zoned(NamedTuple):
    rows: DataFrame  # the people, each with a zone
    zones: set[str]  # every one that they may have
    warnings: list[str]


def with_time_zones(people: People, calendar: StudyCalendar, keep: Keep) -> Zoned:
    known, setting = {zone for zone in people.zones if zone}, calendar.config.calendar.time_zone
    if None not in people.zones:
        return Zoned(people.rows, known, [])
    if setting != "infer":
        return Zoned(people.rows.fillna({"time_zone": setting, "time_zone_source": "setting"}), {*known, setting}, [])

    # Only the time before the first test day of any zone is used, so that the test days stay unseen.
    training = range(calendar.first_midnight, min(calendar.split(zone).test_begins for zone in _ZONES) // 60)
    unknown, seconds = F.col("time_zone").isNull(), range(60 * training.start, 60 * training.stop)
    first_posts = first_times("posts", seconds.start, _SAMPLE_POSTS)
    sample = sample_authors(people.rows.where(unknown), seconds, _SAMPLE_AUTHORS, first_posts)
    counts = count_half_hours(sample.authors["posts"].to_numpy() // 60, training)
    if not counts.any():
        zone = reference_zone(calendar.config)
        return Zoned(people.rows.fillna({"time_zone": zone, "time_zone_source": "cohort"}), {*known, zone}, [])
    waking = learn_waking(counts)

    def own_zones(posts: pd.Series) -> pd.Series:
        places = place_users(count_half_hours(posts // 60, training), waking)
        return pd.Series(np.array([*_ZONES, None], object)[places])

    their_posts = F.when(unknown, F.col("posts")).otherwise(F.slice("posts", 1, 0))
    placed = people.rows.withColumn("inferred", F.pandas_udf(own_zones, "string")(their_posts))  # type: ignore[call-overload]
    source = F.when(F.col("inferred").isNull(), "cohort").otherwise("inferred")
    filled = {
        "time_zone": F.coalesce("time_zone", "inferred", F.lit(_ZONES[waking.commonest])),
        "time_zone_source": F.coalesce("time_zone_source", source),
    }
    return Zoned(keep(placed.withColumns(filled).drop("inferred")), {*known, *_ZONES}, _doubts(waking))


def _doubts(waking: Waking) -> list[str]:
    if waking.is_one_zone:
        return [
            f"The authors of unknown zone seem to share one. Their quiet hours put it at {_ZONES[waking.commonest]}, "
            f"but late or early habits can shift that by hours, and near the date line by a day. {_REMEDY}"
        ]
    if waking.in_doubt > _WORTH_A_WARNING:
        return [
            f"Time zones were inferred from posting hours, and are in doubt for authors with about "
            f"{waking.in_doubt:.0%} of the activity. {_REMEDY}"
        ]
    return []
