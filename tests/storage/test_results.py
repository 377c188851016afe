"""Reading, pruning and exporting what a run holds beyond the catalog. The runs are made by hand, without an engine."""

import shutil

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest

from compmech import InputError, Result, read_table
from compmech.engine.local import LocalStorage
from compmech.sharing import export
from compmech.storage.catalog import POSTS
from compmech.storage.manifest import new_run_id
from compmech.storage.output import OutputFolder
from compmech.storage.results import StoredRun
from tests.support import ROOT, command, snapshot

OLD = ROOT / "tests/pipeline/format_3/output"
LONG_ID = 2**62 + 1
THREAD = [
    {"post_id": "secret-1", "user_id": "secret", "thread_id": "secret-1", "community": "secret-1"},
    {"post_id": "secret-2", "user_id": "secret", "thread_id": "secret-1", "parent_id": "secret-1"},
]
OWN = {"row": [str(LONG_ID), None], "log_answer": ["true", None], "a.b c": ["0.5", "2"], "topic": ["secret", "7"]}
MOODS = pa.table({"user_id": ["secret", "bob"], "level": [[1], [2]], "mood": ["low & slow", "high"]})


def write_moods(folder):
    pq.write_to_dataset(MOODS, folder, ["mood"], basename_template="part-0000{i}.snappy.parquet")


@pytest.fixture
def output(tmp_path):
    """A run with columns of the user's own, and with the table of an added analysis."""
    folder = OutputFolder(LocalStorage(), str(shutil.copytree(OLD, tmp_path / "output")))
    manifest = folder.latest()
    run = tmp_path / "output/runs" / manifest["run_id"]
    posts = pa.table(dict(zip(POSTS.names, POSTS.from_rows(THREAD).columns, strict=True)) | OWN)
    shutil.rmtree(run / "posts")
    for number, row in enumerate((1, 0)):
        folder.write_small(folder.table_path(run.name, "posts"), posts.slice(row, 1), f"0000{number}")
    write_moods(run / "moods")
    folder.publish(manifest | {"tables": [*manifest["tables"], "moods"]})
    return tmp_path / "output"


def test_the_users_own_columns_follow_the_declared_ones_with_their_types(output):
    posts = Result(output).table("posts")
    assert posts.columns.tolist() == [*POSTS.names, *OWN]
    typed = {"row": pd.array([LONG_ID, None]), "log_answer": pd.array([True, None]), "a.b c": [0.5, 2.0]}
    pd.testing.assert_frame_equal(posts[list(OWN)], pd.DataFrame(OWN | typed), check_exact=True)
    assert posts.merge(pd.DataFrame({"row": [LONG_ID - 1, LONG_ID]}))["post_id"].tolist() == ["secret-1"]


def test_a_type_does_not_depend_on_the_rows_asked_for(output):
    second = StoredRun(output).arrow("posts", pc.field("post_id") == "secret-2", ["topic", "a.b c"])
    assert second == pa.table({"topic": ["7"], "a.b c": [2.0]})


def test_the_posts_of_an_earlier_release_have_no_threads():
    posts = read_table(OLD, "posts")
    assert posts.columns.tolist() == POSTS.names
    assert len(posts) > 0
    assert posts[["parent_id", "thread_id", "community"]].isna().all(axis=None)


def test_a_table_that_only_the_manifest_lists_is_read_by_name(output):
    assert read_table(output, "moods")[["user_id", "mood"]].values.tolist() == [
        ["bob", "high"],
        ["secret", "low & slow"],
    ]
    with pytest.raises(InputError, match=r"no table 'mood'\. Choose one of users, .*, moods\."):
        read_table(output, "mood")


def test_such_a_table_is_pruned_with_its_run_and_a_users_own_folder_is_not(output):
    folder, (run,) = OutputFolder(LocalStorage(), str(output)), (output / "runs").iterdir()
    write_moods(run / "mine")
    folder.publish(StoredRun(OLD).manifest | {"run_id": new_run_id(), "earlier_runs": [run.name]})
    folder.prune(keep_runs=1)
    assert [path.name for path in run.iterdir()] == ["mine"]
    assert len(snapshot(run)) == 2


@pytest.mark.parametrize("manifest", [None, "{"])
def test_it_is_pruned_from_a_dead_or_damaged_run_too(output, manifest):
    write_moods((dead := output / "runs" / new_run_id()) / "moods")
    if manifest:
        (dead / "manifest.json").write_text(manifest)
    OutputFolder(LocalStorage(), str(output)).prune(keep_runs=1)
    assert not dead.exists()
    assert len(read_table(output, "moods")) == 2


def test_an_export_keeps_threads_joined_and_holds_nothing_undeclared(output, tmp_path, monkeypatch):
    monkeypatch.setattr(export, "write_report", lambda folder: None)
    answer = command("export", output, "--to", copy := tmp_path / "copy", "--exact-times")
    assert answer.status == 0, answer.err
    posts = read_table(copy, "posts")
    assert posts.columns.tolist() == pd.read_csv(copy / "csv/posts.csv").columns.tolist() == POSTS.names
    first, reply = posts.sort_values("parent_id", na_position="first").itertuples()
    assert first.post_id == first.thread_id == reply.parent_id == reply.thread_id != reply.post_id
    assert (first.parent_id, reply.community) == (None, None)
    assert first.community.startswith("community-")
    assert first.community.removeprefix("community-") != first.post_id.removeprefix("post-")
    for path, content in snapshot(copy).items():
        assert [word for word in (b"secret", b"moods", b"topic") if word in content] == [], path
    assert not list(copy.rglob("moods*"))
