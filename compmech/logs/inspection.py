"""`compmech inspect`: how a log would be read, before a long run."""

from collections.abc import Sequence
from functools import reduce
from typing import Any

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from compmech.config import Config
from compmech.engine.hadoop import FileSystem, displayed
from compmech.errors import InputError
from compmech.logs.events import IGNORED, POST, REJECTED, mention
from compmech.logs.reading import plan_reading, read_events
from compmech.logs.rejects import example, refuse_fatal
from compmech.logs.sources import find_sources
from compmech.logs.times import iso

_EXAMPLES = 5


def inspect_logs(spark: SparkSession, paths: Sequence[str], config: Config) -> dict[str, Any]:
    sources = find_sources(FileSystem(spark), "tweets", paths)
    plan = plan_reading(spark, sources, config)
    if not plan.groups:
        raise InputError(" ".join([*plan.warnings, f"The log at {', '.join(paths)} is empty. Check the path."]))
    parts = [read_events(spark, layout, its_sources, config) for layout, its_sources in plan.groups.items()]
    parts = [
        part if "mentions" in part.columns else part.withColumn("mentions", F.slice(F.array(mention()), 1, 0))
        for part in parts
    ]
    events = reduce(DataFrame.unionByName, parts).persist()
    try:
        names = {source.id: displayed(source.path) for source in sources}
        tallies = (
            events.groupBy("kind", "reason", "file").agg(F.count("*").alias("n"), F.min("raw").alias("raw")).collect()
        )
        rejects = sorted(
            (
                {"file": names[row["file"]], "reason": row["reason"], "records": row["n"], "raw": row["raw"]}
                for row in tallies
                if row["kind"] == REJECTED
            ),
            key=lambda reject: (-reject["records"], reject["file"], reject["reason"]),
        )
        refuse_fatal(rejects)
        return {
            "format": "+".join(sorted({layout.format for layout in plan.groups} - {"ignored"})),
            **_count_posts(events.where(F.col("kind") == POST)),
            "records": sum(row["n"] for row in tallies),
            "ignored": sum(row["n"] for row in tallies if row["kind"] == IGNORED),
            "rejected": sum(reject["records"] for reject in rejects),
            "rejects": rejects[: 2 * _EXAMPLES],
            "layouts": [
                {"read_as": layout.describe(), "files": len(its_sources), "example": displayed(its_sources[0].path)}
                for layout, its_sources in plan.groups.items()
            ],
            "warnings": plan.warnings,
        }
    finally:
        events.unpersist()


def _count_posts(posts: DataFrame) -> dict[str, Any]:
    """A post with an id counts once, however many files hold it."""
    author = F.coalesce("user_id", F.lower("handle"))
    name_of = F.transform("mentions", lambda other: F.coalesce(F.lower(other["handle"]), other["id"]))
    others = F.array_distinct(F.filter(name_of, lambda name: F.lower(name) != F.lower(author)))
    named = posts.select(author.alias("user"), "time", "post_id", F.coalesce(others, F.array()).alias("mentions"))
    with_id = F.coalesce(F.col("post_id") != "", F.lit(False))
    distinct = named.where(with_id).dropDuplicates(["user", "time", "post_id"]).unionByName(named.where(~with_id))
    counts = distinct.agg(
        F.count("*"), F.count_distinct("user"), F.sum(F.size("mentions")), F.min("time"), F.max("time")
    )
    n_posts, authors, mentions, first, last = counts.collect()[0]
    examples = named.orderBy("time", "user", "mentions").take(_EXAMPLES)
    return {
        "posts": n_posts,
        "authors": authors,
        "mentions": mentions or 0,
        "first": iso(first),
        "last": iso(last),
        "events": [{"user": row["user"], "time": iso(row["time"]), "mentions": row["mentions"]} for row in examples],
    }


def describe_inspection(found: dict[str, Any]) -> str:
    lines = [
        f"{'Read as':<10}{layout['read_as']}\n{'':<10}{layout['files']:,} file(s), such as {layout['example']}"
        for layout in found["layouts"]
    ]
    used = found["records"] - found["ignored"] - found["rejected"]
    lines += [
        (
            f"{'Records':<10}{found['records']:,} read = {used:,} used + {found['ignored']:,} ignored by design "
            f"+ {found['rejected']:,} rejected"
        ),
        f"{'Found':<10}{found['posts']:,} posts by {found['authors']:,} authors, with {found['mentions']:,} mentions",
    ]
    if found["events"]:
        lines += [f"{'Span':<10}{found['first']} to {found['last']}", "First posts"]
    for event in found["events"]:
        lines.append(
            f"  {event['time']}  {event['user']!r}" + (f" mentions {event['mentions']}" if event["mentions"] else "")
        )
    lines += [f"{'Rejected':<10}{reject['records']:,} like {example(reject)}" for reject in found["rejects"]]
    return "\n".join(lines + [f"{'Warning':<10}{warning}" for warning in found["warnings"]])
