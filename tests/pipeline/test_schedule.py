"""Later runs on the same output folder."""

import json
import os
import shutil

import pyarrow.parquet as pq
import pytest

from compmech import InputError, changes, load_machine, read_table
from compmech.logs.reading import READER_VERSION
from compmech.report.formats import count
from compmech.storage import store
from compmech.storage.catalog import TABLES
from compmech.storage.manifest import FORMAT_VERSION, tables_of
from tests.support import COUNTS_ONLY, QUICK, ROOT, assert_same_tables, command, manifest, posts_csv, run, snapshot

NEED_SECONDS = ["timing", "attribution", "cohort", "contrasts", "pairs", "trend", "automation"]


def parsed(output):
    return [entry["path"].rsplit("/", 1)[1] for entry in manifest(output)["inputs"] if entry["parsed"]]


def test_deliveries_end_with_the_tables_of_one_run(tmp_path):
    logs, output, scratch = tmp_path / "logs", tmp_path / "out", tmp_path / "scratch"
    logs.mkdir()
    options = ["--tweets", logs, "--set", "calendar.weeks=4", "--set", "output.keep_runs=2"]
    by_handle = "".join(
        f"{user},2024-01-{day}T1{hour}:00Z,@Ann\n" for day in range(10, 28) for user, hour in ((1, 1), (2, 3))
    )
    (logs / "a.csv").write_text(posts_csv("123", range(14)))
    (logs / "c.csv").write_text(posts_csv("123", range(21, 28))[:-9])  # caught while being written
    (logs / "m.csv").write_text("user_id,timestamp,mentions\n" + by_handle)
    run(*options, "--output", output)
    first = manifest(output)["run_id"]
    assert not read_table(output, "users")["mentioned_bins"].any()

    before = snapshot(output)
    assert "Nothing new" in run(*options, "--output", output)
    assert snapshot(output) == before

    (logs / "b.csv").write_text(posts_csv("123", range(14, 21)))  # late
    shutil.copy(logs / "b.csv", logs / "b-again.csv")
    (logs / "c.csv").write_text(posts_csv("123", range(21, 35)))  # rewritten
    profile = {"id_str": "1", "screen_name": "ann", "time_zone": "Berlin"}
    (logs / "d.json").write_text(
        json.dumps({"id_str": "5", "created_at": "Mon Jan 22 12:00:00 +0000 2024", "user": profile})
    )
    run(*options, "--output", scratch)
    (logs / "a.csv").unlink()  # rotated away
    run(*options, "--output", output)
    assert parsed(output) == ["b-again.csv", "b.csv", "c.csv", "d.json"]
    assert_same_tables(output, scratch)
    assert manifest(output)["calendar"]["start"] == "2024-01-08"
    assert read_table(output, "users").iloc[0][["time_zone", "mentioned_bins"]].tolist() == ["Europe/Berlin", 18]

    (output / "runs" / first / "users/notes.txt").write_text("mine")
    (output / "runs/kept-by-hand").mkdir()
    summary = run(*options, "--output", output, "--set", "reconstruction.alpha=0.5")
    assert parsed(output) == []
    changed = changes(output).groupby("what")["user_id"].nunique()
    assert f"{count(changed['architecture'], 'author')} changed architecture and 0 changed drivers" in summary
    assert [path.name for path in snapshot(output / "runs" / first)] == ["notes.txt"]
    assert len(list((output / "runs").iterdir())) == 4

    assert "cannot be parsed again" in run(*options, "--output", output, "--set", "input.time_zone=Asia/Tokyo")
    assert len(parsed(output)) == 5
    run(*options, "--output", output, "--rebuild")
    assert manifest(output)["calendar"]["start"] == "2024-01-11"
    assert len(list((output / "store").iterdir())) <= 3


def test_the_store_stays_a_few_files_and_loses_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(store, "_MOST_PARTS", 2)
    options = ["--tweets", tmp_path / "*.csv", "--set", "models.fit=constant", *QUICK[:2]]
    for week in range(4):
        (tmp_path / f"{week}.csv").write_text(posts_csv("ab", range(9 * week, 9 * week + 9)))
        run(*options, "--output", tmp_path / "out")
        assert len(manifest(tmp_path / "out")["store"]) <= 2
    run(*options, "--output", tmp_path / "scratch")
    assert_same_tables(tmp_path / "out", tmp_path / "scratch")


def test_a_file_no_longer_named_is_left_out_and_an_unfinished_one_waits(tmp_path):
    for name, users in (("a.csv", "a"), ("b.csv", "b")):
        (tmp_path / name).write_text(posts_csv(users, range(14)))
    run("--tweets", tmp_path / "*.csv", "--output", tmp_path / "out", *COUNTS_ONLY)
    (tmp_path / "b.parquet").write_text("PAR1 and no footer yet")
    summary = run("--tweets", tmp_path / "b.*", "--output", tmp_path / "out", *COUNTS_ONLY)
    assert read_table(tmp_path / "out", "users")["user_id"].tolist() == ["b"]
    assert ["still being written" in summary, "were not named" in summary] == [True, True]


def test_without_latest_the_newest_complete_run_is_adopted_and_not_pruned(cohort, studied, tmp_path):
    shutil.copytree(studied, output := tmp_path / "out")
    before = snapshot(output)
    (output / "LATEST").unlink()
    assert manifest(output) == manifest(studied)
    assert "Nothing new" in run(*cohort.options, "--output", output)
    assert snapshot(output) == before


def test_one_folder_may_hold_every_input_and_missing_data_is_warned_of(tmp_path):
    (tmp_path / "mentions.csv").write_text(posts_csv("a", range(3), seed=1))
    (tmp_path / "users.csv").write_text("id,screen_name,time_zone\na,Ann,UTC\n")
    options = ["--tweets", tmp_path, "--mentions", tmp_path / "mentions.csv", "--users", tmp_path / "users.csv"]
    for days in (range(30), range(10, 30)):
        (tmp_path / "posts.csv").write_text(posts_csv("a", days))
        summary = run(*options, "--output", tmp_path / "out", "--set", "models.fit=self")
    assert [entry["role"] for entry in manifest(tmp_path / "out")["inputs"] if entry["present"]] == [
        "mentions",
        "tweets",
    ]
    assert read_table(tmp_path / "out", "users")[["user_id", "handle"]].to_numpy().tolist() == [["a", "Ann"]]
    assert "140 post(s), which are kept" in summary
    assert "mention log ends" in summary


def test_a_newer_format_is_refused_untouched(cohort, studied, tmp_path):
    shutil.copytree(studied, output := tmp_path / "out")
    (path,) = output.glob("runs/*/manifest.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | {"format_version": FORMAT_VERSION + 1}))
    before = snapshot(output)
    for arguments in (
        ["run", *cohort.options, "--output", output],
        ["run", *cohort.options, "--output", output, "--rebuild"],
        ["report", output],
    ):
        answer = command(*arguments)
        assert (answer.status, "Upgrade compmech" in answer.err) == (2, True)
    assert snapshot(output) == before


@pytest.mark.parametrize("engine", [pytest.param("spark", marks=pytest.mark.slow), "sail"])
@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_an_output_folder_of_each_format_opens_and_continues(spark, tmp_path, version, engine):
    fixture = ROOT / f"tests/pipeline/format_{version}"
    shutil.copytree(fixture / "output", output := tmp_path / "out")
    reader = manifest(output)["inputs"][0].get("reader")
    assert all(len(read_table(output, table)) for table in tables_of(manifest(output)))
    assert load_machine(output, "@ann", "self_social").n_states >= 1
    assert command("report", output).status == 0
    (tmp_path / "later.csv").write_text(posts_csv("12", range(14, 20)))
    summary = run("--tweets", tmp_path / "later.csv", "--output", output, engine=engine)
    assert ("stay as an earlier release read them" in summary) == (reader != READER_VERSION)
    assert {path.name for path in (output / "runs" / manifest(output)["run_id"]).iterdir()} > TABLES.keys()
    run("--tweets", fixture / "*.csv", tmp_path / "later.csv", "--output", tmp_path / "scratch")
    assert_same_tables(output, tmp_path / "scratch", TABLES.keys() - {"rejected", *(NEED_SECONDS * (version < 3))})
    assert len(read_table(output, "rejected")) == 1

    run("--tweets", fixture / "*.csv", tmp_path / "later.csv", "--output", output, engine=engine)
    assert_same_tables(output, tmp_path / "scratch", TABLES.keys() - {"rejected"})


def test_what_the_first_release_misread_is_read_again(tmp_path):
    (log := tmp_path / "log.csv").write_text(posts_csv("ab", range(14)))
    options = ["--tweets", log, "--set", "models.fit=constant"]
    run(*options, "--output", tmp_path / "right")

    # A stand-in for a misreading: other users are stored for a file of the same name, size and time.
    content, status = log.read_text(), log.stat()
    for text, output in ((posts_csv("xy", range(14)), "out"), (content, None)):
        log.write_text(text)
        os.utime(log, ns=(status.st_atime_ns, status.st_mtime_ns))
        if output:
            run(*options, "--output", tmp_path / output)
    assert "Nothing new" in run(*options, "--output", tmp_path / "out")

    (path,) = tmp_path.glob("out/runs/*/manifest.json")
    stored = json.loads(path.read_text())
    del stored["inputs"][0]["reader"]
    path.write_text(json.dumps(stored))
    assert "no longer holds" not in run(*options, "--output", tmp_path / "out")
    assert_same_tables(tmp_path / "out", tmp_path / "right")


def test_a_run_without_a_newer_table_or_column_opens_and_is_compared_with(cohort, studied, tmp_path):
    shutil.copytree(studied, output := tmp_path / "out")
    (folder,) = output.glob("runs/*")
    stored = manifest(output)
    stored["tables"].remove("drivers")
    (folder / "manifest.json").write_text(json.dumps(stored))
    shutil.rmtree(folder / "drivers")
    for path in folder.glob("machines/*/*.parquet"):
        pq.write_table(pq.ParquetFile(path).read().drop_columns("shape"), path)

    assert read_table(output, "drivers").columns.tolist() == TABLES["drivers"].names
    assert read_table(output, "drivers").empty
    assert read_table(output, "machines")["shape"].isna().all()
    assert "0 authors changed architecture and 0 changed drivers" in run(*cohort.options, "--output", output)
    assert changes(output).empty

    shutil.rmtree(folder / "scores")
    with pytest.raises(InputError, match="scores is missing"):
        read_table(output, "scores", run=folder.name)
