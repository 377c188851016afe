"""Stored rows to one row a person, from which the calendar, time zones, bins and fits all read.

user_id, handle, group
time_zone, time_zone_source     null unless the users table or a profile says
posts, mentions                 epoch seconds, ascending, an item for each, round the clock and over the whole log
post_details, mention_details   in no order, for those of the items of which more than the time is known:
    time, order                 the order is within that second; equal ones are unknown
    key                         stands for a post. A mention has the key of the post that makes it, and its `sender`
    post_id, detail             as in logs/events.py, but no more detail than the whole log bears out
    has_parent                  whether the log names one. If it is in the log, `parent` is its key
    parent_author, addressees   the addressees include the parent's author, and never the post's own
"""

from collections.abc import Sequence
from typing import NamedTuple

import pyarrow as pa
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from compmech.engine.frames import Keep, from_arrow, hashed
from compmech.errors import InputError
from compmech.logs.events import ADDRESSEES, LINKS, MENTION, MENTIONING, POST, PROFILE, TIME
from compmech.pipeline import conversation, weeks
from compmech.pipeline.contents import Contents, contents_of
from compmech.pipeline.identity import LISTED, Directory, is_kind, names_in, spellings_among
from compmech.pipeline.profiles import listed_zones, profiles_of
from compmech.pipeline.stored import is_old_week, is_single_post

_LISTS = {
    "posts": "array<bigint>",
    "mentions": "array<bigint>",
    "post_details": "array<struct<time: bigint, order: int, key: bigint, post_id: string, detail: tinyint, "
    "has_parent: boolean, parent: bigint, parent_author: string, addressees: array<string>>>",
    "mention_details": "array<struct<time: bigint, order: int, key: bigint, sender: string>>",
}


class People(NamedTuple):
    rows: DataFrame  # everyone who posted or is in the users table
    zones: list[str | None]  # the distinct ones in `rows`
    posts: int
    mentions: int
    reached: int  # those that name an author
    linked: int  # posts whose parent is in the log
    unlinked: int  # and those whose parent is not
    spellings: Sequence[Sequence[str]] = ()  # a few sets of authors' ids that differ only in letter case


def is_author() -> Column:
    return F.size("posts") > 0


def gather_people(stored: DataFrame, listed: pa.Table | None, keep: Keep) -> People:
    """`listed` is the users table, if any."""
    zones = listed_zones(listed)
    rows = stored.where(is_kind(POST, MENTION, MENTIONING, PROFILE) & F.coalesce("user_id", "handle").isNotNull())
    rows = rows.withColumn("group", F.lit(None).cast("string"))
    if listed is not None:
        users_table = from_arrow(stored.sparkSession, listed).withColumn("kind", F.lit(LISTED).cast("byte"))
        rows = rows.unionByName(users_table, allowMissingColumns=True)
    holds = contents_of(rows)
    directory = Directory(keep(names_in(rows)) if holds.aliases else None, cuts_tails=not holds.dotted_authors)
    rows = directory.with_user_ids(rows)
    profiles = profiles_of(rows, {*zones, *holds.zones})

    def gathered(holds: Contents) -> People:
        timelines = _timelines(_events(rows, holds, directory, keep))
        return _counted(keep(_joined(timelines, profiles)))

    people = gathered(holds)
    if holds.parents and not people.linked:  # no parent is in the log, so treat it as one without links
        people = gathered(holds._replace(parents=False))
    return people._replace(spellings=spellings_among(people.rows.where(is_author()))) if holds.capitals else people


def _events(rows: DataFrame, holds: Contents, directory: Directory, keep: Keep) -> DataFrame:
    """Each post and each mention once: `user_id`, `kind`, `time` and, if any has details, `post` and `mention`."""
    timed = rows.where(is_kind(POST, MENTION, MENTIONING))
    plain = timed.where(~is_single_post() & ~is_old_week())
    if holds.single_posts:
        events = conversation.events_of(_posts(timed.where(is_single_post()), plain, holds, directory, keep))
        if holds.weeks_of_mentions:
            events = keep(events)
            logged = weeks.events_beside(plain.where(is_kind(MENTION)), events)
            events = events.unionByName(logged, allowMissingColumns=True)
        events = events.repartition("user_id")  # or Spark would first gather each task's events into lists of one
    else:
        events = weeks.events_in(plain, holds.several_origins)
    if holds.old_weeks:
        old = weeks.old_events_beside(timed.where(is_old_week()), events, directory)
        events = events.unionByName(old, allowMissingColumns=True)
    return events


def _posts(single: DataFrame, plain: DataFrame, holds: Contents, directory: Directory, keep: Keep) -> DataFrame:
    """The posts of plain logs are included, since another file may describe the same post in more detail."""
    bare = weeks.copies_in(plain.where(is_kind(POST)), "user_id", "kind", "origin")
    copies = single.unionByName(bare, allowMissingColumns=True)
    most = LINKS if holds.parents else ADDRESSEES if holds.addressees else TIME
    copies = copies.withColumn("detail", F.least(F.coalesce("detail", F.lit(TIME)), F.lit(most)).cast("byte"))
    return conversation.distinct_posts(copies, directory, holds.parents, keep)


def _timelines(events: DataFrame) -> DataFrame:
    def times_of(kind: int) -> Column:
        return F.sort_array(F.collect_list(F.when(is_kind(kind), F.col("time"))))

    by_user, times = events.groupBy("user_id"), (times_of(POST).alias("posts"), times_of(MENTION).alias("mentions"))
    if "post" not in events.columns:
        return by_user.agg(*times).withColumns({"linked": F.lit(0), "unlinked": F.lit(0)})
    post = F.col("post")
    return by_user.agg(
        *times,
        F.collect_list(post).alias("post_details"),
        F.collect_list("mention").alias("mention_details"),
        F.count(post["parent"]).alias("linked"),
        F.count(F.when(post["has_parent"] & post["parent"].isNull(), True)).alias("unlinked"),
    )


def _joined(timelines: DataFrame, profiles: DataFrame) -> DataFrame:
    """Of those who were only mentioned, only the number of their mentions is kept."""
    everyone = timelines.join(hashed(profiles), "user_id", "full")
    is_studied = F.coalesce(is_author() | F.col("is_listed"), F.lit(False))
    counted = everyone.withColumns({"is_studied": is_studied, "n_mentions": F.greatest(F.size("mentions"), F.lit(0))})
    lists = {name: F.array().cast(kind) for name, kind in _LISTS.items()}
    for name in lists.keys() & set(timelines.columns):
        lists[name] = F.coalesce(F.when(F.col("is_studied"), F.col(name)), lists[name])
    return counted.withColumns(lists).drop("is_listed")


def _counted(everyone: DataFrame) -> People:
    """Adds up the posts and mentions, and in the same query refuses a users table that contradicts itself."""
    numbers = {"posts": F.size("posts"), "mentions": "n_mentions", "linked": "linked", "unlinked": "unlinked"}
    dispute = F.min(F.when(F.col("disputed").isNotNull(), F.struct("user_id", "disputed"))).alias("dispute")
    by_kind = everyone.groupBy("is_studied", is_author().alias("is_author"), "time_zone")
    found = by_kind.agg(*(F.sum(number).alias(name) for name, number in numbers.items()), dispute).collect()  # type: ignore[arg-type]
    for user_id, (one, other, *_) in sorted(row["dispute"] for row in found if row["dispute"]):
        raise InputError(f"The users table puts {user_id!r} in both {one} and {other}. Keep one row.")
    return People(
        rows=everyone.where("is_studied").drop("is_studied", "n_mentions", "disputed", "linked", "unlinked"),
        zones=list({row["time_zone"] for row in found if row["is_studied"]}),
        reached=sum(row["mentions"] for row in found if row["is_author"]),
        spellings=[],
        **{name: sum(row[name] or 0 for row in found) for name in numbers},
    )
