"""A time zone for authors whom neither the users table nor a profile gives one: the setting, or their waking hours."""

from functools import partial

import numpy as np
import pyarrow as pa
from pyspark.sql import functions as F

from compmech.behavior.time_zones import OFFSETS, Waking, count_half_hours, learn_waking, place_users
from compmech.behavior.timing.log import Log
from compmech.engine.frames import hashed
from compmech.engine.session import Engine
from compmech.logs.events import POST
from compmech.pipeline.buckets import events_of, over_buckets
from compmech.pipeline.calendar.days import StudyCalendar, reference_zone
from compmech.pipeline.facts.tables import Facts
from compmech.pipeline.sampling import draw_samples
from compmech.zones import offset_zone

_PLACED = pa.schema({"author": pa.int64(), "inferred": pa.string()})
_ZONES = [offset_zone(30 * offset) for offset in OFFSETS.tolist()]
_SAMPLE_AUTHORS, _SAMPLE_POSTS = 3000, 600
_WORTH_A_WARNING = 0.1  # the share of activity in doubt
_REMEDY = "If you know better, set calendar.time_zone, or give each author's zone with --users."


def with_time_zones(engine: Engine, facts: Facts, calendar: StudyCalendar) -> tuple[Facts, list[str]]:
    """The facts with a zone for everyone, and warnings."""

    def all_in(zone: str, source: str) -> tuple[Facts, list[str]]:
        return facts._replace(authors=facts.authors.fillna({"time_zone": zone, "time_zone_source": source})), []

    if not facts.lacks_zones or calendar.config.calendar.time_zone != "infer":
        return all_in(calendar.config.calendar.time_zone, "setting")

    # Only the time before the first test day of any zone is used, so that the test days stay unseen.
    training = range(calendar.first_midnight, min(calendar.split(zone).test_begins for zone in _ZONES) // 60)
    seconds = range(60 * training.start, 60 * training.stop)
    unknown = facts._replace(authors=facts.authors.where(F.col("time_zone").isNull()))
    posts = events_of(facts, {"posts"}).where(F.col("time").between(seconds.start, seconds.stop - 1))
    [sample] = draw_samples(engine, unknown, [seconds], _SAMPLE_AUTHORS, posts, {POST: (seconds.start, _SAMPLE_POSTS)})
    counts = _half_hours(sample.log, training)
    if not counts.any():
        return all_in(reference_zone(calendar.config), "cohort")
    waking = learn_waking(counts)

    keys = unknown.authors.select("bucket", "author")
    placed = over_buckets(engine, keys, posts, facts.n_buckets, partial(_place, waking, training))
    source = F.when(F.col("inferred").isNull(), "cohort").otherwise("inferred")
    filled = {
        "time_zone": F.coalesce("time_zone", "inferred", F.lit(_ZONES[waking.commonest])),
        "time_zone_source": F.coalesce("time_zone_source", source),
    }
    authors = facts.authors.join(hashed(placed.frame("placed", _PLACED)), "author", "left").withColumns(filled)
    return facts._replace(authors=engine.keep(authors.drop("inferred"))), _doubts(waking)


def _half_hours(log: Log, training: range) -> np.ndarray:
    return count_half_hours(log.posts["row"].to_numpy(), log.posts["time"].to_numpy() // 60, len(log.authors), training)


def _place(waking: Waking, training: range, log: Log) -> dict[str, pa.Table]:
    places = place_users(_half_hours(log, training), waking)
    columns = [log.authors["author"].to_numpy()[places >= 0], pa.array(_ZONES).take(places[places >= 0])]
    return {"placed": pa.table(columns, schema=_PLACED)}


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
