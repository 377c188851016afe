"""Whether a file that was overwritten has been rotated or corrected, judged by the times in the old and the new."""

from collections.abc import Sequence

import pyarrow as pa
from pyspark.sql import DataFrame, Row
from pyspark.sql import functions as F

from compmech.engine.frames import small_table
from compmech.pipeline.ingest.rows import start_of
from compmech.storage.manifest import Input
from compmech.storage.succession import Overwrite, Pair

_LEAST_SHARED = 0.1  # of the old file's density; the late arrivals in a rotated log are far fewer
_MOST_ZONE_SHIFT = 26 * 3600


def judge_overwrites(rows: DataFrame, pairs: Sequence[Pair]) -> list[Overwrite]:
    """`rows` are those of all the files."""
    sides = ((entry["id"], number, side) for number, pair in enumerate(pairs) for side, entry in enumerate(pair))
    files = small_table(rows.sparkSession, sides, file=pa.int64(), pair=pa.int32(), is_new=pa.int32())
    extents = {(row["pair"], row["is_new"]): row for row in _extents(rows.join(files, "file", "inner")).collect()}
    return [
        _verdict(extents.get((number, 0)), extents.get((number, 1)), _slack(*pair)) for number, pair in enumerate(pairs)
    ]


def _slack(old: Input, new: Input) -> int:
    """Without a fingerprint, a file that has only grown gets here too, and new settings may have moved its times."""
    return _MOST_ZONE_SHIFT if "fingerprint" not in old and old["reading"] != new["reading"] else 0


def _extents(rows: DataFrame) -> DataFrame:
    """Each file's events in the middle 80% of the old one, and its first and last but for strays far from there."""
    items = rows.select("pair", "is_new", "week", "time", F.explode_outer("minutes").alias("minute"))
    time = F.coalesce(start_of(F.col("minute")), F.col("time") - F.pmod("time", F.lit(60)))
    times = items.select("pair", "is_new", time.alias("time")).where(F.col("time").isNotNull())
    ranked = F.percentile_approx("time", 0.1).alias("low"), F.percentile_approx("time", 0.9).alias("high")
    middles = times.where(F.col("is_new") == 0).groupBy("pair").agg(*ranked)

    time, low, high = F.col("time"), F.col("low"), F.col("high")
    near = F.when(time.between(2 * low - high, 2 * high - low), time)
    by_file = times.join(middles, "pair", "inner").groupBy("pair", "is_new")
    return by_file.agg(
        F.count(F.when(time.between(low, high), True)).alias("inside"),
        F.min(near).alias("first"),
        F.max(near).alias("last"),
    )


def _verdict(old: Row | None, new: Row | None, slack: int) -> Overwrite:
    if old is None:
        return Overwrite.SAME_TIME  # it held no time, only rejected records
    if new is None or new["inside"] < _LEAST_SHARED * old["inside"]:
        return Overwrite.ELSEWHERE
    shifts = (new["first"] - old["first"], new["last"] - old["last"])
    return Overwrite.SHIFTED if min(shifts) > slack or max(shifts) < -slack else Overwrite.SAME_TIME
