"""One look at the stored rows, to learn what the log holds, so that the steps that it does not need are left out."""

from typing import Any, NamedTuple

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from compmech.logs.events import MENTION, MENTIONING, POST
from compmech.pipeline.facts.identity import is_kind
from compmech.pipeline.facts.old_formats import is_old_week
from compmech.pipeline.ingest.rows import is_single_post

_MOST_ZONE_NAMES = 5000


class Contents(NamedTuple):
    """Its size, the zones that it names, and whether it has any of each of the rest."""

    records: int
    zones: list[str]  # the commonest spellings
    dotted_authors: bool  # with a dot or a hyphen in their name
    handles: bool
    capitals: bool  # in ids
    other_tables: bool  # of mentions or of users
    mention_logs: bool
    single_posts: bool
    addressees: bool
    parents: bool
    threads: bool
    weeks_of_posts: bool
    weeks_of_mentions: bool
    old_weeks: bool
    several_origins: bool  # files with the same kind of event, which may therefore overlap

    @property
    def other_names(self) -> bool:
        """Whether someone may go by several names."""
        return self.handles or (self.capitals and (self.addressees or self.other_tables))


def contents_of(rows: DataFrame) -> Contents:
    flags = _flags()
    found_in_rows = [*(F.max(flag).alias(name) for name, flag in flags.items()), F.sum("records").alias("records")]
    by_zone = rows.groupBy("kind", "time_zone").agg(
        *found_in_rows,
        *(F.min("origin").alias("first"), F.max("origin").alias("last"), F.count("*").alias("n")),
    )
    found = by_zone.orderBy(*map(F.desc, ["n", "kind", "time_zone"])).take(_MOST_ZONE_NAMES)
    may_be_more = len(found) == _MOST_ZONE_NAMES  # people may have typed their zones freely
    origins = {(row["kind"], row[end]) for row in found for end in ("first", "last") if row[end] is not None}
    seen: dict[str, Any] = {name: any(row[name] for row in found) for name in flags}
    seen["records"] = sum(row["records"] or 0 for row in found)
    if may_be_more:
        seen = rows.agg(*found_in_rows).collect()[0].asDict()
    return Contents(
        zones=[row["time_zone"] for row in found if row["time_zone"]],
        several_origins=may_be_more or len(origins) > len({kind for kind, _ in origins}),
        **seen,
    )


def _flags() -> dict[str, Column]:
    """For those fields of Contents that a single row can show."""
    own_names = F.concat_ws("", "user_id", "handle")
    ids = F.concat_ws("", "user_id", "sender", F.array_join("addressee_ids", ""))
    handles = F.concat_ws("", "handle", F.array_join("addressee_handles", ""))
    return {
        "dotted_authors": is_kind(POST) & (own_names.contains(".") | own_names.contains("-")),
        "handles": handles != "",
        "capitals": F.lower(ids) != ids,
        "other_tables": ~is_kind(POST),
        "mention_logs": is_kind(MENTION, MENTIONING),
        "single_posts": is_single_post(),
        "addressees": F.size("addressee_ids") > 0,
        "parents": F.col("parent_id").isNotNull(),
        "threads": F.col("thread_id").isNotNull(),
        "weeks_of_posts": is_kind(POST) & ~is_single_post() & ~is_old_week(),
        "weeks_of_mentions": is_kind(MENTION) & ~is_old_week(),
        "old_weeks": is_kind(POST, MENTION) & is_old_week(),
    }
