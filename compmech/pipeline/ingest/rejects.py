"""The records that could not be read: their table, and examples for a message."""

from collections.abc import Mapping

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from compmech.engine.frames import small_table
from compmech.logs.events import REJECTED
from compmech.logs.rejects import Reject


def rejected_table(rows: DataFrame, names: Mapping[int, str]) -> DataFrame:
    """One row for each rejected record, with `names` for the files' ids."""
    files = small_table(rows.sparkSession, names.items(), file=pa.int64(), name=pa.string())
    rejected = rows.where(F.col("kind") == REJECTED).join(F.broadcast(files), "file", "inner")
    copies = F.explode(F.array_repeat("raw", F.col("records").cast("int")))
    return rejected.select(F.col("name").alias("file"), "reason", copies.alias("raw"))


def examples_of(rejected: DataFrame) -> list[Reject]:
    """One for each reason, the commonest first, with the number of `records`."""
    first = F.min(F.struct("file", "raw")).alias("first")
    by_reason = rejected.groupBy("reason").agg(first, F.count("*").alias("records"))
    examples = by_reason.select("reason", "records", "first.file", "first.raw").collect()
    return sorted((row.asDict() for row in examples), key=lambda reject: (-reject["records"], reject["reason"]))
