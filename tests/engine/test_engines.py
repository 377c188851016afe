"""Every engine gives the same tables: local Spark, a Spark Connect server, and Sail."""

import os
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest
from pyspark.sql import functions as F

from compmech import read_table, study
from compmech.engine import connect, workers
from tests.processes import COMPMECH, free_port, started, wait_until
from tests.support import ROOT, assert_same_tables, manifest, posts_csv, run, try_run


def test_spark_gives_the_tables_of_sail(spark, cohort, tmp_path):
    (tmp_path / "more.csv").write_text("user_id,timestamp,text\nuser00001,2024-01-09T15:00Z,@USER00002 hi\nx,soon,\n")
    options = [*cohort.options[:4], "--tweets", tmp_path / "more.csv"]  # without the users table, zones are inferred
    for engine in ("spark", "sail"):
        run(*options, "--output", tmp_path / f"{engine} 100%", engine=engine)
    assert_same_tables(tmp_path / "spark 100%", tmp_path / "sail 100%")
    on_spark, on_sail = (manifest(tmp_path / f"{engine} 100%") for engine in ("spark", "sail"))
    assert on_spark["counts"] | {"models": None} == on_sail["counts"] | {"models": None}
    assert ("pysail" in on_spark["versions"], "pysail" in on_sail["versions"]) == (False, True)


@pytest.mark.slow
def test_a_run_on_a_connect_server(server, cohort, studied, tmp_path):
    run(*cohort.options, "--output", tmp_path, "--remote", server, engine="spark")
    assert_same_tables(tmp_path, studied)


def test_the_study_on_a_connect_session(server, cohort, studied):
    with connect.remote_session(server) as spark:
        tweets, mentions, users = (
            spark.read.csv(str(cohort.folder / f"{log}.csv"), header=True) for log in ("tweets", "mentions", "users")
        )
        tables = study(tweets.withColumn("timestamp", F.to_timestamp("timestamp")), mentions, users)
        assert all(table.storageLevel.useMemory for table in tables.values())
        scores = tables["scores"].toPandas().sort_values(["user_id", "model"], ignore_index=True)
    pd.testing.assert_frame_equal(scores, read_table(studied, "scores"), check_exact=True)


def test_sail_needs_no_java_and_leaves_no_process(tmp_path):
    (tmp_path / "log.csv").write_text(posts_csv("ab", range(14)))
    options = ["run", "--tweets", "log.csv", "--output", "out", "--set", "models.fit=self"]
    environment = os.environ | {"PATH": "", "JAVA_HOME": "", "PYTHONPATH": str(ROOT)}

    def attempt(*more):  # reading its output to the end also waits for every process that it started
        return subprocess.run(
            [*COMPMECH, *options, *more], env=environment, cwd=tmp_path, capture_output=True, text=True, timeout=300
        )

    refused, answered = attempt(), attempt("--engine", "sail")
    assert (refused.returncode, "--engine sail" in refused.stderr) == (2, True)
    assert (answered.returncode, "2 posted enough" in answered.stdout) == (0, True), answered.stderr


def test_sail_fits_on_every_core(tmp_path):
    """Each task waits for the other, which it could not do in vain if they ran side by side, in two processes."""
    meeting = f"""
import os, pathlib, time
folder = pathlib.Path({str(tmp_path)!r})
(folder / str(os.getpid())).touch()
deadline = time.monotonic() + 60
while len(list(folder.iterdir())) < 2 and time.monotonic() < deadline:
    time.sleep(0.01)
"""

    def meet(batch):
        workers.call(exec, meeting, {})
        return batch

    with connect.sail_session(2) as spark:
        spark.range(8).repartition(4, "id").groupBy("id").applyInPandas(meet, "id long").collect()
    assert len({path.name for path in tmp_path.iterdir()} - {str(os.getpid())}) == 2


@pytest.mark.parametrize(
    ("engine", "options", "message"),
    [
        ("sail", ["--output", "hdfs://127.0.0.1:1/out"], "local files only"),
        ("sail", ["--memory", "1g"], "Sail has none"),
        ("sail", ["--remote", "sc://127.0.0.1:1"], "the server decides"),
        ("spark", ["--remote", "127.0.0.1:1"], "such as sc://"),
    ],
)
def test_options_that_cannot_work_are_refused(cohort, tmp_path, engine, options, message):
    answer = try_run(*cohort.options, "--output", tmp_path, *options, engine=engine)
    assert (answer.status, message in answer.err) == (2, True)


def test_sail_refuses_an_output_that_it_would_take_for_a_glob(cohort, tmp_path):
    answer = try_run(*cohort.options, "--output", tmp_path / "out[1]", engine="sail")
    assert (answer.status, "Sail cannot write" in answer.err) == (2, True)


def test_a_server_that_does_not_answer_is_named(cohort, tmp_path, monkeypatch):
    monkeypatch.setattr(connect, "_SECONDS_TO_CONNECT", 0.2)
    answer = try_run(*cohort.options, "--output", tmp_path, "--remote", f"sc://127.0.0.1:{free_port()}", engine="spark")
    assert (answer.status, "No Spark Connect server answers at 127.0.0.1" in answer.err) == (1, True)


STUCK_QUERY = """
import pathlib, signal, sys
from compmech.engine import connect, frames, workers

def stuck(batches):
    yield workers.call(exec, "import time; open('stuck', 'w').close(); time.sleep(3600)", {})

for number in (signal.SIGINT, signal.SIGTERM):
    signal.signal(number, signal.default_int_handler)
for number in (signal.SIGINT, signal.SIGTERM):
    try:
        with connect.sail_session(1) as spark:
            frames.at_once(lambda query: query.collect(), [spark.range(1).mapInArrow(stuck, "id long")])
    except KeyboardInterrupt:
        pathlib.Path("stuck").rename(number.name)
"""


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_run_on_sail_that_is_interrupted_in_its_fits_ends_cleanly(cohort, tmp_path, number):
    arguments = [*COMPMECH, "run", "--engine", "sail", *cohort.options, "--output", tmp_path / "out"]
    options = {"env": os.environ | {"PYTHONPATH": str(ROOT)}}
    options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # a background job ignores it
    with started(arguments, log := tmp_path / "log", **options) as process:
        wait_until(lambda: "Fitting" in log.read_text(), process)
        time.sleep(0.5)
        process.send_signal(number)
        assert process.wait(400) == 1
    assert log.read_text().endswith("interrupted. Any earlier result is intact.\n")
    assert list((tmp_path / "out/locks").iterdir()) == []


@pytest.mark.slow
def test_an_interruption_ends_a_query_on_sail_and_sail_starts_again(tmp_path):
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    with started([sys.executable, "-c", STUCK_QUERY], tmp_path / "log", env=environment, cwd=tmp_path) as process:
        for number in (signal.SIGINT, signal.SIGTERM):
            wait_until((tmp_path / "stuck").exists, process)
            process.send_signal(number)
            if number is signal.SIGINT:
                wait_until((tmp_path / "SIGINT").exists, process)
        assert process.wait(400) == 0
    assert (tmp_path / "SIGTERM").exists()
    assert (tmp_path / "log").read_text() == ""


@pytest.mark.parametrize("variable", ["https_proxy", "http_proxy", "grpc_proxy"])
def test_sail_is_not_reached_through_a_proxy(variable, monkeypatch):
    for name in ("no_proxy", "no_grpc_proxy"):
        monkeypatch.setenv(name, "example.invalid")
    monkeypatch.setenv(variable, f"http://127.0.0.1:{free_port()}")
    with connect.sail_session(2) as spark:
        assert spark.range(3).count() == 3
    assert os.getenv("no_grpc_proxy") == "example.invalid"  # noqa: SIM112
