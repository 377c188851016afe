"""The main job from a Python that has only Spark's Connect client, and no Java, as on a managed platform."""

import os
import subprocess
import sys

import pandas as pd
import pytest

from compmech import read_table
from tests.support import ROOT, assert_same_tables

pytestmark = pytest.mark.slow

TABLES_TO_TABLES = """
import sys
import pyarrow.parquet as pq
from pyspark.sql import SparkSession
from pyspark.sql.connect import dataframe, readwriter
import compmech

address, logs, *refused = sys.argv[1:]
spark = SparkSession.builder.remote(address).getOrCreate()
for log in ("tweets", "mentions", "users"):
    spark.read.csv(f"{logs}/{log}.csv", header=True).createTempView(log)

def refuse(*arguments, **options):
    raise RuntimeError("[NOT_SUPPORTED_WITH_SERVERLESS]")

for name in refused:
    setattr(readwriter.DataFrameWriter if name == "saveAsTable" else dataframe.DataFrame, name, refuse)

tables = compmech.study(spark.table("tweets"), spark.table("mentions"), spark.table("users"))
assert [table.name for table in spark.catalog.listTables() if not table.isTemporary] == []
for name in ("scores", "attribution", "cohort"):
    if "saveAsTable" not in refused:
        tables[name].write.saveAsTable(name)
        tables[name] = spark.table(name)
    pq.write_table(tables[name].toArrow(), f"{name}.parquet")
    spark.sql(f"DROP TABLE IF EXISTS {name}")
"""


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    """Installed as docs/operations.md says."""
    folder = tmp_path_factory.mktemp("client")
    environment = {key: value for key, value in os.environ.items() if key not in ("PYTHONPATH", "SPARK_HOME")}

    def call(program, *arguments, cwd=folder, **changes):
        command = [folder / "venv/bin" / program, *arguments]
        answer = subprocess.run(command, cwd=cwd, env=environment | changes, capture_output=True, text=True)
        return answer.returncode, answer.stderr

    subprocess.run([sys.executable, "-m", "venv", folder / "venv"], check=True)
    subprocess.run(["git", "clone", "--quiet", ROOT, folder / "clone"], check=True)
    pins = (ROOT / "constraints.txt").read_text()
    (folder / "pins.txt").write_text(
        pins + next(line for line in pins.split() if "pyspark==" in line).replace("==", "-client==")
    )
    for wanted in (["pyspark-client"], ["--requirement", "clone/conf/without-pyspark.txt"], ["--no-deps", "./clone"]):
        status, errors = call("pip", "install", "--no-compile", "--constraint", "pins.txt", *wanted)
        assert status == 0, errors
    assert not list(folder.glob("venv/lib/*/site-packages/pyspark/jars"))
    return lambda *arguments, cwd: call(*arguments, cwd=cwd, PATH="", JAVA_HOME="")


def test_the_command_runs_on_the_server_and_says_that_it_needs_one(client, server, cohort, studied, tmp_path):
    command = ["compmech", "run", *cohort.options, "--output", "out", "--set", "output.report=true"]
    status, errors = client(*command, cwd=tmp_path)
    assert (status, "only a client of Spark Connect" in errors) == (2, True)
    status, errors = client(*command, "--remote", server, "--mentions", "dbfs:/logs", cwd=tmp_path)
    assert (status, "give the DataFrames to compmech.study" in errors) == (2, True)

    status, errors = client(*command, "--remote", server, cwd=tmp_path)
    assert status == 0, errors
    assert_same_tables(tmp_path / "out", studied)
    assert (tmp_path / "out/reports/report.html").exists()


@pytest.mark.parametrize(
    "refused", ["persist cache", "persist cache localCheckpoint", "persist cache localCheckpoint saveAsTable"]
)
def test_a_study_goes_from_tables_to_tables_whatever_is_refused(client, server, cohort, studied, tmp_path, refused):
    (tmp_path / "notebook.py").write_text(TABLES_TO_TABLES)
    status, errors = client("python", "notebook.py", server, cohort.folder, *refused.split(), cwd=tmp_path)
    assert status == 0, errors
    for name in ("scores", "attribution", "cohort"):
        expected = read_table(studied, name)
        found = pd.read_parquet(tmp_path / f"{name}.parquet")[expected.columns]
        order = [column for column in expected if expected[column].dtype == object]
        pd.testing.assert_frame_equal(*(rows.sort_values(order, ignore_index=True) for rows in (found, expected)))
