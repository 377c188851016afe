"""Folders that are tables with a history. Their data files include rows that were deleted since."""

import contextlib
import json
import re
import shutil
import tempfile
from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote

import pyarrow as pa

from compmech.errors import InputError
from compmech.logs.arrow_helpers import text_of
from compmech.logs.files import Entry, Files
from compmech.paths import displayed, partition_values

LOG = "_delta_log"
TABLE_FILE = re.compile(rf"/(?:{LOG}|\.hoodie)/|\.metadata\.json$")  # shows a table of one of the three kinds
_REMEDY = "Write its current rows to plain Parquet, for example with Spark, and name that folder."
_READABLE_FEATURES = {
    *("columnMapping", "deletionVectors", "timestampNtz", "typeWidening", "typeWidening-preview", "v2Checkpoint"),
    "vacuumProtocolCheck",
}


class InTable(NamedTuple):
    """What a table's log says of one of its files."""

    partitions: tuple[tuple[str, str | None], ...]  # the columns that the file lacks, each with its value
    renamed: tuple[tuple[str, str], ...]  # with column mapping: each column's name in the file, and in the table


def refuse_other_tables(files: Files, folder: str, names: Collection[str]) -> None:
    """`names` are those of the folder's children."""
    is_iceberg = "metadata" in names and any(
        ".metadata.json" in entry.name for entry in files.children(f"{folder}/metadata")
    )
    if is_iceberg or ".hoodie" in names:
        kind = "an Iceberg" if is_iceberg else "a Hudi"
        raise InputError(f"{displayed(folder)} is {kind} table, whose files may hold deleted rows. {_REMEDY}")


def current_files(files: Files, folder: str) -> dict[str, InTable]:
    """The data files of a Delta table's current version, by path.

    The library reads a local copy of the log, since it would not reach every file system that Spark does.
    """
    try:
        from deltalake import DeltaTable
        from deltalake.exceptions import DeltaError
    except ImportError:
        raise InputError(
            f"{displayed(folder)} is a Delta table, which takes the `delta` extra. Run `pip install deltalake`."
        ) from None
    with tempfile.TemporaryDirectory(prefix="compmech-") as copy:
        _copy_log(files, f"{folder}/{LOG}", Path(copy, LOG))
        try:
            table = DeltaTable(copy)
            added = pa.table(table.get_add_actions()).to_pylist()
        except DeltaError as error:
            raise InputError(
                f"{displayed(folder)} is a Delta table whose log cannot be read ({error}). {_REMEDY}"
            ) from None
        mapping = table.metadata().configuration.get("delta.columnMapping.mode", "none")
        if unread := _unreadable_features(table, mapping, added):
            raise InputError(f"{displayed(folder)} is a Delta table with {' and '.join(unread)}. {_REMEDY}")
        renamed = tuple(
            (field.metadata["delta.columnMapping.physicalName"], field.name)
            for field in table.schema().fields
            if mapping == "name"
        )
    of_the_folder = partition_values(f"{folder}/")

    def partitions(file: dict[str, Any]) -> tuple[tuple[str, str | None], ...]:
        own = {name: text_of(value) for name, value in (file.get("partition") or {}).items()}
        return tuple((of_the_folder | own).items())

    return {f"{folder}/{unquote(file['path'])}": InTable(partitions(file), renamed) for file in added}


def _copy_log(files: Files, log: str, copy: Path) -> None:
    """From its last checkpoint on, with the files in which a v2 checkpoint lists the table's."""
    entries = files.children(log)
    first = _last_checkpoint(files, entries)
    wanted = [entry for entry in entries if re.match(r"\d{20}\.", entry.name) and entry.name >= first]
    (copy / "_sidecars").mkdir(parents=True)
    for entry in (*wanted, *files.children(f"{log}/_sidecars")):
        with files.open(entry.path) as source, (copy / entry.path.removeprefix(f"{log}/")).open("wb") as target:
            shutil.copyfileobj(source, target)


def _last_checkpoint(files: Files, entries: list[Entry]) -> str:
    """Its version, as names begin with it. The log's own note of it is only a hint."""
    for hint in (entry for entry in entries if entry.name == "_last_checkpoint"):
        with files.open(hint.path) as file, contextlib.suppress(ValueError, KeyError, TypeError):
            version = f"{json.load(file)['version']:020}"
            if any(entry.name.startswith(f"{version}.checkpoint.") for entry in entries):
                return version
    return ""


def _unreadable_features(table: Any, mapping: str, added: list[dict[str, Any]]) -> list[str]:
    has_structs = table.schema().to_json().count('"struct"') > 1
    found = {
        "rows deleted by deletion vectors": any(file.get("deletion_vector") for file in added),
        "column mapping by id": mapping == "id",
        "column mapping of nested fields": mapping == "name" and has_structs,
        "files outside its folder": any(re.match(r"\w+:/|/", file["path"]) for file in added),
    }
    unknown = sorted(set(table.protocol().reader_features or ()) - _READABLE_FEATURES)
    return [*unknown, *(feature for feature, is_used in found.items() if is_used)]
