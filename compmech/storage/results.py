"""Reading a stored run into pandas. A local folder needs no Spark; any other is fetched through Hadoop."""

import os
import shutil
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds

from compmech.behavior.paper.history_length import BINARY, KINDS
from compmech.config import MACHINE_MODELS, configure
from compmech.engine.files import files_for
from compmech.errors import InputError
from compmech.logs.files import Files
from compmech.machines.machine import Edge, Machine, machine_from_edges
from compmech.paths import is_remote, plain_path
from compmech.storage.catalog import POSTS, TABLES
from compmech.storage.manifest import RUN_ID, tables_of
from compmech.storage.output import OutputFolder
from compmech.storage.own_columns import retyped

Location = str | os.PathLike[str]
_NULLABLE = {pa.int64(): pd.Int64Dtype(), pa.bool_(): pd.BooleanDtype()}  # or one null would round every long id
_KEYS = {
    *("user_id", "model", "state", "input", "output", "history_length", "term", "level", "driver", "group", "other"),
    *("measure", "date", "timestamp", "file", "reason", "raw", "community"),
}


def _download(files: Files, folder: str, target: Path) -> None:
    for entry in files.children(folder):
        target.mkdir(parents=True, exist_ok=True)
        if entry.is_folder:
            _download(files, entry.path, target / entry.name)
        else:
            with files.open(entry.path) as remote, (target / entry.name).open("wb") as local:
                shutil.copyfileobj(remote, local)


class StoredRun:
    """One run of an output folder: the latest, unless `run` names another."""

    def __init__(self, output: Location, run: str | None = None) -> None:
        self.location = plain_path(output)
        self._copies = tempfile.TemporaryDirectory(prefix="compmech-") if is_remote(self.location) else None
        with files_for([self.location]) as files:
            folder = OutputFolder(files, self.location)
            manifest = folder.latest() if run is None else folder.manifest(run) if RUN_ID.fullmatch(run) else None
        if manifest is None and run is None:
            raise InputError(f"{self.location} holds no complete run. Give the --output folder of `compmech run`.")
        if manifest is None:
            raise InputError(f"{self.location} has no complete run {run!r}. Those that are kept are under runs/.")
        self.run_id, self.manifest = manifest["run_id"], manifest
        self.config = configure(manifest["settings"])

    def _local_folder(self, table: str) -> Path:
        folder = f"{self.location}/runs/{self.run_id}/{table}"
        if self._copies is None:
            return Path(folder)
        if not (copy := Path(self._copies.name, table)).exists():
            with files_for([folder]) as files:
                _download(files, folder, copy)
        return copy

    @property
    def table_names(self) -> list[str]:
        """Those of the catalog, and any other that the run wrote."""
        return list(dict.fromkeys([*TABLES, *tables_of(self.manifest)]))

    def table(self, name: str, where: Any = None, columns: list[str] | None = None) -> pd.DataFrame:
        rows = sorted_by_keys(self.arrow(name, where, columns))
        frame = rows.to_pandas(types_mapper={pa.int32(): pd.Int32Dtype()}.get)
        for own in _own_columns(name, rows.column_names):
            frame[own] = rows[own].to_pandas(types_mapper=_NULLABLE.get)
        return frame

    def arrow(self, name: str, where: Any = None, columns: list[str] | None = None) -> pa.Table:
        """Unsorted. In the run of an earlier release, a newer table is empty and a newer column is null."""
        if name not in self.table_names:
            raise InputError(f"There is no table {name!r}. Choose one of {', '.join(self.table_names)}.")
        if name not in tables_of(self.manifest):
            return ds.dataset(TABLES[name].empty()).to_table(columns=columns, filter=where)
        if not (folder := self._local_folder(name)).is_dir():
            raise InputError(f"{folder} is missing. Restore it, or run the study again with --rebuild.")
        rows = ds.dataset(folder, TABLES[name].schema if name in TABLES else None, partitioning="hive")
        if name == POSTS.name and (own := _own_columns(name, columns or ds.dataset(folder).schema.names)):
            rows = _with_own_columns(rows, own)
        return rows.to_table(columns=columns, filter=where)

    def rows_of(self, name: str, user_id: str) -> pd.DataFrame:
        return self.table(name, pc.field("user_id") == user_id)

    def find_author(self, author: str) -> pd.Series:
        """The row of `users` with that id, else with that handle in any letter case."""
        found = self.rows_of("users", author)
        if found.empty:
            name = pc.utf8_lower(pa.scalar(author.removeprefix("@")))
            found = self.table(
                "users", (pc.utf8_lower(pc.field("handle")) == name) | (pc.utf8_lower(pc.field("user_id")) == name)
            )
        if len(found) > 1:
            raise InputError(
                f"{author!r} could be any of the ids {', '.join(map(repr, found['user_id'][:5]))}. Give one of them."
            )
        if found.empty:
            raise InputError(
                f"No author has the id or handle {author!r} in this run. The users table lists everyone who posted."
            )
        return found.iloc[0]

    def machines_of(self, user_id: str) -> dict[str, Machine]:
        transitions, machines = self.rows_of("transitions", user_id), {}
        fitted = self.rows_of("machines", user_id).fillna({"method": "cssr"})  # the first release had no other
        for model, length, method in fitted[["model", "history_length", "method"]].itertuples(index=False):
            edges = edges_of(transitions[transitions["model"] == model])
            machines[model] = machine_from_edges(
                edges,
                BINARY,
                *KINDS[model],
                int(length),
                self.config.reconstruction.test,
                self.config.reconstruction.alpha,
                method,
            )
        return machines


def _own_columns(table: str, names: list[str]) -> list[str]:
    """Those that `columns.keep` added."""
    return [name for name in names if name not in POSTS.names] if table == POSTS.name else []


def _with_own_columns(posts: ds.Dataset, names: list[str]) -> ds.Dataset:
    """They are typed before any filter, so that a column's type does not depend on the rows that are asked for."""
    rows = posts.replace_schema(pa.schema([*posts.schema, *((name, pa.string()) for name in names)])).to_table()
    columns = {name: retyped(rows[name]) if name in names else rows[name] for name in rows.column_names}
    return ds.dataset(pa.table(columns))


def sorted_by_keys(table: pa.Table) -> pa.Table:
    """In an order that does not depend on how Spark cut the table into files."""
    keys = [field.name for field in table.schema if field.name in _KEYS and not pa.types.is_nested(field.type)]
    keys += [name for name in ("post_id", "opened", "thread_id") if name in table.column_names]  # they only break ties
    return table.sort_by([(key, "ascending") for key in keys]) if keys else table


def edges_of(transitions: pd.DataFrame) -> list[Edge]:
    rows = transitions[list(Edge._fields)].astype(object)
    return [Edge(*row) for row in rows.where(rows.notna(), None).itertuples(index=False)]


def read_table(output: Location, table: str, *, run: str | None = None) -> pd.DataFrame:
    """Read one table of a stored study.

    Args:
        output: The output folder of a study.
        table: The name of the [table](tables.md).
        run: The id of a run that is kept there. The default is the latest.

    Returns:
        Its rows, sorted by their keys.

    Raises:
        InputError: There is no such run or table.

    Examples:
        >>> read_table("results", "scores").groupby("model")["log_loss"].mean()  # doctest: +SKIP
    """
    return StoredRun(output, run).table(table)


def load_machine(output: Location, user: str, model: str = "self", *, run: str | None = None) -> Machine:
    """Read an author's machine from a stored study.

    Args:
        output: The output folder of a study.
        user: The author's id or handle.
        model: "self", "social" or "self_social".
        run: The id of a run that is kept there. The default is the latest.

    Returns:
        The machine as it was fitted.

    Raises:
        InputError: There is no such run or author, or the author has no such machine.

    Examples:
        >>> load_machine("results", "user00007", "self").edges  # doctest: +SKIP
    """
    if model not in MACHINE_MODELS:
        raise InputError(f"{model!r} is not a machine. Choose one of {', '.join(MACHINE_MODELS)}.")
    results = StoredRun(output, run)
    row = results.find_author(str(user))
    if row["status"] != "fitted":
        raise InputError(
            f"The author {user!r} was not fitted ({row['status']}): {row['reason']}. Choose one whose status in the "
            "users table is fitted."
        )
    machines = results.machines_of(row["user_id"])
    if model not in machines:
        why = (
            "was never mentioned in training"
            if model in results.config.models.fit
            else "is in a run whose models.fit left it out"
        )
        raise InputError(f"The author {user!r} {why}, and so has no {model} machine.")
    return machines[model]
