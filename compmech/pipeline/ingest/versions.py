"""Comparing the stored posts of two versions of a file, and cutting the older one back."""

import math
from collections.abc import Mapping, Sequence

import pyarrow as pa
from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F

from compmech.engine.frames import small_table, to_arrow, union
from compmech.engine.session import Engine
from compmech.logs.events import MENTION, MENTIONING, POST
from compmech.logs.shared_ids import LONGEST_SHIFT
from compmech.pipeline.ingest.rows import ROWS, WEEK, start_of
from compmech.storage.succession import Pair
from compmech.storage.withdrawal import Comparison

_MOST_STRETCHES = 500_000  # that the driver fetches for all pairs together


def compared(engine: Engine, rows: DataFrame, pairs: Sequence[Pair]) -> list[Comparison]:
    """`rows` are those of all the files."""
    counted = _by_second(_with_labels_found(_events_by_pair(engine, rows, pairs)))
    is_gone = F.max("new").over(Window.partitionBy("pair", "name")) == 0
    counted = counted.withColumns({"is_gone": is_gone, "missing": F.col("old") - F.col("held")})
    stretches = counted.groupBy("pair", F.floor(F.col("time") / F.col("stretch")).alias("place")).agg(
        *(F.min("time").alias("first"), F.max("time").alias("last")),
        *(F.sum(name).alias(name) for name in ("held", "missing")),
        F.sum(F.when(F.col("is_gone"), F.col("missing")).otherwise(0)).alias("orphaned"),
        F.sum(F.greatest(F.col("new") - F.col("held"), F.lit(0))).alias("added"),
    )
    found = to_arrow(stretches).to_pandas().sort_values("place")
    by_pair = dict(iter(found.groupby("pair")))
    own = (by_pair.get(number, found[:0]) for number in range(len(pairs)))
    return [Comparison(*(rows[name].to_numpy() for name in Comparison._fields)) for rows in own]


def _events_by_pair(engine: Engine, rows: DataFrame, pairs: Sequence[Pair]) -> DataFrame:
    sides = (
        (entry["id"], number, bool(is_new), entry["role"] == "tweets", *_grains(pair, len(pairs)))
        for number, pair in enumerate(pairs)
        for is_new, entry in enumerate(pair)
    )
    numbers, flags = pa.int64(), pa.bool_()
    files = small_table(
        engine.spark, sides, file=numbers, pair=numbers, is_new=flags, of_posts=flags, tick=numbers, stretch=numbers
    )
    is_used = F.when(F.col("of_posts"), F.col("kind") == POST).otherwise(F.col("kind").isin(MENTION, MENTIONING))
    used = rows.join(F.broadcast(files), "file").where(is_used).withColumn("name", F.coalesce("user_id", "handle"))
    of_events = ("name", "post_id", "text_hash", "time", "week", "minutes", "seconds")
    events = _events(engine, used.select("pair", "stretch", "is_new", "tick", *of_events))
    return events.withColumn("time", F.col("time") - F.pmod("time", "tick"))


def _with_labels_found(events: DataFrame) -> DataFrame:
    """Adds whether the new version has a post's id or text. An id may come with a corrected time or author."""
    has_id = F.col("post_id").isNotNull()
    label = F.when(has_id, F.xxhash64("post_id")).otherwise(F.xxhash64("text_hash", "time", "name"))
    new_time, is_labelled = F.min(F.when(F.col("is_new"), F.col("time"))), has_id | F.col("text_hash").isNotNull()
    is_found = F.abs(new_time.over(Window.partitionBy("pair", "label", "name")) - F.col("time")) <= LONGEST_SHIFT
    is_found |= new_time.over(Window.partitionBy("pair", "label", "time")).isNotNull()
    labelled = events.where(is_labelled).withColumns({"label": label, "has_id": has_id})
    return union([labelled.withColumn("is_found", is_found), events.where(~is_labelled)])


def _by_second(events: DataFrame) -> DataFrame:
    """The `old`, `new` and `held` posts of each author's second. Unless both have ids, or both texts, they are compared
    by their number."""
    is_new, is_old = F.col("is_new"), ~F.col("is_new")
    counted = events.groupBy("pair", "stretch", "name", "time").agg(
        F.count(F.when(is_old, True)).alias("old"),
        F.count(F.when(is_new, True)).alias("new"),
        F.count(F.when(is_old & F.col("is_found"), True)).alias("found"),
        (F.max(F.when(is_old, F.col("has_id"))) == F.max(F.when(is_new, F.col("has_id")))).alias("are_alike"),
    )
    by_number = F.greatest("found", F.least("old", "new"))
    return counted.withColumn("held", F.when(F.col("are_alike"), F.col("found")).otherwise(by_number))


def _grains(pair: Pair, n_pairs: int) -> tuple[int, int]:
    """In seconds: to what the times are known, which in formats 1 and 2 is a minute; and a stretch's length."""
    most = max(_MOST_STRETCHES // n_pairs, 100)
    weeks = 1 + max(entry["last_week"] or 0 for entry in pair) - min(entry.get("first_week") or 0 for entry in pair)
    stretch = 1 if sum(entry["used"] for entry in pair) <= most else math.ceil(weeks * WEEK / most)
    return 1 if "fingerprint" in pair[0] else 60, stretch


def _events(engine: Engine, rows: DataFrame) -> DataFrame:
    """A row with a `time` for each post, and for each item of a week. The latter keep `minutes` and `seconds`."""
    no_seconds = F.array_repeat(F.lit(0).cast("byte"), F.size("minutes"))
    weeks = rows.where(F.col("time").isNull() & (F.size("minutes") > 0))
    items = engine.zipped(weeks.withColumn("seconds", F.coalesce("seconds", no_seconds)), "minutes", "seconds")
    items = items.withColumn("time", start_of(F.col("minutes")) + F.col("seconds"))
    return union([items, rows.where(F.col("time").isNotNull()).drop("minutes", "seconds")])


def _of_items(name: str) -> Column:
    return F.transform("items", lambda item: item[name]).alias(name)


def rows_without(engine: Engine, rows: DataFrame, seconds: Mapping[int, range]) -> DataFrame:
    """Less each file's posts in those seconds."""
    spans = ((file, span.start, span.stop) for file, span in seconds.items())
    cuts = small_table(engine.spark, spans, file=pa.int64(), start=pa.int64(), stop=pa.int64())
    is_timed = F.col("time").isNotNull() | F.coalesce(F.size("minutes") > 0, F.lit(False))
    events = _events(engine, rows).join(F.broadcast(cuts), "file")
    events = events.where((F.col("time") < F.col("start")) | (F.col("time") >= F.col("stop")))

    of_week = ("file", "origin", "kind", "week", "user_id", "handle", "time_zone")
    items = events.where(F.col("minutes").isNotNull()).groupBy(*of_week)
    weeks = items.agg(F.collect_list(F.struct("minutes", "seconds")).alias("items"), F.count("*").alias("records"))
    weeks = weeks.select(*of_week, "records", *(_of_items(name) for name in ("minutes", "seconds")))
    posts = events.where(F.col("minutes").isNull()).drop("minutes", "seconds")
    return union([rows.where(~is_timed), weeks, posts]).select(*ROWS.names)
