"""What the log and the users table say of each person: the handle, the group and the time zone."""

from collections.abc import Iterable

import pyarrow as pa
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from compmech.engine.frames import small_table
from compmech.errors import InputError
from compmech.logs.events import POST, PROFILE
from compmech.offsets import offset_at
from compmech.pipeline.facts.identity import LISTED, is_kind, recency
from compmech.zones import canonical_zone

_NO_ZONE = ("", "na", "n/a", "nan", "none", "null")
NO_PROFILE = dict.fromkeys(("handle", "group", "time_zone", "time_zone_source"), "string") | {
    "disputed": "array<string>"
}


def listed_zones(listed: pa.Table | None) -> list[str]:
    """As the users table spells them. One that is unknown stops the run."""
    names = [] if listed is None else listed["time_zone"].drop_null().unique().to_pylist()
    names = [name for name in names if name.strip().lower() not in _NO_ZONE]
    for name in names:
        if canonical_zone(name) is None:
            raise InputError(
                f"The users table has the unknown time zone {name[:80]!r}. Use a name such as "
                "America/New_York or an offset such as +05:45, or leave it empty."
            )
    return names


def profiles_of(rows: DataFrame, zone_names: Iterable[str]) -> DataFrame:
    """By `user_id`. `disputed` has the values between which the users table does not decide."""
    is_telling = is_kind(LISTED) | (is_kind(POST, PROFILE) & F.coalesce("handle", "time_zone").isNotNull())
    facts = rows.where(is_telling).select("user_id", "kind", "handle", "group", "time_zone", recency().alias("recency"))
    gathered = _with_zones(facts, zone_names).groupBy("user_id").agg(*_aggregates())

    # Offsets move with the seasons and with travel, so the median over the weeks is better than the latest.
    median_offset = F.get("offsets", (F.size("offsets") / 2).cast("int"))["zone"]
    own_zone, listed_zone = F.coalesce("named_zone", median_offset), F.get("listed_zones", 0)
    source = F.when(listed_zone.isNotNull(), "users_file").when(own_zone.isNotNull(), "profile")
    disputed = F.when(F.size("listed_zones") > 1, F.col("listed_zones")).when(F.size("groups") > 1, F.col("groups"))
    return gathered.select(
        *("user_id", "handle", "is_listed"),
        F.get("groups", 0).alias("group"),
        F.coalesce(listed_zone, own_zone).alias("time_zone"),
        source.alias("time_zone_source"),
        disputed.alias("disputed"),
    )


def _with_zones(facts: DataFrame, zone_names: Iterable[str]) -> DataFrame:
    """Adds the `zone` in its one spelling, and its `offset` in minutes if it is no more than that."""
    zones = {name: zone for name in zone_names if (zone := canonical_zone(name))}
    known = (
        (name, zone, offset_at(zone, 0) if zone.startswith(("UTC+", "UTC-")) else None) for name, zone in zones.items()
    )
    spellings = small_table(facts.sparkSession, known, time_zone=pa.string(), zone=pa.string(), offset=pa.int32())
    return facts.join(F.broadcast(spellings), "time_zone", "left")


def _aggregates() -> list[Column]:
    def latest(value: Column, condition: Column) -> Column:
        return F.max(F.when(condition, F.struct("recency", value.alias("value"))))["value"]

    handle, zone, is_offset = F.col("handle"), F.col("zone"), F.col("offset").isNotNull()
    return [
        latest(handle, handle.isNotNull()).alias("handle"),
        latest(zone, zone.isNotNull() & ~is_offset).alias("named_zone"),
        F.sort_array(F.collect_set(F.when(is_offset, F.struct("offset", "recency", "zone")))).alias("offsets"),
        F.sort_array(F.collect_set(F.when(is_kind(LISTED), zone))).alias("listed_zones"),
        F.sort_array(F.collect_set("group")).alias("groups"),
        F.max(is_kind(LISTED)).alias("is_listed"),
    ]
