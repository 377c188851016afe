"""From files to events: detect each file's layout, then read the files of each layout together."""

import dataclasses
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from compmech.config import Config
from compmech.engine.hadoop import FileSystem, displayed
from compmech.errors import InputError
from compmech.logs import networks, tables, twitter
from compmech.logs.decoding import LEGACY
from compmech.logs.detection import UnfinishedFileError, detect
from compmech.logs.events import IGNORED, MENTION, POST, clean_handle, clean_id, is_ruined, nothing
from compmech.logs.layout import Layout
from compmech.logs.records import read_records
from compmech.logs.sources import Source
from compmech.logs.times import NUMERIC_DATE

_MAPPINGS = {
    "edges": tables.edge_events,
    "twitter_v1": twitter.v1_events,
    "twitter_v2": twitter.v2_events,
    "twitter_archive": twitter.archive_events,
    "mastodon": networks.mastodon_events,
    "bluesky": networks.bluesky_events,
    "reddit": networks.reddit_events,
    "ignored": networks.no_events,
}


class Plan(NamedTuple):
    groups: dict[Layout, list[Source]]
    unfinished: list[Source]  # to be read once they are complete
    warnings: list[str]


def plan_reading(spark: SparkSession, sources: Iterable[Source], config: Config) -> Plan:
    files, plan = FileSystem(spark), Plan({}, [], [])
    for source in sources:
        try:
            if layout := detect(files, source, config):
                plan.groups.setdefault(layout, []).append(source)
        except UnfinishedFileError:
            plan.unfinished.append(source)
            plan.warnings.append(f"{displayed(source.path)} is cut short or still being written, and was not read.")
    for layout in [layout for layout in plan.groups if layout.date_order == "undecided"]:
        for source, order in _date_orders(spark, layout, plan.groups.pop(layout), config):
            plan.groups.setdefault(dataclasses.replace(layout, date_order=order), []).append(source)
    legacy = [sources[0] for layout, sources in plan.groups.items() if layout.encoding == LEGACY]
    if legacy and config.input.encoding == "auto":
        plan.warnings.append(
            f"{displayed(legacy[0].path)} is not UTF-8, and was read as Windows-1252. If names look wrong, "
            "set input.encoding."
        )
    return plan


def _date_orders(
    spark: SparkSession, layout: Layout, sources: list[Source], config: Config
) -> Iterable[tuple[Source, str]]:
    """Each file must show by its own dates, a 13 or more in one place, whether the day comes first."""
    table = tables.cells(read_records(spark, layout, sources, config.input.max_record_size), layout)
    text = F.trim("timestamp")
    dated = table.where(text.rlike("^" + NUMERIC_DATE))
    first, second = (F.regexp_extract(text, "^" + NUMERIC_DATE, place).cast("int") for place in (1, 2))
    evidence = dated.groupBy("file").agg(
        F.min(F.when(first.between(13, 31) & (second <= 12), text)).alias("dmy"),
        F.min(F.when(second.between(13, 31) & (first <= 12), text)).alias("mdy"),
        F.min(F.when(first != second, text)).alias("either"),
    )
    by_id = {source.id: source for source in sources}
    for row in evidence.collect():
        source = by_id.pop(row["file"])
        if row["either"] and bool(row["dmy"]) == bool(row["mdy"]):
            found = f"both {row['dmy']!r} and {row['mdy']!r}" if row["dmy"] else f"only dates such as {row['either']!r}"
            raise InputError(
                f"{displayed(source.path)} has {found}, so day and month are ambiguous. "
                "Set input.date_order to dmy (day first) or mdy (month first)."
            )
        yield source, "mdy" if row["mdy"] else "dmy"
    yield from ((source, "dmy") for source in by_id.values())


def read_events(spark: SparkSession, layout: Layout, sources: Sequence[Source], config: Config) -> DataFrame:
    records = read_records(spark, layout, sources, config.input.max_record_size)
    if layout.format == "table":
        events = tables.table_events(tables.cells(records, layout), layout, config.input.time_zone)
    else:
        events = _MAPPINGS[layout.format](records, layout, config.input.time_zone)
    return only_mentions(events) if layout.role == "mentions" else events


def only_mentions(events: DataFrame) -> DataFrame:
    """Posts given as a mention log carry mentions, but are not their authors' activity."""
    carries = F.size("mentions") > 0 if "mentions" in events.columns else F.lit(False)
    kind = F.when(F.col("kind") != POST, F.col("kind")).when(carries, MENTION).otherwise(IGNORED)
    return events.withColumn("kind", kind.cast("byte"))


def read_users(spark: SparkSession, sources: Sequence[Source], config: Config) -> DataFrame | None:
    """`user_id`, `handle` and `time_zone` as written."""
    plan = plan_reading(spark, sources, config)
    if plan.unfinished:
        raise InputError(f"{plan.warnings[0]} Run again when it is complete.")
    users = None
    for layout, its_sources in plan.groups.items():
        table = tables.cells(read_records(spark, layout, its_sources, config.input.max_record_size), layout)
        rows = user_rows(table.where(~F.coalesce("ignored", F.lit(False))), displayed(its_sources[0].path))
        users = rows if users is None else users.unionByName(rows)
    return users


def user_rows(table: DataFrame, name: str) -> DataFrame:
    """A users table has no `rejected`: one bad row would silently shift a user's whole day."""
    user_id, handle, zone = (tables.as_text(table, meaning) for meaning in ("user_id", "handle", "time_zone"))
    user_id = nothing() if user_id is None else clean_id(user_id)
    handle = nothing() if handle is None else clean_handle(handle)
    usable_id = F.when(~is_ruined(user_id), user_id)
    problem = F.coalesce(
        "problem", F.when(usable_id.isNull() & handle.isNull(), "the user is missing, or a rounded number")
    )
    table = table.persist()  # checked here and used later
    for row in table.select("raw", problem.alias("problem")).where("problem IS NOT NULL").take(1):
        raise InputError(
            f"{name} has an unreadable row ({row['problem']}): {row['raw'][:200]!r}. Correct or remove it."
        )
    return table.select(
        usable_id.alias("user_id"), handle.alias("handle"), (nothing() if zone is None else zone).alias("time_zone")
    )
