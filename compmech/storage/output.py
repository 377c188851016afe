"""The output folder: writing a run beside the published one, switching LATEST, and pruning.

Nothing that a reader may be using is ever changed. A run exists once LATEST names it, and not before.
"""

import json
import re

from pyspark.sql import DataFrame, SparkSession

from compmech.engine.hadoop import FileSystem, displayed, literal
from compmech.errors import InputError
from compmech.storage.manifest import RUN_ID, Manifest, parse_latest, parse_manifest
from compmech.storage.schemas import TABLES, ddl

_OUR_FILES = re.compile(r"\.?(part-\d+.*\.parquet|_SUCCESS|manifest\.json)(\.crc|\.[0-9a-f]{32}\.draft)?")
_OUR_FOLDERS = re.compile("|".join([*TABLES, r"model=\w+"]))


class OutputFolder:
    def __init__(self, spark: SparkSession, path: str) -> None:
        self.spark, self.files = spark, FileSystem(spark)
        self.path = self.files.qualify(path)
        if self.files.exists(self.path) and not self.files.matches(self.path)[0].is_folder:
            raise InputError(f"{displayed(self.path)} is a file. --output must be a folder.")

    def run_path(self, run_id: str) -> str:
        return f"{self.path}/runs/{run_id}"

    def part_path(self, part: str) -> str:
        return f"{self.path}/store/{part}"

    def manifest(self, run_id: str) -> Manifest | None:
        path = f"{self.run_path(run_id)}/manifest.json"
        return parse_manifest(self.files.read_text(path), displayed(path)) if self.files.exists(path) else None

    def latest(self) -> Manifest | None:
        if not self.files.exists(f"{self.path}/LATEST"):
            return None
        run_id = parse_latest(self.files.read_text(f"{self.path}/LATEST"), displayed(self.path))
        if (manifest := self.manifest(run_id)) is None:
            raise InputError(
                f"{displayed(self.path)}/LATEST names the run {run_id}, whose manifest is gone. Restore it, or point "
                "LATEST at an earlier run."
            )
        return manifest

    def restore_latest(self) -> Manifest | None:
        """Without LATEST, adopt the newest complete run: its store may be all that is left of rotated logs."""
        for entry in reversed(self.files.children(f"{self.path}/runs")):
            if RUN_ID.fullmatch(entry.name) and (manifest := self.manifest(entry.name)):
                self._point_at(entry.name)
                return manifest
        return None

    def _point_at(self, run_id: str) -> None:
        self.files.replace(f"{self.path}/LATEST", f"{run_id}\n".encode())

    def read_table(self, run_id: str, table: str) -> DataFrame:
        return self.spark.read.schema(ddl(table)).parquet(literal(f"{self.run_path(run_id)}/{table}"))

    def write_table(self, run_id: str, table: str, frame: DataFrame) -> None:
        writer = frame.select(*TABLES[table]).write
        # With no rows there would be no partition and no file, and readers would find no schema.
        if "model" in TABLES[table] and not frame.isEmpty():
            writer = writer.partitionBy("model")
        writer.parquet(f"{self.run_path(run_id)}/{table}")

    def publish(self, manifest: Manifest) -> None:
        text = json.dumps(manifest, indent=1, ensure_ascii=False) + "\n"
        self.files.replace(f"{self.run_path(manifest['run_id'])}/manifest.json", text.encode())
        self._point_at(manifest["run_id"])

    def prune(self, keep_runs: int) -> None:
        """Remove what the newest `keep_runs` published runs do not need, dead attempts included. Hold the lock."""
        latest = self.latest()
        runs = [latest["run_id"], *latest["earlier_runs"]][:keep_runs] if latest else []
        parts = {part for run in runs if (manifest := self.manifest(run)) for part in manifest["store"]}
        for folder, needed in (("runs", runs), ("store", parts)):
            for entry in self.files.children(f"{self.path}/{folder}"):
                if entry.is_folder and RUN_ID.fullmatch(entry.name) and entry.name not in needed:
                    self._remove_ours(entry.path)
        for entry in self.files.children(self.path):
            if re.fullmatch(r"\.LATEST\.[0-9a-f]{32}\.draft", entry.name):
                self.files.delete(entry.path)

    def _remove_ours(self, folder: str) -> None:
        """The manifest goes first, so that a half-removed run never looks complete."""
        for entry in sorted(self.files.children(folder), key=lambda entry: entry.name != "manifest.json"):
            if entry.is_folder and _OUR_FOLDERS.fullmatch(entry.name):
                self._remove_ours(entry.path)
            elif entry.name == "_temporary" or (not entry.is_folder and _OUR_FILES.fullmatch(entry.name)):
                self.files.delete(entry.path)
        if not self.files.children(folder):
            self.files.delete(folder)
