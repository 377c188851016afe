"""Files of one layout to a DataFrame of raw records, read on the executors."""

import io
import itertools
from collections.abc import Iterator, Sequence
from typing import IO, Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from compmech.engine.hadoop import FileSystem, literal, local_path
from compmech.errors import InputError
from compmech.logs.decoding import byte_chunks
from compmech.logs.framing import Batch
from compmech.logs.layout import Layout
from compmech.logs.sources import Source

RECORD = "file long, raw string, fields array<string>, problem string"
PIECE_BYTES = 4 * 2**20  # fixed, so that where a file is cut does not depend on the cluster
_TASK_BYTES = 32 * 2**20
_MOST_WHOLE_BYTES = 2**31 - 2**20  # Spark's limit on one binary value
_HADOOP_SUFFIXES = {"gzip": ".gz", "bzip2": ".bz2"}


class _Piece(NamedTuple):
    file: int
    path: str
    start: int
    end: int
    is_last: bool


def read_records(spark: SparkSession, layout: Layout, sources: Sequence[Source], limit: int) -> DataFrame:
    """For Parquet, the file's own columns as the struct `row`, beside `file`. For text, RECORD.

    Only the JVM can reach Hadoop's file systems, so there are three ways to bring it bytes: local files are
    streamed by the Python workers, large remote ones come line by line, and other remote ones whole.
    """
    if layout.framing == "parquet":
        table = spark.read.parquet(*(literal(source.path) for source in sources))
        tops = {field[0] for _, field in layout.columns}
        return _with_file(table, F.struct(*(_quoted(name) for name in sorted(tops))).alias("row"), sources)
    ways: dict[Any, list[Source]] = {}
    for source in sources:
        hadoop_can_split = layout.splittable and (
            source.path.endswith(_HADOOP_SUFFIXES.get(layout.compression, "/")) if layout.compression else True
        )
        way = (
            _streamed
            if local_path(source.path)
            else _by_line
            if hadoop_can_split and source.size > PIECE_BYTES
            else _whole
        )
        ways.setdefault(way, []).append(source)
    first, *others = (way(spark, layout, its_sources, limit) for way, its_sources in ways.items())
    for other in others:
        first = first.unionByName(other)
    return first


def _quoted(name: str) -> str:
    return "`" + name.replace("`", "``") + "`"


def _with_file(table: DataFrame, content: Any, sources: Sequence[Source], *extra: Any) -> DataFrame:
    if len(sources) == 1:
        return table.select(F.lit(sources[0].id).cast("long").alias("file"), content, *extra)
    files = FileSystem(table.sparkSession)
    names = [(name, source.id) for source in sources for name in files.spellings(source.path)]
    ids = table.sparkSession.createDataFrame(names, "path string, id long")
    named = table.select(F.col("_metadata.file_path").alias("path"), content, *extra)
    file = F.coalesce("id", F.raise_error(F.concat(F.lit("Spark read a file that was not listed: "), "path")))
    return named.join(F.broadcast(ids), "path", "left").select(file.alias("file"), *named.columns[1:])


def _arrow(file: int, batches: Iterator[Batch]) -> Iterator[pa.RecordBatch]:
    for batch in batches:
        if size := len(batch.raw):
            raw, words = pa.array(batch.raw, pa.string()), pa.list_(pa.string())
            fields = pa.array(batch.fields, words) if batch.fields else pa.nulls(size, words)
            columns = [pa.repeat(file, size), raw, fields, pa.repeat(pa.scalar(batch.problem, pa.string()), size)]
            records = pa.record_batch(columns, names=["file", "raw", "fields", "problem"])
            yield records if batch.problem else records.filter(pc.not_equal(pc.utf8_trim_whitespace(raw), ""))


def _streamed(spark: SparkSession, layout: Layout, sources: Sequence[Source], limit: int) -> DataFrame:
    share = sum(source.size for source in sources) // (2 * spark.sparkContext.defaultParallelism) + 1
    per_task = max(min(share, _TASK_BYTES), 2**20)
    tasks: list[list[_Piece]] = []
    load = per_task
    for source in sources:
        step = PIECE_BYTES if layout.splittable and not layout.compression else source.size
        for start in range(0, source.size, step):
            if load >= per_task:
                tasks.append([])
                load = 0
            end = min(start + step, source.size)
            tasks[-1].append(_Piece(source.id, local_path(source.path) or "", start, end, end == source.size))
            load += end - start

    def read(numbers: Any) -> Iterator[pa.RecordBatch]:
        for piece in (piece for batch in numbers for task in batch["id"].to_pylist() for piece in tasks[task]):
            with open(piece.path, "rb") as file:
                chunks = byte_chunks(file, layout.compression) if layout.compression else _whole_lines(file, piece)
                yield from _arrow(piece.file, layout.batches(chunks, limit, from_start=piece.start == 0))

    return spark.range(len(tasks), numPartitions=len(tasks)).mapInArrow(read, RECORD)


def _whole_lines(file: IO[bytes], piece: _Piece) -> Iterator[bytes]:
    """The bytes of the lines that begin inside the piece."""

    def line_start(offset: int) -> int:
        file.seek(offset - 1)
        while (part := file.readline(2**20)) and not part.endswith(b"\n"):
            continue
        return file.tell()

    end = piece.end if piece.is_last else line_start(piece.end)
    file.seek(line_start(piece.start) if piece.start else 0)
    while file.tell() < end and (chunk := file.read(min(2**20, end - file.tell()))):
        yield chunk


def _whole(spark: SparkSession, layout: Layout, sources: Sequence[Source], limit: int) -> DataFrame:
    for source in sources:
        if source.size > _MOST_WHOLE_BYTES:
            raise InputError(
                f"{source.path} is over 2 GB, and in a form that must be fetched whole. Split it, or store it as "
                "Parquet or as UTF-8 with one record a line (plain, .gz or .bz2), or read it from a mounted disk."
            )

    def read(batches: Any) -> Iterator[pa.RecordBatch]:
        for batch in batches:
            for file, content in zip(batch["file"].to_pylist(), batch["content"], strict=True):
                chunks = byte_chunks(io.BytesIO(content.as_py()), layout.compression)
                yield from _arrow(file, layout.batches(chunks, limit))

    blobs = spark.read.format("binaryFile").load([literal(source.path) for source in sources])
    return _with_file(blobs, F.col("content"), sources).mapInArrow(read, RECORD)


def _by_line(spark: SparkSession, layout: Layout, sources: Sequence[Source], limit: int) -> DataFrame:
    def read(batches: Any) -> Iterator[pa.RecordBatch]:
        lines = (line for batch in batches for line in zip(*(column.to_pylist() for column in batch), strict=True))
        for (file, start), block in itertools.groupby(lines, key=lambda line: (line[0], line[2])):
            texts = (line[1] + b"\n" for line in block)
            chunks = iter(lambda texts=texts: b"".join(itertools.islice(texts, 1000)), b"")  # type: ignore[misc]
            yield from _arrow(file, layout.batches(chunks, limit, from_start=start == 0))

    text = spark.read.text([literal(source.path) for source in sources])
    content, start = F.col("value").cast("binary").alias("line"), F.col("_metadata.file_block_start").alias("start")
    return _with_file(text, content, sources, start).mapInArrow(read, RECORD)
