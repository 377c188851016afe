"""Files that move, change or vanish between runs, and a store that does."""

import gzip
import json
import os
import shutil

import pytest

from compmech import read_table
from compmech.pipeline.ingest import parsing, store
from compmech.report import pages
from tests.support import COUNTS_ONLY, manifest, posts_csv, run, snapshot, try_run

PER_DAY = 14  # posts of each user


@pytest.fixture
def logs(tmp_path):
    (tmp_path / "logs").mkdir()
    return tmp_path / "logs"


def options(logs):
    return "--tweets", logs, "--output", logs.parent / "out", *COUNTS_ONLY


def counts(logs):
    return manifest(logs.parent / "out")["counts"]


def warnings(logs):
    return [text for text in manifest(logs.parent / "out")["warnings"] if "no mentions" not in text]


def test_a_file_that_is_parsed_again_beside_a_rotated_one_counts_once(logs):
    for name, users in (("gone.csv", "a"), ("stays.csv", "b")):
        (logs / name).write_text(posts_csv(users, range(14)).replace("Z", ""))
    run(*options(logs))
    (logs / "gone.csv").unlink()
    assert "stay as the earlier input settings read them" in run(*options(logs), "--set", "input.time_zone=Asia/Tokyo")
    assert counts(logs)["posts"] == 2 * 14 * PER_DAY


def test_logrotate_loses_nothing_and_doubles_nothing(logs):
    for week in range(4):
        if (logs / "log.1").exists():
            (logs / "log.2.gz").write_bytes(gzip.compress((logs / "log.1").read_bytes()))
        if (logs / "log").exists():
            (logs / "log").rename(logs / "log.1")
        (logs / "log").write_text(posts_csv("a", range(10 * week, 10 * week + 10)))
        run(*options(logs))
        assert not warnings(logs)
    assert (counts(logs)["records"], counts(logs)["posts"]) == (40 * PER_DAY, 40 * PER_DAY)
    assert counts(logs)["files_parsed"] == 2  # a file that was only renamed is not


@pytest.mark.parametrize(
    ("days", "policy", "days_after", "warning"),
    [
        (range(20, 30), "auto", 30, None),
        (range(8, 28), "auto", 28, "112 post(s), which are kept"),
        ([*range(8), *range(10, 22)], "auto", 20, "28 post(s), though it holds those around them"),
        ([*range(8), *range(10, 22)], "keep", 22, None),
    ],
    ids=["rotated", "rolled", "corrected", "kept"],
)
def test_an_overwritten_file_is_judged_by_its_posts(logs, days, policy, days_after, warning):
    for held in (range(20), days):
        (logs / "log.csv").write_text(posts_csv("a", held))
        run(*options(logs), f"--set=input.overwritten={policy}")
    assert counts(logs)["posts"] == days_after * PER_DAY
    assert [warning in text for text in warnings(logs)] == [True] * bool(warning)


def test_a_damaged_store_is_mended_from_the_logs_or_the_loss_is_named(logs):
    def damage():
        for path in logs.parent.glob("out/store/*/*.parquet"):
            path.write_bytes(path.read_bytes()[:-20])

    (logs / "log.csv").write_text(posts_csv("ab", range(14)))
    run(*options(logs))
    damage()
    assert "which this run has mended" in run(*options(logs))
    assert counts(logs)["posts"] == 28 * PER_DAY

    (logs / "log.csv").unlink()
    assert "holds no log now" in try_run(*options(logs)).err
    damage()
    before = snapshot(logs.parent / "out")
    answer = try_run(*options(logs))
    assert (answer.status, "392 records" in answer.err, "log.csv" in answer.err) == (2, True, True)
    assert snapshot(logs.parent / "out") == before

    (logs / "restored.csv").write_text(posts_csv("ab", range(14)))
    run(*options(logs))
    assert counts(logs)["posts"] == 28 * PER_DAY


def test_a_file_that_is_rotated_while_it_is_read_is_left_to_the_next_run(logs, monkeypatch):
    def rotate_and_write(*arguments):
        shutil.move(logs / "log", logs / "log.1")
        (logs / "log").write_text(posts_csv("a", range(14, 30)))
        parsing.parse_into(*arguments)

    (logs / "log").write_text(posts_csv("a", range(14)))
    with monkeypatch.context() as patch:
        patch.setattr(store, "parse_into", rotate_and_write)
        answer = try_run(*options(logs))
    assert (answer.status, "replaced while it was read" in answer.err) == (1, True)
    run(*options(logs))
    assert counts(logs)["posts"] == 30 * PER_DAY


def test_a_retry_writes_the_report_that_failed(logs, monkeypatch):
    def write_report(output):
        (page := logs.parent / "out/reports/report.html").parent.mkdir(exist_ok=True)
        page.write_text(manifest(output)["run_id"])
        return page

    for days, writers in ((14, [write_report]), (15, [None, write_report])):
        (logs / "log.csv").write_text(posts_csv("a", range(days)))
        for writer in writers:
            monkeypatch.setattr(pages, "write_report", writer)
            answer = try_run(*options(logs), "--set", "output.report=true")
            assert answer.status == (writer is None)
    assert "Nothing new" in answer.out
    assert (logs.parent / "out/reports/report.html").read_text() == manifest(logs.parent / "out")["run_id"]


def test_names_that_are_not_utf8_and_times_beyond_any_calendar(logs):
    (logs / os.fsdecode(b"caf\xe9.csv")).write_text(posts_csv("ab", range(14)))
    extremes = [
        {"user_id": "a", "timestamp": time} for time in (1704100000, 1704200000, 1704300000, 2**63 - 1, -(2**63))
    ]
    (logs / os.fsdecode(b"\xff.json")).write_text("\n".join(map(json.dumps, extremes)))
    run(*options(logs))
    rejected = read_table(logs.parent / "out", "rejected")
    assert [name.rpartition("/")[2] for name in rejected["file"]] == ["\\xff.json"] * 2
    assert counts(logs)["posts"] == 28 * PER_DAY + 3
    assert "Nothing new" in run(*options(logs))
