"""A row for each thread whose first post is in the log: who opened it, when it got a reply, and what its opener did."""

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from compmech.behavior.timing.log import TIME_BITS, Log
from compmech.engine.frames import hashed
from compmech.engine.session import Engine
from compmech.logs.fields.times import DAY

NEW_AFTER, RETURNS_FROM, RETURNS_UNTIL, WEEK_BEFORE = 14 * DAY, DAY, 29 * DAY, 7 * DAY
OPENINGS = pa.schema(
    {"key": pa.int64()} | dict.fromkeys(("newcomer", "returns", "was_active", "is_return"), pa.bool_())
)


def openings_in(log: Log, begins: int) -> pa.Table:
    """On a worker: for each post without a parent, what its author did before and after. The log `begins` then.

    `is_return` says that the author is a newcomer within their time to return.
    """
    posts = log.posts
    rows, seconds = posts["row"].to_numpy(), posts["time"].to_numpy().clip(0, 2 ** (TIME_BITS - 1)) + RETURNS_UNTIL
    own = np.flatnonzero(~posts["has_parent"].to_numpy() | (posts["parent"] == posts["key"]).to_numpy())
    in_thread = posts.groupby(["row", "thread"], sort=False).ngroup().to_numpy()
    by_author, by_thread = (rows << TIME_BITS) + seconds, (in_thread << TIME_BITS) + seconds

    def elsewhere(since: int, until: int) -> np.ndarray:
        """Whether the author posts in another thread within so many seconds of this post."""
        anywhere, here = (
            np.diff(np.searchsorted(np.sort(stamps), stamps[own] + [[since], [until + 1]]), axis=0)[0]
            for stamps in (by_author, by_thread)
        )
        return np.asarray(anywhere > here)

    first = log.bounds(posts)[rows[own]]
    is_new = posts["time"].to_numpy()[first] >= begins + NEW_AFTER
    is_return = is_new & (own > first) & (seconds[own] <= seconds[first] + RETURNS_UNTIL)
    flags = is_new & (own == first), elsewhere(RETURNS_FROM, RETURNS_UNTIL), elsewhere(-WEEK_BEFORE, -1), is_return
    return pa.table([posts["key"].to_numpy()[own], *flags], OPENINGS.names)


def threads_of(engine: Engine, posts: DataFrame, openings: DataFrame, ends: int) -> DataFrame:
    """With the columns of OPENINGS. `wait` is in seconds, and `watched` is how long the log went on."""
    firsts = _first_posts(engine, posts)
    opener = firsts.select("thread", F.col("author").alias("opener"))
    replied_at = F.when(F.col("author") != F.col("opener"), F.col("time"))
    by_thread = posts.select("thread", "author", "time").join(hashed(opener), "thread").groupBy("thread")
    sizes = by_thread.agg(
        F.count("*").alias("posts"),
        F.count_distinct("author").alias("authors"),
        F.min(replied_at).alias("replied_at"),
        F.min_by("author", replied_at).alias("replier"),
    )
    threads = firsts.join(hashed(sizes), "thread").join(hashed(openings), "key")
    wait = F.when(F.col("replied_at").isNotNull(), F.greatest("replied_at", "time") - F.col("time"))  # clocks differ
    return threads.withColumns({"wait": wait, "watched": ends - F.col("time")})


def _first_posts(engine: Engine, posts: DataFrame) -> DataFrame:
    """The post that has its thread's id. Where the log's threads have ids of their own, the earliest with no parent."""
    is_unparented = ~F.col("has_parent") | F.col("parent").eqNullSafe(F.col("key"))
    candidates = posts.where(is_unparented & F.col("thread_id").isNotNull())
    is_other = (~F.col("post_id").eqNullSafe(F.col("thread_id"))).alias("is_other")
    ranked = F.struct(is_other, "time", "order", "key", "author", "user_id", "thread_id", "community", "has_thread")
    firsts = candidates.groupBy("thread").agg(F.min(ranked).alias("first"))
    names = firsts.schema["first"].dataType.names  # type: ignore[attr-defined]
    firsts = engine.keep(firsts.select("thread", *(F.col("first")[name].alias(name) for name in names)))
    [(share_of_others,)] = firsts.where("has_thread").agg(F.avg(F.col("is_other").cast("int"))).collect()
    return firsts if (share_of_others or 0) > 0.5 else firsts.where(~F.col("is_other"))
