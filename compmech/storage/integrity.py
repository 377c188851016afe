"""Whether the store still holds what the manifest says that it does."""

import zlib
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from compmech.logs.files import Entry, Files
from compmech.paths import displayed
from compmech.storage.manifest import Delivered, Input, Manifest, StoredFile
from compmech.storage.output import OutputFolder

_READ_TWICE = (
    "was stored twice by an earlier release, perhaps with different settings, and no longer exists to be read again. "
    "Put it back among the inputs, or leave it out with --rebuild."
)


class Holdings(NamedTuple):
    inputs: list[Input]
    lost: set[int]  # the ids of the inputs whose rows are missing or damaged
    parts: dict[str, list[StoredFile]]  # by part, its undamaged files


NOTHING = Holdings([], set(), {})


def data_files(output: OutputFolder, part: str) -> list[Entry]:
    entries = output.files.children(output.part_path(part))
    return [entry for entry in entries if entry.name.endswith(".parquet") and not entry.name.startswith((".", "_"))]


def described(files: Files, entry: Entry) -> StoredFile:
    checksum = 0
    with files.open(entry.path) as file:
        while chunk := file.read(2**22):
            checksum = zlib.crc32(chunk, checksum)
    return StoredFile(name=entry.name, size=entry.size, crc32=checksum)


def check_store(output: OutputFolder, manifest: Manifest | Delivered) -> Holdings:
    """Compares checksums. Where one fails, or formats 1 and 2 kept none, it counts records to find the lost inputs."""
    holdings = Holdings([entry.copy() for entry in manifest["inputs"]], set(), {})
    for part in manifest["store"]:
        expected = manifest.get("store_files", {}).get(part)
        found = {entry: described(output.files, entry) for entry in data_files(output, part)}
        sound = {entry: file for entry, file in found.items() if expected is None or file in expected}
        if expected is None or len(sound) < len(expected):
            tables = {entry: table for entry in sound if (table := _records_of(output.files, entry)) is not None}
            sound = {entry: sound[entry] for entry in tables}
            inputs = [entry for entry in holdings.inputs if entry["part"] == part]
            _note_losses(inputs, tables.values(), holdings.lost)
        holdings.parts[part] = list(sound.values())
    return holdings


def _records_of(files: Files, entry: Entry) -> pa.Table | None:
    """The rows and records of each input in one stored file; None if it cannot be read to its end."""
    with files.open(entry.path) as file:
        content = pa.BufferReader(file.read())  # so that an error below is the content's, and not the storage's
    try:
        batches = pq.ParquetFile(content).iter_batches()
        rows = pa.Table.from_batches([batch.select(["file", "records"]) for batch in batches])
    except (pa.ArrowException, OSError, KeyError, ValueError):
        return None
    return rows.group_by("file").aggregate([("records", "count"), ("records", "sum")])


def _note_losses(inputs: list[Input], tables: Iterable[pa.Table], lost: set[int]) -> None:
    rows: Counter[int] = Counter()
    records: Counter[int] = Counter()
    for counts in (counts for table in tables for counts in table.to_pylist()):
        rows[counts["file"]] += counts["records_count"]
        records[counts["file"]] += counts["records_sum"]
    for entry in inputs:
        if rows[entry["id"]] < entry.get("rows", 0) or records[entry["id"]] < entry["records"]:
            lost.add(entry["id"])
        elif records[entry["id"]] > entry["records"]:
            entry["warnings"] = [f"{displayed(entry['path'])} {_READ_TWICE}"]
