"""Tables that Spark itself has read, to minutes. Typed columns stay in the JVM; all else goes through the reader."""

from collections.abc import Iterable, Iterator, Mapping

import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from compmech.config import Config
from compmech.engine.frames import column_named
from compmech.logs.events import MENTION, PLAIN_NAME, POST
from compmech.logs.frames import table_events
from compmech.logs.layout import Layout
from compmech.pipeline.minutes import MINUTES, WEEK, to_minutes

FILE = "compmech_file"  # the column that tells each row's file; the others have the names that the user gave them


def is_simple(role: str, meanings: Mapping[str, str]) -> bool:
    """Posts with or without their mentions, or a plain log of who was mentioned when."""
    return role == "tweets" or meanings.keys() == {"user_id", "timestamp"}


def minutes_by_reader(table: DataFrame, layout: Layout, config: Config) -> DataFrame:
    def events(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for batch in batches:
            for file in pc.unique(batch[FILE]).to_pylist():
                rows = batch.filter(pc.equal(batch[FILE], file)).drop_columns([FILE])
                yield from table_events([rows], layout, config, file)

    return table.mapInArrow(lambda batches: to_minutes(events(batches)), MINUTES)


def minutes_in_spark(
    table: DataFrame, role: str, meanings: Mapping[str, str], layout: Layout, config: Config
) -> DataFrame:
    """`meanings` names the typed columns. The few rows that need cleaning or rejecting are left to the reader."""
    user, moment = column_named(meanings["user_id"]).cast("string"), column_named(meanings["timestamp"])
    others = _others(meanings)
    is_plain = _is_plain(user) & moment.isNotNull()
    if others is not None:
        is_plain &= F.forall(others, _is_plain)

    plain = table.where(is_plain)
    common = (F.col(FILE).alias("file"), F.unix_seconds(moment).alias("time"))
    own_kind = POST if role == "tweets" else MENTION
    events = plain.select(*common, *_event(own_kind, user, F.lit(None).cast("string"), records=1))
    if others is not None:
        other = F.explode(F.array_except(others, F.array(user)))
        events = events.unionByName(plain.select(*common, *_event(MENTION, other, user, records=0)))
    odd = minutes_by_reader(table.where(~is_plain), layout, config)
    return odd.unionByName(_gathered(events), allowMissingColumns=True)


def _others(meanings: Mapping[str, str]) -> Column | None:
    if "mentions" in meanings:
        return F.coalesce(column_named(meanings["mentions"]).cast("array<string>"), F.array().cast("array<string>"))
    if "mentioned" in meanings:
        return F.array_compact(F.array(column_named(meanings["mentioned"]).cast("string")))
    return None


def _is_plain(name: Column) -> Column:
    return name.isNotNull() & name.rlike(rf"\A(?:{PLAIN_NAME})\z")


def _event(kind: int, user_id: Column, sender: Column, records: int) -> list[Column]:
    columns = {"kind": F.lit(kind).cast("byte"), "user_id": user_id, "sender": sender, "records": F.lit(records)}
    return [column.alias(name) for name, column in columns.items()]


def _gathered(events: DataFrame) -> DataFrame:
    second_of_week = F.pmod("time", F.lit(WEEK * 60))
    timed = events.withColumns(
        {
            "week": ((F.col("time") - second_of_week) / (WEEK * 60)).cast("int"),
            "minute": (second_of_week / 60).cast("short"),
        }
    )
    weeks = timed.groupBy("file", "kind", "user_id", "sender", "week")
    return weeks.agg(F.collect_list("minute").alias("minutes"), F.sum("records").alias("records"))
