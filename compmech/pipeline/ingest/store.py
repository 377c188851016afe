"""The store as Spark sees it: adding a part for the fresh files, merging small parts, and reading the rows back."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import pyarrow as pa
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from compmech.config import Config
from compmech.engine.frames import from_arrow, input_errors_of_workers, small_table, union
from compmech.engine.session import Engine
from compmech.engine.spread import map_on_executors
from compmech.logs import rejects
from compmech.logs.events import IGNORED, MENTION, MENTIONING, POST, REJECTED
from compmech.paths import displayed
from compmech.pipeline.ingest.parsing import parse_into
from compmech.pipeline.ingest.rejects import examples_of, rejected_table
from compmech.pipeline.ingest.rows import ARROW_ROWS, ROWS
from compmech.pipeline.ingest.versions import compared, rows_without
from compmech.storage import integrity, store
from compmech.storage.fingerprints import checksum_of
from compmech.storage.manifest import Input, StoredFile, new_run_id
from compmech.storage.output import OutputFolder
from compmech.storage.succession import Pair
from compmech.storage.withdrawal import Comparison

_RECORDS_PER_FILE = 20_000_000
_WORTH_SPREADING = 2**28  # bytes


class Store:
    def __init__(self, engine: Engine, output: OutputFolder, parts: Mapping[str, list[StoredFile]]) -> None:
        self._engine, self._output, self._parts = engine, output, dict(parts)

    def files_of(self, inputs: Sequence[Input]) -> dict[str, list[StoredFile]]:
        return {part: self._parts[part] for part in store.parts_of(inputs)}

    def read(self, inputs: Sequence[Input]) -> DataFrame:
        """The rows of those inputs. In formats 1 and 2, another part may hold an outdated parsing of the same id."""
        spark, parts = self._engine.spark, store.parts_of(inputs)
        if not parts:
            return from_arrow(spark, ARROW_ROWS.empty_table())
        rows = union(map(self._part, parts))
        wanted = small_table(spark, ((e["part"], e["id"]) for e in inputs), part=pa.string(), file=pa.int64())
        return rows.join(F.broadcast(wanted), ["part", "file"], "left_semi").drop("part")

    def rejected(self, inputs: Sequence[Input]) -> DataFrame:
        names = {entry["id"]: displayed(entry["path"]) for entry in inputs if entry["rejected"]}
        return rejected_table(self.read(inputs), names)

    def parse(self, intake: store.Intake, config: Config) -> None:
        """Also gives the fresh inputs their checksums, and counts their records."""
        self._add_checksums(intake.fresh)
        if intake.plan.pieces:
            try:
                with input_errors_of_workers():
                    parse_into(self._output.part_path(intake.part), self._engine, self._output, intake.plan, config)
            finally:  # that would explain any other error
                store.refuse_if_rotated_meanwhile(self._output.files, intake.fresh)
            self._register(intake.part)
            self._count_records(intake.part, intake.fresh)

    def _add_checksums(self, inputs: Sequence[Input]) -> None:
        is_large = sum(entry["size"] for entry in inputs) > _WORTH_SPREADING
        spread: Any = partial(map_on_executors, self._engine) if is_large else map
        for entry, checksum in zip(inputs, spread(partial(checksum_of, self._output.files), inputs), strict=True):
            entry["sha256"] = checksum

    def compare(self, pairs: Sequence[Pair]) -> list[Comparison]:
        return compared(self._engine, self.read([entry for pair in pairs for entry in pair]), pairs)

    def without(self, entries: Sequence[Input], seconds: Mapping[int, range]) -> list[Input]:
        """The entries, in a new part that lacks their posts in those seconds. One with no post left is left out."""
        part = self._written(rows_without(self._engine, self.read(entries), seconds), entries)
        moved: list[Input] = [{**entry, "part": part, "used": 0} for entry in entries]
        self._count_records(part, moved)
        return [entry for entry in moved if entry["used"]]

    def _written(self, rows: DataFrame, inputs: Sequence[Input]) -> str:
        """The name of the new part."""
        part, n_files = new_run_id(), math.ceil(store.records_in(inputs)["records"] / _RECORDS_PER_FILE)
        rows = rows.select(*ROWS.names).repartition(max(1, n_files))
        rows.write.parquet(self._engine.path_to_write(self._output.part_path(part)))
        self._register(part)
        return part

    def _part(self, part: str) -> DataFrame:
        """By the names of its files, so that a stray copy of one does not count."""
        paths = (f"{self._output.part_path(part)}/{file['name']}" for file in self._parts[part])
        rows = self._engine.spark.read.schema(ROWS).parquet(*map(self._engine.path_to_read, paths))
        return rows.withColumn("part", F.lit(part))

    def _register(self, part: str) -> None:
        """Note the files of a part that has just been written, with their checksums."""
        path, files = self._output.part_path(part), self._output.files
        if not self._output.has_files(path):
            self._engine.refuse_unshared(path)
        if not integrity.data_files(self._output, part):
            self._output.write_small(path, ARROW_ROWS.empty_table())
        for entry in files.children(path):
            if entry.name.endswith(".crc"):  # Hadoop's own checksums could only be one more thing to be damaged
                files.delete(entry.path)
        self._parts[part] = [integrity.described(files, entry) for entry in integrity.data_files(self._output, part)]

    def _count_records(self, part: str, inputs: Sequence[Input]) -> None:
        def records(*kinds: int) -> Column:
            return F.sum(F.when(F.col("kind").isin(*kinds), F.col("records")).otherwise(0))

        by_file = self._part(part).groupBy("file")
        kinds = records(POST, MENTION, MENTIONING), records(IGNORED), records(REJECTED)
        counts = by_file.agg(F.count("*"), F.min("week"), F.max("week"), *kinds)
        entries = {entry["id"]: entry for entry in inputs}
        for file, rows, first_week, last_week, used, ignored, rejected in counts.collect():
            entries[file].update({"rows": rows, "records": used + ignored + rejected})
            entries[file].update({"first_week": first_week, "last_week": last_week})
            entries[file].update({"used": used, "ignored": ignored, "rejected": rejected})

    def check_rejects(self, inputs: list[Input], fresh: list[Input], limit: float) -> None:
        """The limit holds for the whole log and for what is new, so that a year of good files cannot hide a bad one."""
        for entries, allowance in ((inputs, 0), (fresh, len(fresh))):  # a file that is being written has one cut line
            counts = store.records_in(entries)
            too_many = counts["rejected"] > max(allowance, limit * counts["records"])
            if too_many or (counts["rejected"] and entries is fresh):
                examples = examples_of(self.rejected(entries))
                rejects.refuse_fatal(examples)
                if too_many:
                    raise rejects.too_many(counts["rejected"], counts["records"], limit, examples)

    def compact(self, inputs: list[Input]) -> list[Input]:
        """Merges the small parts if there are many, and returns the inputs with their new parts."""
        if not (parts := store.parts_to_merge(inputs)):
            return inputs
        moving = [entry for entry in inputs if entry["part"] in parts]
        merged = self._written(self.read(moving), moving)
        return [{**entry, "part": merged} if entry["part"] in parts else entry for entry in inputs]
