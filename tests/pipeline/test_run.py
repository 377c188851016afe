"""The job from end to end."""

import duckdb
import numpy as np
import pandas as pd
import pytest

from benchmarks.public_logs import CALENDARS, DATA, user_arrays
from compmech import InputError, load_machine, read_table, study_user
from compmech.behavior.days import unpack_bins
from compmech.storage.catalog import TABLES
from tests.support import QUICK, command, manifest, posts_csv, run, snapshot, try_run

PUBLIC = {
    "congress": ["--tweets", "tweets.csv.gz", "--mentions", "mentions.csv.gz"],
    "irc": ["--tweets", "messages.csv.gz"],
    "collegemsg": ["--tweets", "CollegeMsg.txt"],
}


def test_the_simulated_truth_comes_back(cohort, studied):
    users, truth = read_table(studied, "users").set_index("user_id"), cohort.truth
    for column in ("active_bins", "mentioned_bins", "time_zone"):
        assert users[column].to_dict() == truth[column].to_dict()
    assert ((users["status"] == "quiescent") == (truth["kind"] == "quiescent")).all()
    assert set(zip(users["train_days"], users["test_days"], strict=True)) == {(71, 41)}
    planted = truth[truth["kind"].isin(["bernoulli", "two_state", "renewal"])]
    found = read_table(studied, "machines").query("model == 'self'").set_index("user_id")
    assert (found.loc[planted.index, "architecture"] == planted["architecture"]).mean() > 0.8


def test_the_tables_hold_what_the_library_computes(studied):
    row = read_table(studied, "activity").query("user_id == 'user00001'").iloc[0]
    direct = study_user(*(unpack_bins(row[name], 112, 78) for name in ("active", "mentioned")), user_id="user00001")
    assert len(direct.machines) == 3
    for model, machine in direct.machines.items():
        assert load_machine(studied, "USER00001", model) == machine
    stored = {
        table: read_table(studied, table).query("user_id == 'user00001'")
        for table in ("scores", "seasonality", "cross_validation", "responses")
    }
    assert stored["scores"].set_index("model")["etv"].to_dict() == pytest.approx(
        {m: s["etv"] for m, s in direct.scores.items()}
    )
    np.testing.assert_allclose(stored["seasonality"]["probabilities"].iloc[0], direct.seasonality.probabilities.ravel())
    np.testing.assert_allclose(
        stored["cross_validation"].query("model == 'social'")["fold_etv"].tolist(),
        direct.cross_validation["social"]["etv"],
    )
    np.testing.assert_allclose(
        stored["responses"].query("term == 'since_post'")["odds_ratio"], direct.responses["since_post"]["odds_ratio"]
    )


def test_pandas_duckdb_and_spark_read_every_table_unaided(spark, studied):
    folder = studied / "runs" / (studied / "LATEST").read_text().strip()
    assert sorted(path.name for path in folder.iterdir()) == sorted([*TABLES, "manifest.json"])
    assert (folder / "machines/model=self_social").is_dir()
    for table in TABLES:
        frames = (
            pd.read_parquet(folder / table),
            duckdb.sql(f"FROM '{folder / table}/**/*.parquet'").df(),
            spark.read.parquet(str(folder / table)),
        )
        assert all(set(frame.columns) == set(TABLES[table].names) for frame in frames)
        assert len(frames[0]) == len(frames[1]) == frames[2].count()
    assert read_table(studied, "transitions").query("model == 'self'")["input"].isna().all()


def test_loading_a_machine_that_is_not_there(cohort, studied):
    never_mentioned = cohort.truth.query("mentioned_bins == 0 and kind != 'quiescent'").index[0]
    for user, model, message in (
        ("nobody", "self", "No author"),
        (never_mentioned, "social", "never mentioned"),
        ("user00001", "seasonal", "not a machine"),
    ):
        with pytest.raises(InputError, match=message):
            load_machine(studied, user, model)


@pytest.mark.public_data
@pytest.mark.parametrize("log", PUBLIC)
def test_public_logs(tmp_path, log):
    folder = DATA / "logs" / log
    settings = zip(("time_zone", "start", "end", "outages"), (*CALENDARS[log], "[]"), strict=True)
    options = [option if option.startswith("--") else folder / option for option in PUBLIC[log]]
    options.append(f"--set=checks.enabled={str(log == 'irc').lower()}")  # one log with them is enough
    run(*options, "--output", tmp_path, *(f"--set=calendar.{key}={value}" for key, value in settings))
    users, scores = read_table(tmp_path, "users").set_index("user_id"), read_table(tmp_path, "scores")
    expected = pd.read_csv(folder / "expected_bins.csv", dtype={"user_id": str}).set_index("user_id")
    assert users.query("active_bins > 0")[expected.columns].to_dict() == expected.to_dict()
    assert set(users.query("status == 'fitted'").index) == user_arrays(log, 10).keys()
    assert "failed" not in set(users["status"])
    assert np.isfinite(scores.query("model != 'silent'")[["etv", "score", "log_loss", "brier"]]).all(axis=None)
    if log == "congress":
        mgcv = pd.read_csv(folder / "mgcv_scores.csv", dtype={"user_id": str})
        assert (
            scores.query("model == 'seasonal'").set_index("user_id")["log_loss"][mgcv["user_id"]].mean()
            <= 1.01 * mgcv["log_loss"].mean()
        )


def test_rejects_and_outages_reach_the_tables_and_the_summary(tmp_path):
    users = [f"u{i}" for i in range(30)]
    content = posts_csv(users, [day for day in range(42) if day not in (9, 10, 11)], per_day=40)
    (tmp_path / "log.csv").write_text(content + "u1,never\nu1,never\n,\nu1,1970-01-01T00:00:00Z\n")
    summary = run("--tweets", tmp_path, "--output", tmp_path / "out", *QUICK, "--set", "models.min_active_bins=9999")
    assert (
        read_table(tmp_path / "out", "rejected").to_numpy().tolist()
        == [[str(tmp_path / "log.csv"), "not a date with a time of day", "u1,never"]] * 2
    )
    assert manifest(tmp_path / "out")["calendar"]["skipped_days"] == [9, 10, 11]
    for fact in (
        "49,144 read = 49,141 used + 1 ignored by design + 2 rejected",
        "2024-01-10T00:00:00Z to 2024-01-13T00:00:00Z",
        "Nobody was active",
    ):
        assert fact in summary
    assert read_table(tmp_path / "out", "machines").empty
    assert command("report", tmp_path / "out").status == 0


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "No tweets file found"),
        ("", "The log is empty"),
        ("user_id,timestamp\n", "The log is empty"),
        ("name,timestamp\na,b\n", "no author column"),
        (posts_csv("a", range(3)), "too short"),
        (posts_csv("a", range(3)) + "a,soon\n" * 9, "9 of 51 records (17.6%) were rejected"),
        (posts_csv("a", range(30)) + "9.06E+17,2024-01-01T10:00Z\n", "would merge different authors"),
    ],
    ids=range(7),
)
def test_unusable_input_gets_one_message_and_leaves_only_posts_for_later(tmp_path, content, message):
    if content is not None:
        (tmp_path / "log.csv").write_text(content)
    answer = try_run("--tweets", tmp_path / "log.csv", "--output", tmp_path / "out")
    assert (answer.status, answer.out) == (2, "")
    assert message in answer.err
    left = {path.relative_to(tmp_path / "out").parts[0] for path in snapshot(tmp_path / "out")}
    assert left == ({"DELIVERED", "store"} if message == "too short" else set())
