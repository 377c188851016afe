"""Tables that Spark itself has read, to stored rows. A plain, typed log stays in the JVM; others go to the reader."""

from collections.abc import Iterable, Iterator, Mapping

import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from compmech.config import Config
from compmech.engine.frames import column_named
from compmech.logs.dataframes import table_events
from compmech.logs.events import EARLIEST, LATEST, MENTION, PLAIN_NAME, POST
from compmech.logs.layout import Layout
from compmech.pipeline.ingest.rows import ROWS, WEEK, to_rows

FILE = "compmech_file"  # the column that tells each row's file; the others have the names that the caller gave them


def rows_by_reader(table: DataFrame, layout: Layout, config: Config) -> DataFrame:
    def events(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for batch in batches:
            for file in pc.unique(batch[FILE]).to_pylist():
                rows = batch.filter(pc.equal(batch[FILE], file)).drop_columns([FILE])
                yield from table_events([rows], layout, config, file)

    return table.mapInArrow(lambda batches: to_rows(events(batches)), ROWS)


def rows_in_spark(table: DataFrame, meanings: Mapping[str, str], layout: Layout, config: Config) -> DataFrame:
    """`meanings` names the columns of author and time. The few rows that need cleaning are left to the reader."""
    user = column_named(meanings["user_id"]).cast("string")
    time = F.unix_seconds(column_named(meanings["timestamp"]))
    is_clean = F.coalesce(user.rlike(rf"\A(?:{PLAIN_NAME})\z") & time.between(EARLIEST, LATEST), F.lit(False))
    second_of_week = F.pmod(time, F.lit(WEEK))
    events = table.where(is_clean).select(
        F.col(FILE).alias("file"),
        user.alias("user_id"),
        ((time - second_of_week) / WEEK).cast("int").alias("week"),
        F.struct(
            (second_of_week / 60).cast("short").alias("minute"), (second_of_week % 60).cast("byte").alias("second")
        ).alias("moment"),
    )
    weeks = events.groupBy("file", "user_id", "week").agg(F.collect_list("moment").alias("moments"))
    clean = weeks.select(
        *("file", "user_id", "week"),
        F.col("file").alias("origin"),
        F.lit(POST if layout.role == "tweets" else MENTION).cast("byte").alias("kind"),
        F.size("moments").cast("long").alias("records"),
        F.col("moments.minute").alias("minutes"),
        F.col("moments.second").alias("seconds"),
    )
    return rows_by_reader(table.where(~is_clean), layout, config).unionByName(clean, allowMissingColumns=True)
