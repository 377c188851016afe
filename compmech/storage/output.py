"""The output folder: writing a run beside the published one, switching LATEST, and pruning.

Nothing that a reader may be using is ever changed. A run exists once LATEST names it, and not before.
"""

import contextlib
import json
import re
from collections.abc import Collection

import pyarrow as pa
import pyarrow.parquet as pq

from compmech.engine.local import Storage, read_text
from compmech.errors import InputError
from compmech.paths import displayed
from compmech.storage.catalog import TABLES
from compmech.storage.manifest import RUN_ID, Delivered, Manifest, parse_latest, parse_manifest, tables_of

_PARQUET_FILES = r"(part-\d+.*|[A-Za-z0-9]{16}(_\d+)?\.snappy)\.parquet"  # as Spark and Sail name them
_OUR_FILES = re.compile(rf"\.?({_PARQUET_FILES}|_SUCCESS|manifest\.json)(\.crc|#\d+|\.[0-9a-f]{{32}}\.draft)?")
_DRAFT = re.compile(r"\.(LATEST|DELIVERED)\.[0-9a-f]{32}\.draft")
_PARTITION = re.compile(r"\w+=.*")


class OutputFolder:
    def __init__(self, files: Storage, path: str) -> None:
        self.files, self.path = files, files.qualify(path)
        if "\\x" in self.path and "\\x" not in path:
            raise InputError(f"The name of {displayed(self.path)} is not UTF-8, which Spark needs. Choose another.")
        if files.exists(self.path) and not files.matches(self.path)[0].is_folder:
            raise InputError(f"{displayed(self.path)} is a file. The output of a run is a folder.")

    @property
    def tables_given(self) -> str:
        """Where a caller's own tables lie while they are read. Each counts for that one run."""
        return f"{self.path}/given"

    def run_path(self, run_id: str) -> str:
        return f"{self.path}/runs/{run_id}"

    def table_path(self, run_id: str, table: str) -> str:
        return f"{self.run_path(run_id)}/{table}"

    def part_path(self, part: str) -> str:
        return f"{self.path}/store/{part}"

    def manifest(self, run_id: str) -> Manifest | None:
        path = f"{self.run_path(run_id)}/manifest.json"
        return parse_manifest(read_text(self.files, path), displayed(path)) if self.files.exists(path) else None

    def latest(self) -> Manifest | None:
        """The run that LATEST names, or else the newest complete one: Azure's stores replace a file in two steps."""
        try:
            run_id = parse_latest(read_text(self.files, f"{self.path}/LATEST"), displayed(self.path))
        except FileNotFoundError:
            runs = [entry.name for entry in self.files.children(f"{self.path}/runs") if RUN_ID.fullmatch(entry.name)]
            return next(filter(None, map(self.manifest, reversed(runs))), None)
        if (manifest := self.manifest(run_id)) is None:
            raise InputError(
                f"{displayed(self.path)}/LATEST names the run {run_id}, whose manifest is gone. Restore it, or point "
                "LATEST at an earlier run."
            )
        return manifest

    def delivered(self, latest: Manifest | None) -> Delivered | None:
        """What runs have stored since that one, without publishing."""
        if not self.files.exists(path := f"{self.path}/DELIVERED"):
            return None
        remedy = "delete it, which forgets what the runs since the last published one have read"
        found: Delivered = parse_manifest(read_text(self.files, path), displayed(path), remedy)
        return found if found["after"] == (latest["run_id"] if latest else None) else None

    def note_delivered(self, delivered: Delivered) -> None:
        self.files.replace(f"{self.path}/DELIVERED", json.dumps(delivered, ensure_ascii=False).encode())

    def restore_latest(self) -> Manifest | None:
        """As `latest`, and writes LATEST again if it is gone. Hold the lock."""
        if (manifest := self.latest()) and not self.files.exists(f"{self.path}/LATEST"):
            self._point_at(manifest["run_id"])
        return manifest

    def _point_at(self, run_id: str) -> None:
        self.files.replace(f"{self.path}/LATEST", f"{run_id}\n".encode())

    def has_files(self, folder: str) -> bool:
        """Spark may write no file for a table without rows, and readers would then find no schema."""
        return any(not entry.name.startswith((".", "_")) for entry in self.files.children(folder))

    def write_small(self, folder: str, table: pa.Table, number: str = "00000") -> None:
        """As one of the folder's Parquet files, without a Spark job."""
        content = pa.BufferOutputStream()
        pq.write_table(table, content, store_schema=False)
        self.files.write(f"{folder}/part-{number}.snappy.parquet", content.getvalue().to_pybytes())

    def publish(self, manifest: Manifest) -> None:
        text = json.dumps(manifest, indent=1, ensure_ascii=False) + "\n"
        self.files.replace(f"{self.run_path(manifest['run_id'])}/manifest.json", text.encode())
        self._point_at(manifest["run_id"])

    def has_report_of(self, run_id: str) -> bool:
        """A run is published before its report is written, so that of an earlier one may still be there."""
        page, note = f"{self.path}/reports/report.html", f"{self.path}/reports/RUN"
        return all(map(self.files.exists, (page, note))) and read_text(self.files, note).strip() == run_id

    def note_report_of(self, run_id: str) -> None:
        self.files.replace(f"{self.path}/reports/RUN", f"{run_id}\n".encode())

    def prune(self, keep_runs: int) -> None:
        """Remove what the newest `keep_runs` published runs do not need, dead attempts included. Hold the lock."""
        latest = self.latest()
        runs = [latest["run_id"], *latest["earlier_runs"]][:keep_runs] if latest else []
        parts = {part for run in runs if (manifest := self.manifest(run)) for part in manifest["store"]}
        parts.update(delivered["store"] if (delivered := self.delivered(latest)) else ())
        tables = {*TABLES, *(tables_of(latest) if latest else ())}  # a dead attempt has no manifest to name its own
        for folder, needed in (("runs", runs), ("store", parts)):
            for entry in self.files.children(f"{self.path}/{folder}"):
                if entry.is_folder and RUN_ID.fullmatch(entry.name) and entry.name not in needed:
                    self._remove_ours(entry.path, {*tables, *self._tables_listed_by(entry.name)})
        for entry in self.files.children(self.path):
            if _DRAFT.fullmatch(entry.name) or (entry.name == "DELIVERED" and not delivered):
                self.files.delete(entry.path)

    def _tables_listed_by(self, run_id: str) -> list[str]:
        with contextlib.suppress(InputError):  # a damaged manifest must not keep its run from being removed
            if manifest := self.manifest(run_id):
                return tables_of(manifest)
        return []

    def _remove_ours(self, folder: str, tables: Collection[str] = ()) -> None:
        """The manifest goes first, so that a half-removed run never looks complete."""
        for entry in sorted(self.files.children(folder), key=lambda entry: entry.name != "manifest.json"):
            if entry.is_folder and (entry.name in tables or _PARTITION.fullmatch(entry.name)):
                self._remove_ours(entry.path)
            elif entry.name == "_temporary" or (not entry.is_folder and _OUR_FILES.fullmatch(entry.name)):
                self.files.delete(entry.path)
        if not self.files.children(folder):
            self.files.delete(folder)
