"""Who is who: joining ids, handles and the users table into one `user_id` for each user."""

from typing import NamedTuple

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from compmech.logs.events import MENTION, POST

_ALWAYS_LATEST = 2**31 - 1


class Identified(NamedTuple):
    weeks: DataFrame  # user_id, kind, week, minutes: without self-mentions; overlapping files repeat minutes
    sightings: DataFrame  # user_id, handle, time_zone, latest, listed: authors, and rows of the users table


def sightings_in(minutes: DataFrame, listed: DataFrame | None) -> DataFrame:
    """Each distinct way in which someone was named, and in which week last."""
    names_both = F.col("user_id").isNotNull() & F.col("handle").isNotNull()
    seen = (
        minutes.where((F.col("kind") == POST) | ((F.col("kind") == MENTION) & names_both))
        .groupBy(
            "user_id", "handle", "time_zone", (F.col("kind") == POST).alias("posted"), F.lit(False).alias("listed")
        )
        .agg(F.max("week").alias("latest"))
    )
    if listed is None:
        return seen
    flags = {"posted": F.lit(False), "listed": F.lit(True), "latest": F.lit(_ALWAYS_LATEST)}
    return seen.unionByName(listed.withColumns(flags))


def names_in(sightings: DataFrame) -> DataFrame:
    """By lower-case `name`: the author `ids` spelled so, and the `owner` that the name stands for otherwise."""
    user_id, handle, posted = F.col("user_id"), F.col("handle"), F.col("posted")
    by_handle = sightings.where(handle.isNotNull()).select(
        F.lower(handle).alias("name"),
        F.when(user_id.isNotNull(), F.struct("latest", "user_id")).alias("claim"),  # handles change hands
        F.when(user_id.isNull() & posted, handle).alias("spelling"),
    )
    by_id = sightings.where(posted & user_id.isNotNull()).select(F.lower(user_id).alias("name"), user_id.alias("id"))
    names = by_handle.unionByName(by_id, allowMissingColumns=True).groupBy("name")
    found = names.agg(
        F.collect_set("id").alias("ids"), F.max("claim").alias("claim"), F.min("spelling").alias("spelling")
    )
    owner = F.coalesce("claim.user_id", F.when(F.size("ids") == 1, F.get("ids", 0)), "spelling")
    return found.select("name", "ids", owner.alias("owner"))


def _resolve(
    rows: DataFrame, names: DataFrame, token: Column, is_id: Column, may_be_id: Column, into: str
) -> DataFrame:
    joined = rows.join(names, F.lower(token) == names["name"], "left")
    as_written = is_id | (may_be_id & F.coalesce(F.array_contains("ids", token), F.lit(False)))
    return joined.withColumn(into, F.when(as_written, token).otherwise(F.coalesce("owner", token))).drop(*names.columns)


def identify(minutes: DataFrame, sightings: DataFrame, names: DataFrame) -> Identified:
    user_id, handle = F.col("user_id"), F.col("handle")
    token, has_id = F.coalesce(user_id, handle), user_id.isNotNull()

    rows = minutes.where(F.col("kind").isin(POST, MENTION) & token.isNotNull())
    rows = _resolve(rows, names, token, has_id & (handle.isNotNull() | (F.col("kind") == POST)), has_id, "user_id")
    sent = _resolve(rows.where("sender IS NOT NULL"), names, F.col("sender"), F.lit(False), F.lit(True), "sender")
    # A celebrity has a row for each sender. Merging them week by week spreads that work over the cluster.
    merged = sent.where(F.col("sender") != user_id).groupBy("user_id", "kind", "week")
    merged_weeks = merged.agg(F.array_distinct(F.flatten(F.collect_list("minutes"))).alias("minutes"))
    weeks = rows.where("sender IS NULL").select(*merged_weeks.columns).unionByName(merged_weeks)

    people = sightings.where(F.col("posted") | F.col("listed"))
    people = _resolve(people, names, token, has_id & (handle.isNotNull() | F.col("posted")), has_id, "user_id")
    return Identified(weeks, people.drop("posted"))
