"""Samples of authors that are bounded in size, and the same however the rows are partitioned."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F

from compmech.behavior.timing.pooling import FULL_WEIGHT_POSTS, Sample, priority_weights
from compmech.engine.frames import at_once, from_arrow, hashed, to_arrow
from compmech.engine.session import Engine
from compmech.pipeline.buckets import log_of
from compmech.pipeline.facts.tables import Facts

First = Mapping[int, tuple[int, int]]  # for each kind of event: from which second on, and how many


def uniform_draw() -> Column:
    """A number between 0 and 1 that is as good as random, and is fixed by the author's id."""
    return ((F.crc32(F.md5(F.col("user_id").cast("binary")).cast("binary")) + 0.5) / 2**32).alias("draw")


def draw_samples(
    engine: Engine, facts: Facts, spans: Sequence[range], size: int, events: DataFrame, first: First
) -> list[Sample]:
    """For each span of epoch seconds, a sample of the authors with a post in it, and the `first` of their `events`.
    No later post affects the choice."""
    is_within = (F.col("time").between(span.start, span.stop - 1) for span in spans)
    counts = (F.count(F.when(within, True)).alias(f"in_{place}") for place, within in enumerate(is_within))
    counted = facts.posts.groupBy("bucket", "author").agg(*counts).drop("bucket")
    authors = facts.authors.select("author", "user_id", "group", "time_zone").join(hashed(counted), "author")
    if len(spans) > 1:
        authors = engine.keep(authors)

    def ranked(place: int) -> pd.DataFrame:
        candidates = authors.withColumn("size", F.least(f"in_{place}", F.lit(FULL_WEIGHT_POSTS))).where("size > 0")
        first_ones = candidates.withColumn("rank", uniform_draw() / F.col("size")).orderBy("rank", "user_id")
        return (
            to_arrow(first_ones.limit(size + 1)).sort_by([("rank", "ascending"), ("user_id", "ascending")]).to_pandas()
        )

    rankings = at_once(ranked, range(len(spans)))
    keys = pa.table({"author": np.unique(np.concatenate([ranking["author"] for ranking in rankings]))})
    theirs = events.join(F.broadcast(from_arrow(engine.spark, keys)), "author", "left_semi")
    fetched = to_arrow(_first(theirs, first)).to_pandas()
    weights = (priority_weights(one["rank"].to_numpy(), one["size"].to_numpy(), size) for one in rankings)
    return [Sample(log_of(one[:size], fetched), own) for one, own in zip(rankings, weights, strict=True)]


def _first(events: DataFrame, first: First) -> DataFrame:
    begins, most = (
        F.coalesce(*(F.when(F.col("kind") == kind, limits[side]) for kind, limits in first.items())) for side in (0, 1)
    )
    in_order = Window.partitionBy("bucket", "author", "kind").orderBy(
        *(name for name in ("time", "order", "key", "place") if name in events.columns)
    )
    numbered = events.where(F.col("time") >= begins).withColumn("nth", F.row_number().over(in_order))
    return numbered.where(F.col("nth") <= most).drop("nth", "bucket")
