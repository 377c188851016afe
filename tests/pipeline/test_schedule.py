"""Later runs on the same output folder."""

import json
import shutil

import pandas as pd
import pytest

from compmech import changes, load_machine, read_table
from compmech.config import Config
from compmech.logs import records
from compmech.logs.sources import find_sources
from compmech.storage import store
from compmech.storage.manifest import FORMAT_VERSION
from compmech.storage.output import OutputFolder
from compmech.storage.schemas import TABLES
from tests.support import QUICK, ROOT, assert_same_tables, command, manifest, posts_csv, run, snapshot


def parsed(output):
    return [entry["path"].rsplit("/", 1)[1] for entry in manifest(output)["inputs"] if entry["parsed"]]


def test_deliveries_end_with_the_tables_of_one_run(spark, tmp_path):
    logs, output, scratch = tmp_path / "logs", tmp_path / "out", tmp_path / "scratch"
    logs.mkdir()
    options = ["--tweets", logs, "--set", "calendar.weeks=4", "--set", "output.keep_runs=2"]
    by_handle = "".join(
        f"{user},2024-01-{day}T1{hour}:00Z,@Ann\n" for day in range(10, 28) for user, hour in ((1, 1), (2, 3))
    )
    (logs / "a.csv").write_text(posts_csv("123", range(14)))
    (logs / "c.csv").write_text(posts_csv("123", range(21, 28), seed=9)[:-9])  # caught while being written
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
    assert f"{changed['architecture']} user(s) changed architecture and 0 changed drivers" in summary
    assert [path.name for path in snapshot(output / "runs" / first)] == ["notes.txt"]
    assert len(list((output / "runs").iterdir())) == 4

    assert "cannot be parsed again" in run(*options, "--output", output, "--set", "input.time_zone=Asia/Tokyo")
    assert len(parsed(output)) == 5
    run(*options, "--output", output, "--rebuild")
    assert manifest(output)["calendar"]["start"] == "2024-01-11"
    assert len(list((output / "store").iterdir())) <= 3


def test_the_store_stays_a_few_files_and_loses_nothing(spark, tmp_path, monkeypatch):
    monkeypatch.setattr(store, "_MOST_PARTS", 2)
    output, previous = OutputFolder(spark, str(tmp_path / "out")), None
    for day in range(5):
        (tmp_path / f"{day}.csv").write_text(posts_csv("ab", [day]))
        intake = store.plan_intake(
            output, find_sources(output.files, "tweets", [f"{tmp_path}/*.csv"]), previous, Config()
        )
        inputs = store.ingest(output, intake, Config())
        previous = {"inputs": inputs}
        assert len(store.parts_of(inputs)) <= 2
    assert (
        sum(row["records"] for row in store.read_store(output, store.parts_of(inputs), inputs).collect()) == 5 * 2 * 14
    )


def test_a_file_no_longer_named_is_left_out_and_an_unfinished_one_waits(spark, tmp_path):
    output = OutputFolder(spark, str(tmp_path / "out"))
    for name, content in (("old.csv", "user_id,timestamp\n"), ("new.parquet", "PAR1 and no footer yet")):
        (tmp_path / name).write_text(content)
    old, new = (find_sources(output.files, "tweets", [f"{tmp_path}/{name}*"]) for name in ("old", "new"))
    previous = {"inputs": [{"id": old[0].id, "reading": "", **old[0]._asdict()}]}
    intake = store.plan_intake(output, new, previous, Config())
    assert (intake.reused, intake.fresh) == ([], [])
    assert ["still being written" in intake.warnings[0], "were not named" in intake.warnings[1]] == [True, True]


def test_without_latest_the_newest_complete_run_is_adopted_and_not_pruned(cohort, studied, tmp_path):
    shutil.copytree(studied, output := tmp_path / "out")
    before = snapshot(output)
    (output / "LATEST").unlink()
    assert "Nothing new" in run(*cohort.options, "--output", output)
    assert snapshot(output) == before


def test_one_folder_may_hold_every_input_and_missing_data_is_warned_of(spark, tmp_path):
    (tmp_path / "mentions.csv").write_text(posts_csv("a", range(3), seed=1))
    (tmp_path / "users.csv").write_text("id,screen_name,time_zone\na,Ann,UTC\n")
    options = ["--tweets", tmp_path, "--mentions", tmp_path / "mentions.csv", "--users", tmp_path / "users.csv"]
    for days in (range(30), range(10, 30)):
        (tmp_path / "posts.csv").write_text(posts_csv("a", days))
        summary = run(*options, "--output", tmp_path / "out", "--set", "models.fit=self")
    assert [entry["role"] for entry in manifest(tmp_path / "out")["inputs"]] == ["mentions", "tweets"]
    assert read_table(tmp_path / "out", "users")[["user_id", "handle"]].to_numpy().tolist() == [["a", "Ann"]]
    assert "now holds fewer records" in summary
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


def test_an_output_folder_of_format_1_opens_and_continues(spark, tmp_path):
    fixture = ROOT / "tests/pipeline/format_1"
    shutil.copytree(fixture / "output", output := tmp_path / "out")
    assert all(len(read_table(output, table)) for table in TABLES)
    assert load_machine(output, "@ann", "self_social").n_states >= 1
    assert command("report", output).status == 0
    (tmp_path / "later.csv").write_text(posts_csv("12", range(14, 20)))
    run("--tweets", tmp_path / "later.csv", "--output", output)
    run("--tweets", fixture / "log.csv", tmp_path / "later.csv", "--output", tmp_path / "scratch")
    assert_same_tables(output, tmp_path / "scratch", TABLES.keys() - {"rejected"})
    assert len(read_table(output, "rejected")) == 1


@pytest.mark.parametrize("remote_piece_bytes", [100, 10**9], ids=["line by line", "whole"])
def test_storage_that_only_hadoop_can_reach(spark, tmp_path, monkeypatch, remote_piece_bytes):
    mount = f"mount{remote_piece_bytes}"
    spark.sparkContext._jsc.hadoopConfiguration().set(f"fs.viewfs.mounttable.{mount}.link./data", tmp_path.as_uri())
    (tmp_path / "logs").mkdir()
    for name, days in (("a b.csv", range(6)), ("c.csv", range(6, 12))):
        (tmp_path / "logs" / name).write_bytes(("a title\n" + posts_csv("aé", days)).encode("cp1252"))
    run("--tweets", tmp_path / "logs", "--output", tmp_path / "local", *QUICK)
    monkeypatch.setattr(records, "PIECE_BYTES", remote_piece_bytes)
    options = ["--tweets", f"viewfs://{mount}/data/logs", "--output", f"viewfs://{mount}/data/remote", *QUICK]
    run(*options)
    assert_same_tables(tmp_path / "remote", tmp_path / "local")
    if remote_piece_bytes == 100:
        run(*options, "--set", "selection.seed=1", "--set", "output.report=true")
        assert "The answer" in (tmp_path / "remote/reports/report.html").read_text()
        pd.testing.assert_frame_equal(read_table(options[3], "scores"), read_table(tmp_path / "remote", "scores"))
