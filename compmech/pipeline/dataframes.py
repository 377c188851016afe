"""The study on a caller's own DataFrames, with no files involved."""

from collections.abc import Iterator, Mapping
from functools import reduce
from typing import Any

from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql.types import StructType

from compmech.config import Config, configure
from compmech.engine.progress import Progress
from compmech.errors import InputError
from compmech.logs import rejects
from compmech.logs.columns import find_columns
from compmech.logs.events import REJECTED
from compmech.logs.layout import Field, Layout
from compmech.logs.reading import only_mentions, user_rows
from compmech.logs.tables import cells, table_events
from compmech.pipeline.analysis import analyse
from compmech.pipeline.minutes import rejected_table, to_minutes


def study(
    tweets: DataFrame,
    mentions: DataFrame | None = None,
    users: DataFrame | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
) -> dict[str, DataFrame]:
    """Run the whole study on Spark DataFrames, and return the result tables by name.

    Columns are found as in a Parquet log, and `settings` takes the configuration's keys. The fits are computed
    at once and cached; the session's own settings are left alone.

    >>> tables = study(tweets, settings={"calendar.time_zone": "UTC"})  # doctest: +SKIP
    >>> tables["machines"].groupBy("model", "architecture").count().show()  # doctest: +SKIP
    """
    config = configure(settings)
    logs = {role: log for role, log in (("tweets", tweets), ("mentions", mentions)) if log is not None}
    parts = []
    for file, (role, log) in enumerate(logs.items()):
        events = table_events(*_cells(log, role, file, config), config.input.time_zone)
        parts.append(to_minutes(only_mentions(events) if role == "mentions" else events))
    minutes = _cached(reduce(DataFrame.unionByName, parts))
    rejected = rejected_table(minutes, dict(enumerate(logs)))
    n_records, n_rejected = minutes.agg(
        F.sum("records"), F.sum(F.when(F.col("kind") == REJECTED, F.col("records")))
    ).collect()[0]
    if n_rejected:
        examples = rejects.examples_of(rejected)
        rejects.refuse_fatal(examples)
        if n_rejected > config.input.max_rejected_share * n_records:
            raise rejects.too_many(n_rejected, n_records, config.input.max_rejected_share, examples)
    listed = None if users is None else user_rows(_cells(users, "users", 0, config)[0], "The users DataFrame")
    analysis = analyse(minutes, listed, config, _cached, Progress(tweets.sparkSession, None))
    return {**analysis.tables, "rejected": rejected}


def _cached(frame: DataFrame) -> DataFrame:
    """Cached behind an RDD, or every later query would carry, and analyse again, many copies of its long plan."""
    spark = frame.sparkSession
    return DataFrame(spark._jsparkSession.createDataFrame(frame._jdf.rdd(), frame._jdf.schema()), spark).persist()


def _leaves(schema: StructType, path: Field = ()) -> Iterator[Field]:
    for field in schema:
        nested = isinstance(field.dataType, StructType)
        yield from _leaves(field.dataType, (*path, field.name)) if nested else [(*path, field.name)]  # type: ignore[arg-type]


def _cells(log: DataFrame, role: str, file: int, config: Config) -> tuple[DataFrame, Layout]:
    if not isinstance(log, DataFrame):
        raise InputError(f"`{role}` must be a Spark DataFrame, not {type(log).__name__}. Use spark.createDataFrame.")
    try:
        columns = find_columns(list(_leaves(log.schema)), role, config.columns)
    except InputError as error:
        raise InputError(f"The {role} DataFrame {error}.") from None
    layout = Layout(role, "table", "parquet", columns=tuple(columns.items()), date_order=config.input.date_order)
    return cells(log.select(F.lit(file).cast("long").alias("file"), F.struct("*").alias("row")), layout), layout
