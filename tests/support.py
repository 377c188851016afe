"""Helpers shared by the tests."""

import contextlib
import importlib.util
import io
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from compmech import read_table
from compmech.cli import main
from compmech.simulate import simulate
from compmech.storage.catalog import TABLES
from compmech.storage.results import StoredRun

ROOT = Path(__file__).resolve().parents[1]
QUICKEST_ENGINE = "sail" if importlib.util.find_spec("pysail") else "spark"
QUICK = ("--set", "calendar.time_zone=UTC", "--set", 'models.fit=["seasonal","self","social"]')
QUICK += ("--set", "checks.enabled=false")
COUNTS_ONLY = ("--set", "calendar.time_zone=UTC", "--set", "models.fit=constant")


class Answer(NamedTuple):
    status: int
    out: str
    err: str


class Cohort(NamedTuple):
    folder: Path
    options: list
    truth: pd.DataFrame


def command(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = main([str(argument) for argument in arguments])
    return Answer(status, out.getvalue(), err.getvalue())


def try_run(*arguments, engine=QUICKEST_ENGINE):
    """With `engine="spark"`, ask for the `spark` fixture too, so that the run finds a session."""
    return command("run", "--engine", engine, *arguments)


def run(*arguments, engine=QUICKEST_ENGINE):
    answer = try_run(*arguments, engine=engine)
    assert answer.status == 0, answer.err
    return answer.out


def simulated_logs(folder, users, weeks):
    simulate(folder, users, weeks, seed=3)
    options = [part for log in ("tweets", "mentions", "users") for part in (f"--{log}", folder / f"{log}.csv")]
    return Cohort(folder, options, pd.read_csv(folder / "truth.csv").set_index("user_id"))


def posts_csv(users, days, seed=0, per_day=12):
    """Each user posts at random times of each of `days`, counted from Monday 2024-01-01, and at both its ends."""
    lines = ["user_id,timestamp"]
    for day in days:
        random = np.random.default_rng([seed, day])
        for user in users:
            for minute in (0, 1439, *random.integers(1440, size=per_day).tolist()):
                moment = datetime(2024, 1, 1, tzinfo=UTC) + timedelta(days=day, minutes=minute)
                lines.append(f"{user},{moment:%Y-%m-%dT%H:%M:%SZ}")
    return "\n".join(lines) + "\n"


def manifest(output):
    return StoredRun(output).manifest


def assert_same_tables(output, expected, tables=tuple(TABLES)):
    for table in tables:
        pd.testing.assert_frame_equal(
            read_table(output, table), read_table(expected, table), check_exact=True, obj=table
        )


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
