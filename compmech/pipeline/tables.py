"""One run's tables in the output folder, as DataFrames."""

from typing import TypeAlias

import pyarrow as pa
from pyspark.sql import DataFrame

from compmech.engine.frames import from_arrow
from compmech.engine.session import Engine
from compmech.storage.output import OutputFolder
from compmech.storage.schemas import TABLES, arrow_schema, ddl

Table: TypeAlias = DataFrame | pa.Table  # one that the driver has made is written without a Spark job


class StoredTables:
    def __init__(self, engine: Engine, output: OutputFolder, run_id: str) -> None:
        self._engine, self._output, self.run_id = engine, output, run_id

    def read(self, name: str) -> DataFrame:
        """In the run of an earlier release, a newer table is empty and a newer column is null."""
        spark, path = self._engine.spark, self._output.table_path(self.run_id, name)
        if not self._output.has_files(path):
            return from_arrow(spark, arrow_schema(name).empty_table())
        return spark.read.schema(ddl(name)).parquet(self._engine.path_to_read(path))

    def write(self, name: str, table: Table) -> None:
        path = self._output.table_path(self.run_id, name)
        if isinstance(table, pa.Table):
            self._output.write_small(path, table)
            return
        writer = table.write.partitionBy("model") if "model" in TABLES[name] else table.write
        writer.parquet(self._engine.path_to_write(path))
        if not self._output.has_files(path):
            self._output.write_small(path, arrow_schema(name).empty_table())
