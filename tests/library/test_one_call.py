"""`compmech.run`, its result, and the tables that it takes."""

import io
import json
import os
import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import compmech
from compmech.engine.engines import Sail
from compmech.library import running
from compmech.library.display import as_html
from compmech.library.tables import as_arrow
from tests.support import ROOT, assert_same_tables, manifest, posts_csv

COUNTS_ONLY = {"calendar.time_zone": "UTC", "models.fit": "constant"}


def posts_of(users):
    return pd.read_csv(io.StringIO(posts_csv(users, range(14))), parse_dates=["timestamp"])


def test_tables_of_every_kind_give_the_commands_result(cohort, studied, tmp_path):
    tweets = pd.read_csv(cohort.folder / "tweets.csv", parse_dates=["timestamp"], dtype={"user_id": "category"})
    first, rest = tweets[:1000].set_index("timestamp"), pa.Table.from_pandas(tweets[1000:])
    mentions = pl.scan_csv(cohort.folder / "mentions.csv", schema_overrides={"user_id": pl.Categorical})
    users, settings = cohort.folder / "users.csv", {"models.fit": "constant"}
    result = compmech.run([first, rest], mentions, users, output=tmp_path, settings=settings, engine="sail")
    assert_same_tables(tmp_path, studied, ["activity", "volume", "rejected"])
    assert list(tmp_path.rglob("*.feather")) == []
    assert result.run_id in str(result)
    assert str(compmech.Result(tmp_path)) == result.summary


def test_a_table_counts_for_one_run(tmp_path):
    for users in ("ab", "bc"):
        result = compmech.run(posts_of(users), output=tmp_path, settings=COUNTS_ONLY, engine="sail")
    assert list(result.table("users")["user_id"]) == ["b", "c"]


def test_the_example_notebook_finds_what_it_planted():
    cells = json.loads((ROOT / "docs/example.ipynb").read_text())["cells"]
    names = {}
    exec("\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"), names)
    result = names["result"]
    found = result.table("cohort").set_index(["driver", "measure"])["estimate"]["social", "share"]
    assert found == pytest.approx(names["true_share"], abs=0.04)
    assert f"width:{found:.1%}" in result._repr_html_()
    assert Path(result.output, "reports/report.html").exists()


def test_a_notebook_shows_users_text_as_text(studied):
    assert "<script" not in as_html(manifest(studied), "Warning: <script>alert(1)</script>")


def test_values_of_mixed_kinds_are_left_for_the_reader_to_judge():
    times = [datetime(2024, 1, 1, tzinfo=UTC), datetime(2024, 1, 1), 1704067200, None]
    frame = pd.DataFrame({"user_id": ["a", 7, 8.0, float("nan")], 0: pd.Series(times, dtype=object)})
    assert as_arrow(frame, "tweets").to_pydict() == {
        "user_id": ["a", "7", "8", None],
        "0": ["2024-01-01 00:00:00+00:00", "2024-01-01 00:00:00", "1704067200", None],
    }


@pytest.mark.parametrize(
    ("tweets", "options", "message"),
    [
        ({"user_id": ["a"]}, {}, "not dict"),
        ([], {}, "at least one"),
        ("", {}, "empty path"),
        ("log.csv", {"engine": "dask"}, "Choose 'spark' or 'sail'"),
        (pd.DataFrame({"user_id": ["a"]}), {}, "the `tweets` table .*time"),
    ],
)
def test_what_cannot_be_studied_is_refused(tweets, options, message):
    with pytest.raises(compmech.InputError, match=message):
        compmech.run(tweets, **{"engine": "sail"} | options)


def test_study_answers_pandas_with_pandas(monkeypatch):
    monkeypatch.setattr(running, "_engine", lambda name: Sail())  # which is quicker
    tables = compmech.study(posts_of("ab"), settings=COUNTS_ONLY)
    assert list(tables["users"]["user_id"]) == ["a", "b"]


@pytest.mark.slow
def test_a_running_session_is_used_and_left_alone(spark):
    def state():
        return spark.conf.getAll, spark.sparkContext._jsc.getPersistentRDDs().size()

    before, zones = state(), pd.DataFrame({"user_id": ["a"], "time_zone": ["Asia/Tokyo"]})
    assert len(compmech.run(posts_of("ab"), settings=COUNTS_ONLY).table("users")) == 2
    assert state() == before
    tables = compmech.study(spark.createDataFrame(posts_of("a")), users=zones, settings={"models.fit": "constant"})
    assert tables["users"].first()["time_zone"] == "Asia/Tokyo"


SCRIPT = """
import os, signal, sys, threading
import pandas as pd
import compmech
from compmech.pipeline import study

def interrupted(*arguments, fit=study._carry_out):
    study._carry_out = fit
    threading.Timer(0.2, os.kill, [os.getpid(), signal.SIGINT]).start()
    return fit(*arguments)

def users():
    settings = {"calendar.time_zone": "UTC", "models.fit": "self"}
    result = compmech.run(pd.read_csv("log.csv"), output="out", settings=settings, engine=sys.argv[1])
    return list(result.table("users")["user_id"])

print("started")
signal.signal(signal.SIGINT, signal.default_int_handler)
study._carry_out = interrupted
try:
    users()
except KeyboardInterrupt:
    print("interrupted")
print(users(), users(), signal.getsignal(signal.SIGINT) is signal.default_int_handler)
"""


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["spark", "sail"])
def test_a_script_without_a_guard_runs_twice_after_an_interruption(tmp_path, engine):
    (tmp_path / "log.csv").write_text(posts_csv("ab", range(14)))
    (tmp_path / "script.py").write_text(SCRIPT)
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    answer = subprocess.run(
        [sys.executable, "script.py", engine], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert answer.stdout.splitlines() == ["started", "interrupted", "['a', 'b'] ['a', 'b'] True"], answer.stderr
