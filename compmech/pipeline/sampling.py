"""Samples of authors that are bounded in size, and the same however the rows are partitioned."""

import numpy as np
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from compmech.behavior.timing.pooling import Sample
from compmech.engine.frames import to_arrow, unpacked

_FULL_WEIGHT_POSTS = 30  # an author with fewer tells less, and is sampled less often


def uniform_draw() -> Column:
    """A number between 0 and 1 that is as good as random, and is fixed by the author's id."""
    return (F.crc32(F.md5(F.col("user_id").cast("binary")).cast("binary")) + 0.5) / 2**32


def first_times(name: str, begins: int, most: int) -> Column:
    """The first so many of that column's times that are not before `begins`, in epoch seconds."""
    return F.slice(F.sort_array(F.filter(unpacked(name), lambda time: time >= begins)), 1, most).alias(name)


def sample_authors(people: DataFrame, span: range, size: int, *columns: Column | str) -> Sample:
    """By priority sampling, of those with a post in that span of epoch seconds. No later post affects the choice."""
    is_within = F.get("posts", 0) >= span.start  # then the first few are all that need be looked at
    looked_at = F.when(is_within, F.slice("posts", 1, _FULL_WEIGHT_POSTS)).otherwise(F.col("posts"))
    inside = F.filter(unpacked(looked_at), lambda time: (time >= span.start) & (time < span.stop))
    n_posts = F.least(F.size(inside), F.lit(_FULL_WEIGHT_POSTS)).alias("n_posts")
    candidates = people.select("user_id", n_posts).where(F.col("n_posts") > 0)
    first = candidates.withColumn("rank", uniform_draw() / F.col("n_posts")).orderBy("rank", "user_id").limit(size + 1)
    # The events are joined on afterwards, or every partition would send those of its own first authors to one task.
    drawn = to_arrow(people.join(F.broadcast(first), "user_id").select("user_id", "rank", "n_posts", *columns))
    drawn = drawn.sort_by([("rank", "ascending"), ("user_id", "ascending")])
    threshold = drawn["rank"][size].as_py() if len(drawn) > size else np.inf
    return Sample(drawn[:size], np.maximum(1, 1 / (threshold * drawn["n_posts"].to_numpy()[:size])))
