"""Names are planted wherever one can enter, and none may come out."""

import base64
import dataclasses
import gzip
import json
import re
import shutil
import typing

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from compmech import Result, read_table
from compmech.sharing import export
from compmech.sharing import manifest as shared
from compmech.sharing.pseudonyms import pseudonym
from compmech.sharing.tables import TIMELINES
from compmech.storage import manifest as stored
from compmech.storage.catalog import TABLES, USERS
from compmech.storage.schemas import Column, Treatment
from tests.support import ROOT, command, manifest, run, snapshot, try_run

MARK = "zqxname"  # every planted name holds it
GROUPS = [f"{MARK}-group"] * 10 + ["all"] * 10 + [f"{MARK}-loner"]


def write_logs(folder):
    random, n_posts = np.random.default_rng(0), 3000
    authors, others = random.integers(len(GROUPS), size=(2, n_posts))
    posts = {
        f"{MARK}_column": [f"{MARK}-id-{author}" for author in authors],
        "handle": [f"{MARK}_handle_{author}" for author in authors],
        "timestamp": np.sort(1704067200 + random.integers(21 * 86400, size=n_posts)),
        "post_id": [f"{MARK}-post-{number}" for number in range(n_posts)],
        "parent_id": [f"{MARK}-post-{number - 7}" if number % 5 == 0 else "" for number in range(n_posts)],
        "channel": [f"{MARK}-channel-{number % 7 % 2}" for number in range(n_posts)],
        "text": [f"@{MARK}_handle_{other} @{MARK}_stranger {MARK} words" for other in others],
    }
    (logs := folder / f"{MARK} logs").mkdir()
    rejected = f"{MARK}-rejected,{MARK},{MARK} o'clock,,,\n"
    (logs / f"{MARK}.csv").write_text(pd.DataFrame(posts).to_csv(index=False) + rejected)
    (logs / f"{MARK}.jpg").write_bytes(b"\xff\xd8\xff")
    users = {f"{MARK}_column": [f"{MARK}-id-{number}" for number in range(len(GROUPS))], f"{MARK}_team": GROUPS}
    pd.DataFrame(users | {"time_zone": "UTC"}).to_csv(folder / f"{MARK}-users.csv", index=False)
    settings = [f"columns.user_id={MARK}_column", f"columns.group={MARK}_team", "checks.enabled=false"]
    settings += ['models.fit=["self","combined","timing"]']
    return ["--tweets", logs, "--users", folder / f"{MARK}-users.csv", *(f"--set={one}" for one in settings)]


def plant_in_stored_files(output):
    """What a log cannot easily be made to cause: an error's text, a file's metadata, and a later release's facts."""
    (folder,) = (output / "runs").iterdir()
    users = read_table(output, "users").assign(reason=f"KeyError: {MARK}", nickname=MARK)
    shutil.rmtree(folder / "users")
    (folder / "users").mkdir()
    users.attrs["owner"] = MARK
    users.to_parquet(folder / "users" / f"{MARK}.parquet")
    facts = manifest(output)
    for part in (facts, facts["counts"], facts["calendar"], facts["inputs"][0]):
        part |= {"new_text": MARK, "new_list": [MARK], "new_mapping": {MARK: 1}}
    (folder / "manifest.json").write_text(json.dumps(facts))


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp(MARK)
    run(*write_logs(folder), "--output", folder / "out")
    plant_in_stored_files(folder / "out")
    return folder / "out"


@pytest.fixture(scope="module")
def copy(original):
    answer = command("export", original, "--to", original.parent / "copy", "--exact-times")
    assert answer.status == 0, answer.err
    return original.parent / "copy"


@pytest.fixture
def tables_only(original, tmp_path, monkeypatch):
    """Exports without the report, which takes most of the time."""
    monkeypatch.setattr(export, "write_report", lambda folder: None)

    def exported(*options, output=original):
        answer = command("export", output, "--to", tmp_path / "copy", *options)
        assert answer.status == 0, answer.err
        return tmp_path / "copy"

    return exported


def files_that_hold(text, folder):
    """In their names, their bytes, their tables and metadata, or the pictures within them."""

    def readable(path, content):
        parts = [str(path.relative_to(folder)).encode(), content]
        if path.suffix == ".parquet":
            parts += [
                str(pq.ParquetFile(path).read().to_pydict()).encode(),
                str(pq.read_metadata(path).metadata).encode(),
            ]
        images = map(base64.b64decode, re.findall(rb";base64,([\w+/=]+)", content))
        packed = map(base64.b64decode, re.findall(rb'[">](H4sI[\w+/=]+)', content))
        return b"".join([*parts, *images, *map(gzip.decompress, packed)])

    found = snapshot(folder).items()
    return {path for path, content in found if text.encode() in readable(path, content).lower()}


def test_no_planted_name_is_in_the_copy(original, copy):
    tables = {path.parent.name for path in files_that_hold(MARK, original / "runs")}
    assert tables >= {"users", "cohort", "contrasts", "timing", "activity", "rejected"}
    assert f"{MARK}-loner" in str(manifest(original)["warnings"])
    assert files_that_hold(MARK, copy) == set()
    assert files_that_hold((original / "export.key").read_text().strip(), copy) == set()
    page = (copy / "reports/report.html").read_text()
    assert all(re.search(f"{kind}-[0-9a-f]{{20}}", page) for kind in ("user", "group"))
    assert "leaves their values out: columns.user_id, columns.group." in page


def test_the_copy_holds_the_same_numbers_under_pseudonyms(original, copy):
    key = (original / "export.key").read_bytes().strip()
    expected = read_table(original, "attribution")
    expected["user_id"] = [pseudonym(key, "user", name) for name in expected["user_id"]]
    expected = expected.sort_values(["user_id", "driver"], ignore_index=True)
    pd.testing.assert_frame_equal(Result(copy).table("attribution"), expected, check_exact=True)
    pd.testing.assert_frame_equal(pd.read_csv(copy / "csv/attribution.csv"), expected)
    measured = set(read_table(copy, "cohort")["group"]) - {"all"}
    assert read_table(copy, "users")["group"].isin(measured).sum() == 20


def test_exact_times_and_group_names_are_copied_only_on_request(copy, tables_only):
    plain = tables_only("--group-names")
    assert {path.stem for path in (copy / "csv").iterdir()} >= {table.name for table in TIMELINES}
    for path in (plain / "csv").iterdir():
        exact = {column.name for column in TABLES[path.stem].columns if column.export is Treatment.EXACT_TIME}
        assert exact.isdisjoint(pd.read_csv(path, nrows=0))
    assert read_table(plain, "activity").empty
    assert set(read_table(plain, "users")["group"]) == set(GROUPS)
    assert read_table(plain, "users")["user_id"].equals(read_table(copy, "users")["user_id"])  # the key is the same


def test_a_users_page_is_drawn_without_exact_times(tables_only):
    plain = tables_only()
    assert command("show", plain, read_table(plain, "users")["user_id"][0]).status == 0


def test_another_key_gives_other_pseudonyms(copy, tables_only, tmp_path):
    other = tables_only("--key-file", tmp_path / "key")
    assert set(read_table(other, "users")["user_id"]).isdisjoint(read_table(copy, "users")["user_id"])
    assert (tmp_path / "key").stat().st_mode & 0o077 == 0


def test_a_column_that_declares_no_treatment_is_not_copied(tables_only, monkeypatch):
    columns = [*USERS.columns, Column("nickname", pa.string(), "What their friends call them")]
    monkeypatch.setitem(TABLES, "users", dataclasses.replace(USERS, columns=columns))
    assert files_that_hold(MARK, tables_only()) == set()


def test_every_count_is_declared():
    """If this fails, say in compmech/sharing what a shared copy may hold of the new one."""
    for facts, declared in (
        (stored.Counts, shared.COUNTS | shared.PRIVATE_COUNTS),
        (stored.CalendarFacts, shared.CALENDAR),
    ):
        assert {name for name, kind in typing.get_type_hints(facts).items() if kind not in (int, float)} <= declared


@pytest.mark.parametrize("folder", ["format_1", "format_2"])
def test_the_folders_of_earlier_releases_are_exported(folder, tables_only, tmp_path):
    old = ROOT / "tests/pipeline" / folder / "output"
    exported = tables_only("--key-file", tmp_path / "key", output=old)
    assert len(read_table(exported, "users")) == len(read_table(old, "users"))


def test_what_could_leak_is_refused(original, copy, tmp_path):
    (tmp_path / "weak").write_text("secret")
    attempts = {
        "not an empty folder": [original, "--to", tmp_path],
        "inside the copy": [original, "--to", tmp_path / "new", "--key-file", tmp_path / "new/key"],
        "could be guessed": [original, "--to", tmp_path / "new", "--key-file", tmp_path / "weak"],
        "already a copy": [copy, "--to", tmp_path / "new"],
    }
    for message, arguments in attempts.items():
        answer = command("export", *arguments)
        assert (answer.status, message in answer.err) == (2, True)
    assert not (tmp_path / "new").exists()
    answer = try_run("--tweets", tmp_path / "weak", "--output", copy)
    assert (answer.status, "made by `compmech export`" in answer.err) == (2, True)
