"""Drivers that are killed or that overlap, on a local disk and on HDFS, and a real log that arrives in pieces."""

import shutil
import sys

import pandas as pd
import pytest

from benchmarks.public_logs import DATA
from compmech.engine.files import files_for
from compmech.storage.manifest import RUN_ID
from tests.processes import COMPMECH, QUICK_JVM, started, wait_until
from tests.support import QUICK, assert_same_tables, manifest, posts_csv, run

pytestmark = pytest.mark.slow
# Publishing is over in milliseconds, so this driver kills itself: after the manifest, as LATEST is about to move.
DIES_PUBLISHING = """
import os, sys
from compmech.cli import main
from compmech.engine.hadoop import HadoopStorage, LocalStorage
for storage in (HadoopStorage, LocalStorage):
    def write_and_die(self, path, content, write=storage.write):
        write(self, path, content)
        if "LATEST" in path:
            os.kill(os.getpid(), 9)
    storage.write = write_and_die
main(sys.argv[1:])
"""
STAGES = {"ingesting": "store/*/_temporary", "binning": "Binning", "fitting": "Fitting"}
STAGES |= {"writing": "runs/*/*/_temporary", "publishing": None}


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    """The results before and after a second file arrived."""
    folder = tmp_path_factory.mktemp("faults")
    for result, days in (("before", range(14)), ("after", range(14, 28))):
        (folder / f"{result}.csv").write_text(posts_csv(range(40), days))
        run("--tweets", folder / "*.csv", "--output", folder / result, *QUICK)
    return folder


@pytest.fixture(autouse=True)
def quick_jvm(monkeypatch):
    for name, value in QUICK_JVM.items():
        monkeypatch.setenv(name, value)


def second_run(request, storage, local, tmp_path):
    """Its options and its output folder, which holds the first result."""
    if storage == "local":
        log, output = local / "*.csv", str(shutil.copytree(local / "before", tmp_path / "out"))
    else:
        hdfs = request.getfixturevalue("hdfs")
        log, output = f"{hdfs.new_folder()}/*.csv", hdfs.put(local / "before")
        for path in local.glob("*.csv"):
            hdfs.put(path, log.replace("*", path.stem))
    return ["--tweets", log, "--output", output, *QUICK], output


@pytest.mark.parametrize(("storage", "stage"), [("local", "publishing"), *(("hdfs", stage) for stage in STAGES)])
def test_kill_9(request, spark, local, tmp_path, storage, stage):
    (options, output), sign = second_run(request, storage, local, tmp_path), STAGES[stage]
    program = COMPMECH if sign else (sys.executable, "-c", DIES_PUBLISHING)
    with files_for([output]) as files, started([*program, "run", *options], tmp_path / "log") as driver:
        if sign:
            wait_until(lambda: files.matches(f"{output}/{sign}") or sign in (tmp_path / "log").read_text(), driver)
            driver.kill()
        assert driver.wait(400) == -9
        assert_same_tables(output, local / "before")
        run(*options, engine="spark")  # at once, while the dead run's JVM may still be about
        left = {entry.name for entry in files.matches(f"{output}/*/*") if RUN_ID.fullmatch(entry.name)}
    assert_same_tables(output, local / "after")
    published, earlier = manifest(output), manifest(local / "before")
    assert left == {published["run_id"], earlier["run_id"], *published["store"], *earlier["store"]}


@pytest.mark.parametrize(("storage", "engine"), [("local", "sail"), ("hdfs", "spark")])
def test_two_runs_at_once(request, local, tmp_path, storage, engine):
    options, output = second_run(request, storage, local, tmp_path)
    arguments = [*COMPMECH, "run", *options, "--engine", engine]
    with started(arguments, tmp_path / "1") as one, started(arguments, tmp_path / "2") as two:
        statuses = [one.wait(400), two.wait(400)]
    assert sorted(statuses) == [0, 1]
    assert "Another run" in (tmp_path / str(statuses.index(1) + 1)).read_text()
    assert_same_tables(output, local / "after")


@pytest.mark.public_data
def test_congress_in_deliveries(tmp_path):
    whole = {log: DATA / "logs/congress" / f"{log}.csv.gz" for log in ("tweets", "mentions")}
    run("--tweets", whole["tweets"], "--mentions", whole["mentions"], "--output", tmp_path / "single", *QUICK[2:])
    for delivery, third in enumerate((2, 0, 2, 1)):
        for log, path in whole.items():
            rows = pd.read_csv(path, dtype=str)
            (tmp_path / log).mkdir(exist_ok=True)
            rows[rows.index * 3 // len(rows) == third].to_csv(tmp_path / log / f"{delivery}.csv", index=False)
        run(
            "--tweets",
            tmp_path / "tweets",
            "--mentions",
            tmp_path / "mentions",
            "--output",
            tmp_path / "out",
            *QUICK[2:],
        )
        counts = manifest(tmp_path / "out")["counts"]
        assert (counts["files_parsed"], counts["files_reused"]) == (2, 2 * delivery)
    assert_same_tables(tmp_path / "out", tmp_path / "single")
