"""Stored minutes to one row a user, from which the calendar, time zones, bins and fits all read.

user_id, handle, group
time_zone, time_zone_source     null unless the users table or a profile says
posts, mentions                 distinct UTC minutes since 1970, ascending, round the clock and over the whole log
"""

from collections.abc import Callable
from typing import NamedTuple

import pyarrow as pa
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from compmech.engine.frames import from_arrow, small_table, unpacked
from compmech.errors import InputError
from compmech.logs.events import MENTION, POST, PROFILE
from compmech.offsets import offset_at
from compmech.pipeline import identity
from compmech.pipeline.identity import LISTED, is_kind
from compmech.pipeline.minutes import WEEK
from compmech.zones import canonical_zone

_MOST_ZONE_NAMES = 5000
_NO_ZONE = ("", "na", "n/a", "nan", "none", "null")
_LAST_WEEK = 2**31 // WEEK - 2  # minutes fit 32 bits until the year 6000; a time beyond is a stray in any case
_WORTH_THINNING = 500  # repeats are dropped later anyway; doing so early bounds the size of a celebrity's row


class People(NamedTuple):
    rows: DataFrame  # everyone who posted or is in the users table
    zones: list[str | None]  # the distinct ones in `rows`
    mentions: int  # of other users
    reached: int  # those that name an author


def gather_people(minutes: DataFrame, listed: pa.Table | None, keep: Callable[[DataFrame], DataFrame]) -> People:
    """`listed` is the users table, if any."""
    spark = minutes.sparkSession
    written_zones, has_dotted_names = _survey(minutes)
    zones = {name: canonical_zone(name) for name in written_zones} | _listed_zones(listed)

    rows = minutes.where(is_kind(POST, MENTION, PROFILE)).withColumn("group", F.lit(None).cast("string"))
    rows = rows if has_dotted_names else identity.without_tails(rows)
    if listed is not None:
        users_table = from_arrow(spark, listed).withColumn("kind", F.lit(LISTED).cast("byte"))
        rows = rows.unionByName(users_table, allowMissingColumns=True)
    known = [(name, zone, _fixed_offset(zone)) for name, zone in zones.items() if zone]
    spellings = small_table(spark, known, time_zone=pa.string(), zone=pa.string(), offset=pa.int32())
    everyone = keep(_by_user(_identified(rows).join(F.broadcast(spellings), "time_zone", "left")))
    return _census(everyone)


def _survey(minutes: DataFrame) -> tuple[list[str], bool]:
    """The commonest spellings of time zones, and whether any author's name has a dot or a hyphen."""
    is_dotted = is_kind(POST) & F.concat_ws("", "user_id", "handle").rlike("[.-]")
    by_zone = minutes.where(is_kind(POST, PROFILE)).groupBy("time_zone")
    counts = by_zone.agg(F.max(is_dotted).alias("is_dotted"), F.count("*").alias("n"))
    found = counts.orderBy(F.desc("is_dotted"), F.desc("n"), "time_zone").take(_MOST_ZONE_NAMES)
    return [row["time_zone"] for row in found if row["time_zone"]], any(row["is_dotted"] for row in found)


def _listed_zones(listed: pa.Table | None) -> dict[str, str | None]:
    names = [] if listed is None else listed["time_zone"].drop_null().unique().to_pylist()
    zones = {name: canonical_zone(name) for name in names if name.strip().lower() not in _NO_ZONE}
    for name, zone in zones.items():
        if zone is None:
            raise InputError(
                f"The users table has the unknown time zone {name[:80]!r}. Use a name such as "
                "America/New_York or an offset such as +05:45, or leave it empty."
            )
    return zones


def _fixed_offset(zone: str) -> int | None:
    """In minutes, for a zone that is only an offset, as a mail's date gives one."""
    return offset_at(zone, 0) if zone.startswith(("UTC+", "UTC-")) else None


def _identified(rows: DataFrame) -> DataFrame:
    """With each row's true `user_id`, its number of `events`, and no self-mentions."""
    names = identity.names_in(rows)
    counted = rows.withColumn("events", F.size("minutes").cast("long"))
    settled = identity.with_user_ids(counted.where(F.col("sender").isNull()), names)
    unsettled = identity.with_user_ids(counted.where(F.col("sender").isNotNull()), names)
    # A celebrity has a row for each sender. Merging them week by week spreads that work over the cluster.
    by_week = identity.sent_by_others(unsettled, names).groupBy("user_id", "kind", "week")
    merged = by_week.agg(F.flatten(F.collect_list("minutes")).alias("minutes"), F.sum("events").alias("events"))
    return settled.unionByName(merged, allowMissingColumns=True)


def _by_user(rows: DataFrame) -> DataFrame:
    """Also those who were only mentioned, with their number of mentions alone."""
    week, minutes, zone = F.col("week"), F.col("minutes"), F.col("zone")
    timed = rows.select(
        *("user_id", "kind", "events", "group", "zone", "offset"),
        F.when(~is_kind(MENTION), F.col("handle")).alias("handle"),
        identity.recency().alias("recency"),
        (F.greatest(F.least(week, F.lit(_LAST_WEEK)), F.lit(-_LAST_WEEK)) * WEEK).alias("week_begins"),
        F.when(F.size(minutes) > _WORTH_THINNING, F.array_distinct(minutes)).otherwise(minutes).alias("minutes"),
    )
    dated = timed.withColumn("minutes", F.transform(unpacked(minutes), lambda minute: minute + F.col("week_begins")))

    def latest(value: Column, condition: Column) -> Column:
        return F.max(F.when(condition, F.struct("recency", value.alias("value"))))["value"]

    def minutes_of(kind: int) -> Column:
        return F.flatten(F.collect_list(F.when(is_kind(kind), minutes)))

    listed_zone, is_offset = F.when(is_kind(LISTED), zone), F.col("offset").isNotNull()
    # Shuffled first: collecting lists before the shuffle as well would make them no smaller, and double the time.
    by_user = dated.repartition("user_id").groupBy("user_id")
    gathered = by_user.agg(
        latest(F.col("handle"), F.col("handle").isNotNull()).alias("handle"),
        F.sort_array(F.collect_set("group")).alias("groups"),
        F.sort_array(F.collect_set(listed_zone)).alias("listed_zones"),
        latest(zone, zone.isNotNull() & ~is_offset).alias("named_zone"),
        F.sort_array(F.collect_set(F.when(is_offset, F.struct("offset", "recency", "zone")))).alias("offsets"),
        F.max(is_kind(POST, LISTED)).alias("is_studied"),
        F.sum(F.when(is_kind(MENTION), F.col("events")).otherwise(0)).alias("n_mentions"),
        minutes_of(POST).alias("posts"),
        minutes_of(MENTION).alias("mentions"),
    )

    # Offsets move with the seasons and with travel, so the median over the weeks is better than the latest.
    median_offset = F.get("offsets", (F.size("offsets") / 2).cast("int"))["zone"]
    own_zone, listed_zone = F.coalesce("named_zone", median_offset), F.get("listed_zones", 0)
    source = F.when(listed_zone.isNotNull(), "users_file").when(own_zone.isNotNull(), "profile")
    disputed = F.when(F.size("listed_zones") > 1, F.col("listed_zones")).when(F.size("groups") > 1, F.col("groups"))
    return gathered.select(
        *("user_id", "handle", "is_studied", "n_mentions"),
        F.get("groups", 0).alias("group"),
        F.coalesce(listed_zone, own_zone).alias("time_zone"),
        source.alias("time_zone_source"),
        disputed.alias("disputed"),
        F.array_distinct(F.sort_array("posts")).alias("posts"),
        F.when(F.col("is_studied"), F.array_distinct(F.sort_array("mentions"))).alias("mentions"),
    )


def _census(everyone: DataFrame) -> People:
    is_author = (F.size("posts") > 0).alias("is_author")
    dispute = F.min(F.when(F.col("disputed").isNotNull(), F.struct("user_id", "disputed"))).alias("dispute")
    by_kind = everyone.groupBy("is_studied", is_author, "time_zone")
    counts = by_kind.agg(F.sum("n_mentions").alias("mentions"), dispute).collect()
    for user_id, (one, other, *_) in sorted(row["dispute"] for row in counts if row["dispute"]):
        raise InputError(f"The users table puts {user_id!r} in both {one} and {other}. Keep one row.")
    return People(
        rows=everyone.where("is_studied").drop("is_studied", "n_mentions", "disputed"),
        zones=list({row["time_zone"] for row in counts if row["is_studied"]}),
        mentions=sum(row["mentions"] for row in counts),
        reached=sum(row["mentions"] for row in counts if row["is_author"]),
    )
