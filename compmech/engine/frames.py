"""Between the driver and DataFrames, in ways that every Spark has."""

import contextlib
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import reduce
from typing import TypeVar

import pyarrow as pa
from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import from_arrow_schema, to_arrow_schema
from pyspark.sql.types import DataType

from compmech.engine.session import is_spark_3
from compmech.errors import InputError

Item = TypeVar("Item")
Returned = TypeVar("Returned")
_JOBS_AT_ONCE, _SAMPLE_ROWS = 4, 100


def from_arrow(spark: SparkSession, table: pa.Table) -> DataFrame:
    return spark.createDataFrame(table.to_pylist() if is_spark_3() else table, from_arrow_schema(table.schema))


def to_arrow(frame: DataFrame) -> pa.Table:
    if not is_spark_3():
        return frame.toArrow()
    return pa.Table.from_pylist([row.asDict(recursive=True) for row in frame.collect()], to_arrow_schema(frame.schema))


def sample_of(frame: DataFrame) -> pa.Table:
    """The first rows. Arrow cannot hold every kind of interval, and the study has no use for any."""
    usable = [column_named(field.name) for field in frame.schema if "interval" not in field.dataType.typeName()]
    return to_arrow(frame.select(*usable).limit(_SAMPLE_ROWS))


def column_named(name: str) -> Column:
    """Whatever dots or backticks the name holds."""
    return F.col("`{}`".format(name.replace("`", "``")))


def union(frames: Iterable[DataFrame]) -> DataFrame:
    """By name. A column that one of them lacks is null there; Sail would give such a null no type."""
    parts = list(frames)
    types = {field.name: field.dataType for part in parts for field in part.schema}
    return reduce(lambda one, other: one.unionByName(other), (with_all(part, types) for part in parts))


def with_all(frame: DataFrame, types: Mapping[str, DataType | str]) -> DataFrame:
    """Adds as nulls those of the columns that it lacks."""
    present = set(frame.columns)
    missing = [F.lit(None).cast(kind).alias(name) for name, kind in types.items() if name not in present]
    return frame.select("*", *missing) if missing else frame


def hashed(frame: DataFrame) -> DataFrame:
    """For the narrow side of a join: each partition of it is held in a hash table, so that neither side is sorted."""
    return frame.hint("shuffle_hash")


def small_table(spark: SparkSession, rows: Iterable[Sequence], **columns: pa.DataType) -> DataFrame:
    """A few rows from the driver."""
    named = [dict(zip(columns, row, strict=True)) for row in rows]
    return from_arrow(spark, pa.Table.from_pylist(named, pa.schema(columns)))


def at_once(action: Callable[[Item], Returned], items: Iterable[Item]) -> list[Returned]:
    """Small jobs spend most of their time being planned, so they run side by side."""
    pool = ThreadPoolExecutor(_JOBS_AT_ONCE)
    jobs = [pool.submit(action, item) for item in items]
    try:
        wait(jobs)  # even if one fails, so that none goes on writing; only an interruption does not wait
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
    return [job.result() for job in jobs]


@contextlib.contextmanager
def input_errors_of_workers() -> Iterator[None]:
    """An InputError that is raised on an executor arrives as a line in the text of Spark's own error."""
    try:
        yield
    except Exception as error:
        if found := re.search(r"compmech\.errors\.InputError: (.+)", str(error)):
            raise InputError(found[1]) from error
        if "No module named 'compmech'" in str(error):
            raise InputError(
                "Spark's Python workers cannot import compmech. Install it in their Python, or send it with --py-files."
            ) from error
        raise
