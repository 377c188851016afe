"""Delta tables that the deltalake library wrote are read as it reads them back."""

import json
import sys
from datetime import UTC, date, datetime, timedelta
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from compmech import InputError
from compmech.logs.files import LocalFiles
from compmech.logs.finding.sources import find_sources
from tests.logs.support import lines, zipped

deltalake = pytest.importorskip("deltalake")
AUTHORS = ["ann", "a/b c%20=é", "cy~", "di.tmp"]  # as a folder's name, each needs escaping or looks like a backup


def posts(day):
    times = [datetime(2021, 6, day, 9, tzinfo=UTC) + timedelta(minutes=n) for n in range(len(AUTHORS))]
    return pa.table({"user_id": AUTHORS, "timestamp": times, "day": [date(2021, 6, day)] * len(AUTHORS)})


def table_with_a_history(folder, **options):
    """Three days are added, one author's posts are deleted, and another's are given to a new name."""
    for day in (1, 2, 3):
        deltalake.write_deltalake(folder, posts(day), mode="append", **(options if day == 1 else {}))
    table = deltalake.DeltaTable(folder)
    table.delete("user_id = 'ann'")
    table.update(new_values={"user_id": "eve"}, predicate="user_id = 'cy~'")
    return table


def read_back(folder):
    query = deltalake.QueryBuilder().register("log", deltalake.DeltaTable(folder))
    rows = pa.table(query.execute("SELECT user_id, timestamp FROM log").read_all()).to_pylist()
    assert {row["user_id"] for row in rows} == {"a/b c%20=é", "di.tmp", "eve"}
    return sorted((row["user_id"], f"{row['timestamp']:%Y-%m-%dT%H:%M:%SZ}", []) for row in rows)


def commit_path(folder, version):
    return folder / f"_delta_log/{version:020}.json"


def actions_of(commit):
    return [json.loads(line) for line in commit.read_text().splitlines()]


def move_under_random_prefixes(folder):
    """As Databricks lays a table out, so that the folders say nothing of partitions."""
    moved = {}
    for commit in sorted(folder.glob("_delta_log/*.json")):
        actions = actions_of(commit)
        for file in (action[kind] for action in actions for kind in ("add", "remove") if kind in action):
            file["path"] = moved.setdefault(file["path"], f"x{len(moved)}/{len(moved)}.parquet")
        commit.write_text(lines(*actions))
    for old, new in moved.items():
        (folder / new).parent.mkdir()
        (folder / unquote(old)).rename(folder / new)


@pytest.mark.parametrize("partition_by", [None, ["user_id"], ["day", "user_id"]])
@pytest.mark.parametrize("layout", ["plain", "random prefixes", "column mapping"])
def test_however_the_table_is_named_its_current_rows_are_read(read, tmp_path, partition_by, layout):
    folder = tmp_path / "t"
    mapping = {"delta.columnMapping.mode": "name"} if layout == "column mapping" else None
    table_with_a_history(folder, partition_by=partition_by, configuration=mapping)
    if layout == "random prefixes":
        move_under_random_prefixes(folder)
    depth = len(next(folder.rglob("*.parquet")).relative_to(folder).parts)
    for path in (folder, tmp_path, folder / "*", folder.joinpath(*["*"] * (depth - 1), "*.parquet")):
        assert read(path).posts == read_back(folder)
    as_a_shell_expands_it = map(str, folder.rglob("*.parquet"))
    found = find_sources(LocalFiles(), "tweets", as_a_shell_expands_it)
    assert (len(found.sources), found.tables) == (len(deltalake.DeltaTable(folder).file_uris()), [f"file:{folder}"])


@pytest.mark.parametrize(
    ("pattern", "partition_by"), [("*", None), ("*", ["day"]), ("*.parquet", None), ("day=*/*", ["day"])]
)
def test_a_shells_star_brings_no_deleted_file_back(tmp_path, pattern, partition_by):
    current = table_with_a_history(tmp_path, partition_by=partition_by).file_uris()
    found = find_sources(LocalFiles(), "tweets", map(str, sorted(tmp_path.glob(pattern))))
    assert [source.path for source in found.sources] == sorted(f"file:{path}" for path in current)


def needing(feature):
    features = {"readerFeatures": [feature], "writerFeatures": [feature]}
    return {"protocol": {"minReaderVersion": 3, "minWriterVersion": 7} | features}


def rewrite_as_v2(checkpoint):
    """The library writes no v2 checkpoint, so its own is cut into the two files that the protocol describes."""
    actions, log = pq.read_table(checkpoint), checkpoint.parent
    version, sidecar = int(checkpoint.name[:20]), log / "_sidecars/files.parquet"
    sidecar.parent.mkdir()
    pq.write_table(actions.select(["add", "remove"]), sidecar)
    (metadata,) = (action for action in actions_of(commit_path(log.parent, 0)) if "metaData" in action)
    (log / f"{version:020}.checkpoint.80a083e8-7026-4e79-81be-64bd76c43a11.json").write_text(
        lines(
            {"checkpointMetadata": {"version": version}},
            {"sidecar": {"path": sidecar.name, "sizeInBytes": sidecar.stat().st_size, "modificationTime": 0}},
            needing("v2Checkpoint"),
            metadata,
        )
    )
    checkpoint.unlink()
    (log / "_last_checkpoint").unlink()


@pytest.mark.parametrize("kind", ["classic", "v2"])
def test_a_log_whose_first_commits_are_gone_is_read_from_its_checkpoint(read, tmp_path, kind):
    table = table_with_a_history(tmp_path, partition_by=["user_id"])
    table.create_checkpoint()
    version = table.version()
    table.delete("day = '2021-06-02'")
    expected = read_back(tmp_path)
    if kind == "v2":
        rewrite_as_v2(next(tmp_path.glob("_delta_log/*.checkpoint.parquet")))
    for earlier in range(version):
        commit_path(tmp_path, earlier).unlink()
    assert read(tmp_path).posts == expected


def test_a_commit_during_the_listing_is_followed(tmp_path):
    class Committing(LocalFiles):
        def children(self, folder):
            listed = super().children(folder)
            if folder == f"file:{tmp_path}":
                deltalake.write_deltalake(tmp_path, posts(2), mode="overwrite")
            return listed

    deltalake.write_deltalake(tmp_path, posts(1))
    (source,) = find_sources(Committing(), "tweets", [str(tmp_path)]).sources
    assert [source.path] == [f"file:{path}" for path in deltalake.DeltaTable(tmp_path).file_uris()]


VECTOR = {"storageType": "u", "pathOrInlineDv": "ab^-aqEH.-t@S}K{vb[*k^", "offset": 1, "sizeInBytes": 36}


@pytest.mark.parametrize(
    ("protocol", "changed", "message"),
    [
        ([needing("deletionVectors")], {"deletionVector": VECTOR | {"cardinality": 2}}, "deletion vectors"),
        ([needing("someLaterFeature")], {}, "someLaterFeature"),
        ([], {"path": "gone.parquet"}, "belongs to a Delta table, but is missing"),
        ([], {"path": "file:///elsewhere/a.parquet"}, "outside its folder"),
    ],
)
def test_what_would_be_misread_is_refused(read, tmp_path, protocol, changed, message):
    deltalake.write_deltalake(tmp_path, posts(1))
    (added,) = (action["add"] for action in actions_of(commit_path(tmp_path, 0)) if "add" in action)
    removed = {"remove": {"path": added["path"], "dataChange": True}}
    commit_path(tmp_path, 1).write_text(lines(*protocol, removed, {"add": added | changed}))
    with pytest.raises(InputError, match=message):
        read(tmp_path)


def test_a_log_with_a_gap_or_inside_an_archive_is_refused(read, tmp_path):
    table_with_a_history(folder := tmp_path / "t")
    with pytest.raises(InputError, match="holds a Delta"):
        read(zipped({str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*.*")}))
    commit_path(folder, 3).unlink()
    with pytest.raises(InputError, match="log cannot be read"):
        read(folder)


def test_without_the_extra_the_remedy_is_named(read, tmp_path, monkeypatch):
    deltalake.write_deltalake(tmp_path, posts(1))
    monkeypatch.setitem(sys.modules, "deltalake", None)
    with pytest.raises(InputError, match="pip install deltalake"):
        read(tmp_path)
