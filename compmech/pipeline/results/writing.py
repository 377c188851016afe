"""One run's tables in the output folder, as DataFrames."""

from collections import defaultdict
from collections.abc import Callable, Collection
from functools import partial, reduce
from typing import Any, NamedTuple, TypeAlias
from urllib.parse import quote

import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame
from pyspark.sql.pandas.types import from_arrow_schema

from compmech.engine.frames import at_once, from_arrow
from compmech.engine.session import Engine
from compmech.paths import is_remote
from compmech.pipeline.pieces import Adjust, InPieces, Pieces
from compmech.storage.output import OutputFolder
from compmech.storage.schemas import ResultTable

Rows: TypeAlias = DataFrame | InPieces | pa.Table


class Filled(NamedTuple):
    table: ResultTable
    rows: Rows


class StoredTables:
    def __init__(self, engine: Engine, output: OutputFolder, run_id: str) -> None:
        self._engine, self._output, self.run_id = engine, output, run_id

    def read(self, table: ResultTable) -> DataFrame:
        """In the run of an earlier release, a newer table is empty and a newer column is null."""
        spark, path = self._engine.spark, self._output.table_path(self.run_id, table.name)
        if not self._output.has_files(path):
            return from_arrow(spark, table.empty())
        return spark.read.schema(from_arrow_schema(table.schema)).parquet(self._engine.path_to_read(path))

    def write(self, tables: Collection[Filled]) -> None:
        """On one machine, the workers write their own pieces, which spares turning them into Spark's rows and back."""
        is_direct = self._engine.is_local and not is_remote(self._output.path)
        jobs: list[Callable[[], object]] = []
        by_workers: dict[Pieces, dict[str, Any]] = defaultdict(dict)
        for table, rows in tables:
            path = self._output.table_path(self.run_id, table.name)
            if isinstance(rows, pa.Table):
                jobs.append(partial(self._output.write_small, path, rows))
            elif isinstance(rows, InPieces) and is_direct:
                by_workers[rows.pieces][rows.name] = partial(_write_files, self._output, path, table, rows.adjust)
            else:
                writer = as_frame(self._engine, rows).write
                writer = writer.partitionBy(*table.partition) if table.partition else writer
                jobs.append(partial(writer.parquet, self._engine.path_to_write(path)))
        jobs[:0] = (partial(pieces.each, actions) for pieces, actions in by_workers.items())
        at_once(lambda job: job(), jobs)
        for table, _ in tables:
            if not self._output.has_files(path := self._output.table_path(self.run_id, table.name)):
                self._output.write_small(path, table.empty())


def as_frame(engine: Engine, rows: Rows) -> DataFrame:
    if isinstance(rows, pa.Table):
        return from_arrow(engine.spark, rows)
    return rows.frame() if isinstance(rows, InPieces) else rows


def _write_files(
    output: OutputFolder, path: str, table: ResultTable, adjust: Adjust, rows: pa.Table, number: int
) -> None:
    rows, names = adjust(rows), list(table.partition)
    for values in rows.group_by(names).aggregate([]).to_pylist() if names else [{}]:
        own = reduce(lambda some, name: some.filter(pc.field(name) == values[name]), names, rows)
        folder = "/".join([path, *(f"{name}={quote(str(values[name]), safe='')}" for name in names)])
        output.write_small(folder, own.drop_columns(names), f"{number:05}")
