"""Parsing files to the rows of the store, on the executors."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import accumulate

import pyarrow as pa
from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import from_arrow_schema

from compmech.config import Config
from compmech.engine.frames import small_table, union
from compmech.engine.session import Engine
from compmech.engine.spread import map_on_executors
from compmech.logs.files import Files
from compmech.logs.pieces import Piece
from compmech.logs.reading import Native, Plan, read_pieces
from compmech.paths import is_remote
from compmech.pipeline.ingest import native
from compmech.pipeline.ingest.rows import ROWS, in_tables, to_rows
from compmech.storage.output import OutputFolder

_LEAST_TASK_BYTES, _MOST_TASK_BYTES, _TASKS_PER_CORE = 2**21, 2**28, 4
_BYTES_PER_OPENING = 2**12  # what a file costs before its first byte, so that many small ones are spread out too
_PLAIN_PATH = re.compile(r"[\w:/.=@-]*/[A-Za-z0-9][\w.=-]*", re.ASCII)


def parse_into(folder: str, engine: Engine, output: OutputFolder, plan: Plan, config: Config) -> None:
    """Writes the rows to Parquet files there."""
    for_spark = [group for group in map(_within_reach, plan.native) if group.sources]
    if engine.is_local and not is_remote(folder) and not for_spark:  # then no row need enter the JVM
        tasks = list(enumerate(_tasks(plan.pieces, engine.cores)))
        map_on_executors(engine, partial(_write_rows, output, folder, config), tasks)
    else:
        rows = _parsed(engine, output.files, plan, for_spark, config)
        rows.select(*ROWS.names).write.parquet(engine.path_to_write(folder))


def _write_rows(output: OutputFolder, folder: str, config: Config, task: tuple[int, list[Piece]]) -> None:
    task_number, pieces = task
    for number, table in enumerate(in_tables(_rows_of(output.files, pieces, config))):
        output.write_small(folder, table, f"{task_number:05}-{number:05}")


def _parsed(engine: Engine, files: Files, plan: Plan, groups: list[Native], config: Config) -> DataFrame:
    """Spark reads typed Parquet on a cluster's storage itself, which is quicker than fetching it for Python."""
    frames = [_parsed_in_spark(engine.spark, group, config) for group in groups]
    taken = {source.id for group in groups for source in group.sources}
    if pieces := [piece for piece in plan.pieces if piece.file not in taken]:
        frames.append(_parsed_in_python(engine.spark, files, _tasks(pieces, engine.cores), config))
    return union(frames)


def _within_reach(group: Native) -> Native:
    """Spark passes over a name that starts with _, takes some for globs, and spells others in its own way."""
    sources = [source for source in group.sources if is_remote(source.path) and _PLAIN_PATH.fullmatch(source.path)]
    return group._replace(sources=sources)


def _parsed_in_spark(spark: SparkSession, group: Native, config: Config) -> DataFrame:
    def spelled_alike(path: str) -> Column:
        return F.regexp_replace(path, ":/+", ":/")

    rows = spark.read.schema(from_arrow_schema(group.schema)).parquet(*(source.path for source in group.sources))
    located = rows.select("*", spelled_alike("_metadata.file_path").alias("compmech_path"))
    listed = small_table(spark, ((source.id, source.path) for source in group.sources), id=pa.int64(), path=pa.string())
    ids = listed.select(F.col("id").alias(native.FILE), spelled_alike("path").alias("compmech_path"))
    table = located.join(F.broadcast(ids), "compmech_path", "left").drop("compmech_path")
    return native.rows_in_spark(table, group.columns, group.layout, config)


def _tasks(pieces: Sequence[Piece], cores: int) -> list[list[Piece]]:
    """Runs of pieces of about the same size."""
    sizes = [piece.size + _BYTES_PER_OPENING for piece in pieces]
    target = min(max(sum(sizes) / (_TASKS_PER_CORE * cores), _LEAST_TASK_BYTES), _MOST_TASK_BYTES)
    tasks: dict[int, list[Piece]] = {}
    for piece, start in zip(pieces, accumulate(sizes, initial=0), strict=False):
        tasks.setdefault(int(start // target), []).append(piece)
    return list(tasks.values())


def _parsed_in_python(spark: SparkSession, files: Files, tasks: list[list[Piece]], config: Config) -> DataFrame:
    def parse(numbers: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for batch in numbers:
            for number in batch["id"].to_pylist():
                yield from _rows_of(files, tasks[number], config)

    return spark.range(len(tasks), numPartitions=len(tasks)).mapInArrow(parse, ROWS)


def _rows_of(files: Files, pieces: list[Piece], config: Config) -> Iterator[pa.RecordBatch]:
    return to_rows(read_pieces(files, pieces, config))
