"""What each bucket of authors made, as Arrow tables under their names. So one pass can fill many tables."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import from_arrow_schema

Adjust: TypeAlias = Callable[[pa.Table], pa.Table]  # is given some of a table's rows at a time
PIECES = "bucket int, name string, piece binary"
_BUCKETS_PER_TASK = 16


def pieces_of(bucket: int, made: Mapping[str, Sequence[pa.Table]]) -> pd.DataFrame:
    def packed(tables: Sequence[pa.Table]) -> bytes:
        sink, options = pa.BufferOutputStream(), pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
        with pa.ipc.new_stream(sink, tables[0].schema, options=options) as stream:
            stream.write_table(pa.concat_tables(tables))
        return bytes(sink.getvalue().to_pybytes())

    rows = [(bucket, name, packed(tables)) for name, tables in made.items() if any(map(len, tables))]
    return pd.DataFrame(rows, columns=["bucket", "name", "piece"])


def _unpacked(pieces: pa.RecordBatch) -> pa.Table:
    tables = (pa.ipc.open_stream(piece.as_buffer()).read_all() for piece in pieces["piece"])
    return pa.concat_tables(tables).combine_chunks()


class Pieces:
    def __init__(self, rows: DataFrame, n_buckets: int) -> None:
        self._rows, self._n_tasks = rows, 1 + n_buckets // _BUCKETS_PER_TASK

    def frame(self, name: str, schema: pa.Schema, adjust: Adjust = lambda rows: rows) -> DataFrame:
        """All the rows of that name. `schema` is theirs once adjusted."""

        def unpack(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
            for batch in filter(len, batches):
                yield from adjust(_unpacked(batch)).to_batches()

        return self._named([name]).mapInArrow(unpack, from_arrow_schema(schema))

    def each(self, actions: Mapping[str, Callable[[pa.Table, int], object]]) -> None:
        """On the workers, calls each name's action with some of its rows at a time, and a number of their own."""

        def act(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
            for batch in batches:
                for name in set(batch["name"].to_pylist()):
                    named = batch.filter(pc.equal(batch["name"], name))
                    actions[name](_unpacked(named), min(named["bucket"].to_pylist()))
                yield pa.record_batch({"done": [True]})

        self._named(list(actions)).mapInArrow(act, "done boolean").collect()

    def _named(self, names: list[str]) -> DataFrame:
        return self._rows.where(F.col("name").isin(names)).coalesce(self._n_tasks)


class InPieces(NamedTuple):
    """A table whose rows Spark has not yet had to look at."""

    pieces: Pieces
    name: str
    schema: pa.Schema
    adjust: Adjust = lambda rows: rows

    def frame(self) -> DataFrame:
        return self.pieces.frame(self.name, self.schema, self.adjust)
