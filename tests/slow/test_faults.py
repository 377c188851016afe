"""Drivers that are killed or that overlap, and a real log that arrives in pieces."""

import shutil
import sys
import time

import pandas as pd
import pytest

from benchmarks.public_logs import DATA
from compmech.storage.manifest import RUN_ID
from tests.processes import COMPMECH, started, wait_until
from tests.support import assert_same_tables, manifest, run, simulated_logs

pytestmark = pytest.mark.slow
# Publishing is over in milliseconds, so this driver kills itself: after the manifest, as LATEST is about to move.
DIES_PUBLISHING = """
import os, sys
from compmech.cli import main
from compmech.engine.hadoop import FileSystem
write = FileSystem.write
def write_and_die(self, path, content):
    write(self, path, content)
    if "LATEST" in path:
        os.kill(os.getpid(), 9)
FileSystem.write = write_and_die
main(sys.argv[1:])
"""


@pytest.fixture(scope="module")
def larger(spark, tmp_path_factory):
    cohort = simulated_logs(tmp_path_factory.mktemp("larger"), users=200, weeks=20)
    run(*cohort.options, "--output", cohort.folder / "expected")
    return cohort


@pytest.fixture
def output(studied, tmp_path):
    return shutil.copytree(studied, tmp_path / "out")


@pytest.mark.parametrize(
    "sign",
    ["store/*/_temporary", "Fitting", "runs/*/scores/_temporary", None],
    ids=["ingesting", "fitting", "writing", "publishing"],
)
def test_kill_9(studied, larger, output, tmp_path, sign):
    program = COMPMECH if sign else (sys.executable, "-c", DIES_PUBLISHING)
    with started([*program, "run", *larger.options, "--output", output], tmp_path / "log") as driver:
        if sign:
            wait_until(lambda: list(output.glob(sign)) or sign in (tmp_path / "log").read_text(), driver)
            time.sleep(2 * (sign == "Fitting"))
            driver.kill()
        assert driver.wait(400) == -9
        assert_same_tables(output, studied)
        run(*larger.options, "--output", output)  # at once, while the dead run's JVM may still be about
    assert_same_tables(output, larger.folder / "expected")
    published = manifest(output)
    assert {path.name for path in output.glob("*/*") if RUN_ID.fullmatch(path.name)} == {
        published["run_id"],
        *published["earlier_runs"],
        *published["store"],
        *manifest(studied)["store"],
    }


def test_two_runs_at_once(larger, output, tmp_path):
    arguments = [*COMPMECH, "run", *larger.options, "--output", output]
    with started(arguments, tmp_path / "1") as one, started(arguments, tmp_path / "2") as two:
        statuses = [one.wait(400), two.wait(400)]
    assert sorted(statuses) == [0, 1]
    assert "Another run" in (tmp_path / str(statuses.index(1) + 1)).read_text()
    assert_same_tables(output, larger.folder / "expected")


@pytest.mark.public_data
def test_congress_in_deliveries(spark, tmp_path):
    whole = {log: DATA / "logs/congress" / f"{log}.csv.gz" for log in ("tweets", "mentions")}
    run("--tweets", whole["tweets"], "--mentions", whole["mentions"], "--output", tmp_path / "single")
    for delivery, third in enumerate((2, 0, 2, 1)):
        for log, path in whole.items():
            rows = pd.read_csv(path, dtype=str)
            (tmp_path / log).mkdir(exist_ok=True)
            rows[rows.index * 3 // len(rows) == third].to_csv(tmp_path / log / f"{delivery}.csv", index=False)
        run("--tweets", tmp_path / "tweets", "--mentions", tmp_path / "mentions", "--output", tmp_path / "out")
        counts = manifest(tmp_path / "out")["counts"]
        assert (counts["files_parsed"], counts["files_reused"]) == (2, 2 * delivery)
    assert_same_tables(tmp_path / "out", tmp_path / "single")
