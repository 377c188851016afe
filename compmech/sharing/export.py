"""Writing the copy. It is laid out as an output folder, and its report is drawn from that folder alone."""

import tempfile
from pathlib import Path

import pyarrow.parquet as pq

from compmech.engine.local import LocalStorage
from compmech.errors import InputError
from compmech.report.pages import write_report
from compmech.sharing.manifest import shared_manifest
from compmech.sharing.tables import Policy, as_csv
from compmech.storage.catalog import TABLES
from compmech.storage.manifest import tables_of
from compmech.storage.output import OutputFolder
from compmech.storage.results import StoredRun
from compmech.system import once_released

_README = """\
A shared copy of a compmech study.

reports/report.html            the report
csv/                           the tables as CSV
runs/{run_id}/   the tables as Parquet, and manifest.json with the settings and versions

In Python, compmech.Result(FOLDER) opens it.

Ids are replaced by pseudonyms. That is not anonymity: someone who knows how a person behaves, or who can see the
original platform, may recognize them. Treat this copy as personal data.
"""


def refuse_if_used(target: Path) -> None:
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise InputError(f"{target} is not an empty folder, and what it holds could be shared too. Name another --to.")


def export(results: StoredRun, target: Path, policy: Policy) -> None:
    """The copy appears whole or not at all."""
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".compmech-", dir=target.parent) as scratch:
        _write(results, draft := Path(scratch, "copy"), policy)
        if target.exists():
            target.rmdir()  # Windows replaces no folder, not even an empty one
        once_released(lambda: draft.replace(target))


def _write(results: StoredRun, folder: Path, policy: Policy) -> None:
    tables = [name for name in TABLES if name in tables_of(results.manifest) and policy.columns_of(TABLES[name])]
    (folder / "csv").mkdir(parents=True)
    for name in tables:
        copied = [column.name for column in policy.columns_of(TABLES[name])]
        rows = policy.applied(TABLES[name], results.arrow(name, columns=copied))
        (parquet := folder / "runs" / results.run_id / name).mkdir(parents=True)
        pq.write_table(rows, parquet / f"{name}.parquet", store_schema=False)
        (folder / "csv" / f"{name}.csv").write_bytes(as_csv(rows).encode())
    OutputFolder(LocalStorage(), str(folder)).publish(shared_manifest(results.manifest, tables))
    (folder / "README.txt").write_text(_README.format(run_id=results.run_id), encoding="utf-8")
    write_report(str(folder))
