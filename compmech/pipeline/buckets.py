"""The `applyInPandas` stage: the facts are shuffled once, and Python gets a bucket of authors as flat columns."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from typing import TypeAlias

import pandas as pd
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from compmech.behavior.timing.log import UNKNOWN_OF_MENTIONS, UNKNOWN_OF_POSTS, Log, subset
from compmech.engine import workers
from compmech.engine.frames import union
from compmech.engine.session import Engine
from compmech.logs.events import MENTION, POST
from compmech.pipeline.facts.tables import Facts, bucket_of, community_key, in_buckets
from compmech.pipeline.pieces import PIECES, Pieces, pieces_of

ADDRESSING = -1  # a kind of event beside those two: a mention, as its sender has it
Work: TypeAlias = Callable[[Log], Mapping[str, pa.Table]]
_DETAILS = {
    POST: [*UNKNOWN_OF_POSTS],
    MENTION: [*UNKNOWN_OF_MENTIONS, "sender_id"],
    ADDRESSING: ["key", "addressee", "place"],
}


def events_of(facts: Facts, needs: Collection[str]) -> DataFrame:
    """Those of "posts" and "mentions" that are needed, in one frame with a `kind`; and their "details" if needed."""

    def part(rows: DataFrame, kind: int, *details: str) -> DataFrame:
        return rows.select("bucket", F.lit(kind).cast("byte").alias("kind"), "author", "time", *details)

    if "details" not in needs or not facts.has_details:
        mentions = facts.mentions.where(F.col("in_hindsight").isNull())
        kinds = {"posts": part(facts.posts, POST), "mentions": part(mentions, MENTION)}
        return union(rows for name, rows in kinds.items() if name in needs)
    by_sender = facts.mentions.where(F.col("place").isNotNull()).withColumns(
        {"addressee": F.col("author"), "author": F.col("sender"), "bucket": bucket_of("sender", facts.n_buckets)}
    )
    sources = {POST: facts.posts, MENTION: facts.mentions, ADDRESSING: by_sender}
    events = union(part(sources[kind], kind, *own) for kind, own in _DETAILS.items())
    events = events.withColumn("community", community_key())
    # pandas would make floats of a column with a null, and so round the keys.
    events = events.fillna({**UNKNOWN_OF_POSTS, **UNKNOWN_OF_MENTIONS, "addressee": 0, "place": 0})
    return events if facts.has_threads else events.drop("thread", "community", "in_hindsight")


def log_of(authors: pd.DataFrame, events: pd.DataFrame) -> Log:
    def part(kind: int) -> pd.DataFrame:
        columns = [name for name in ("author", "time", "bin", *_DETAILS[kind]) if name in events]
        return subset(events, events["kind"].to_numpy() == kind, columns)

    return Log.of(authors, part(POST), part(MENTION), part(ADDRESSING) if "place" in events else None)


def over_buckets(engine: Engine, authors: DataFrame, events: DataFrame, n_buckets: int, work: Work) -> Pieces:
    """Calls `work` on the log of some authors at a time, until it has seen them all."""

    def of_bucket(its_events: pd.DataFrame, its_authors: pd.DataFrame) -> pd.DataFrame:
        return workers.call(_work_through, its_authors, its_events, work)

    # Sail refuses a null in this step, and no name is empty.
    of_events, of_authors = (in_buckets(rows, n_buckets).fillna("").groupBy("bucket") for rows in (events, authors))
    by_bucket = of_events.cogroup(of_authors)
    return Pieces(engine.keep(by_bucket.applyInPandas(of_bucket, PIECES)), n_buckets)


def _work_through(authors: pd.DataFrame, events: pd.DataFrame, work: Work) -> pd.DataFrame:
    made: dict[str, list[pa.Table]] = defaultdict(list)
    for portion in log_of(authors.where(authors != "", None), events).portions():
        for name, rows in work(portion).items():
            made[name].append(rows)
    return pieces_of(int(authors["bucket"].to_numpy().max(initial=0)), made)
