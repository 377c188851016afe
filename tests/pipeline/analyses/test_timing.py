"""The timing model and the checks, from a log to the tables, the summary and the report."""

import shutil
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks import cascades
from compmech import changes, read_table
from compmech.behavior.timing.estimator import TimingModel
from compmech.pipeline.analyses import shared_timing
from tests.support import command, manifest, run

GROUPS = {"<b>$x^</b>": 0.8, "all": 0.0}  # and the share of each that responds


@pytest.fixture(scope="module")
def grouped(tmp_path_factory):
    folder, logs, authors = tmp_path_factory.mktemp("grouped"), {"tweets": [], "mentions": []}, {}
    for seed, (group, responsive) in enumerate(GROUPS.items()):
        for number, author in enumerate(cascades.cohort(150, seed, responsive=responsive, posts=8)):
            authors[user := f"u{seed}x{number}"] = (group, np.mean(author.causes == 2), author)
            for log, minutes in (("tweets", author.posts), ("mentions", author.mentions)):
                logs[log].append(pd.DataFrame({"user_id": user, "timestamp": (60 * minutes).astype(int)}))
    logs["tweets"].append(pd.DataFrame({"user_id": ["early"], "timestamp": 60 * cascades.START - 99}))
    truth = pd.DataFrame(authors, ["party", "social", "author"]).T.rename_axis("user_id")
    for name, table in {**{log: pd.concat(parts) for log, parts in logs.items()}, "users": truth.reset_index()}.items():
        table.drop(columns=["social", "author"], errors="ignore").to_csv(folder / f"{name}.csv", index=False)
    settings = "columns.group=party models.fit=timing calendar.time_zone=UTC calendar.outages=[] "
    settings += "calendar.start=2024-01-01 calendar.end=2024-03-24"
    options = [f"--{log}={folder / log}.csv" for log in (*logs, "users")] + [f"--set={one}" for one in settings.split()]
    return folder / "out", truth, run(*options, "--output", folder / "out")


def test_every_author_has_a_row_and_shares_that_sum_to_one(grouped):
    output, truth, _ = grouped
    timing = read_table(output, "timing").set_index("user_id")
    expected = {user: len(np.unique(author.posts // 1)) for user, author in truth["author"].items()}
    assert timing["active_minutes"].to_dict() == expected | {"early": 0}
    assert np.isfinite(timing[["log_loss", "constant_log_loss"]]).all(axis=None)
    shares = read_table(output, "attribution").set_index(["driver", "user_id"])
    np.testing.assert_allclose(shares.groupby("user_id")["share"].sum(), 1)
    assert ((shares["low"] <= shares["share"]) & (shares["share"] <= shares["high"])).all()
    assert (shares.loc["social", "share"] - truth["social"]).abs().mean() < 0.05


def test_groups_are_measured_and_compared(grouped):
    output, truth, summary = grouped
    social = read_table(output, "cohort").query("driver == 'social' and measure == 'share'").set_index("group")
    expected = truth.groupby("party")["social"].mean().rename({"all": "all (group)"}).to_dict()
    assert social["estimate"].to_dict() == pytest.approx(expected | {"all": truth["social"].mean()}, abs=0.04)
    assert (social.loc["all", "users"], 7 < social.loc["all", "minutes"] < 17) == (len(truth), True)
    (gap,) = read_table(output, "contrasts").query("driver == 'social' and measure == 'share'").itertuples()
    assert (gap.group, gap.other, gap.low > 0.1) == ("<b>$x^</b>", "all (group)", True)
    assert f"On average, {social.loc['all', 'estimate']:.0%} (" in " ".join(summary.split())
    assert "comparisons between groups" in summary
    assert (social.loc["all", "basis"], social.loc["all", "placebo"] < 0.02) == ("timing", True)
    assert "more than expected after a mention" in " ".join(summary.split())
    assert command("report", output).status == command("show", output, "early").status == 0
    assert "higher in the group “&lt;b&gt;$x^&lt;/b&gt;”" in (output / "reports/report.html").read_text()


def test_a_run_warns_if_the_model_has_not_converged(cohort, studied, tmp_path, monkeypatch):
    monkeypatch.setattr(shared_timing, "TimingModel", partial(TimingModel, steps=3))
    summary = run(*cohort.options, "--output", tmp_path, "--set", "models.fit=timing")
    assert "had not converged after 3 steps" in " ".join(summary.split())
    assert not any("converged" in warning for warning in manifest(studied)["warnings"])


def test_q_values_are_benjamini_and_hochbergs(studied):
    for _, rows in read_table(studied, "drivers").groupby("driver"):
        np.testing.assert_allclose(rows["q_value"], stats.false_discovery_control(rows["p_value"]))


def test_the_simulated_drivers_come_back_and_the_placebo_has_none(cohort, studied):
    drivers = read_table(studied, "drivers")
    is_planted = np.array(
        [cohort.truth.loc[user, driver] for user, driver in drivers[["user_id", "driver"]].to_numpy()]
    )
    assert drivers["significant"][is_planted].mean() > 0.8
    assert max(drivers["significant"][~is_planted].mean(), drivers["placebo_significant"].mean()) <= 0.05
    machines, counts = read_table(studied, "machines").query("model == 'self'"), manifest(studied)["counts"]
    assert counts["placebo_architectures"]["self"] == machines["placebo_architecture"].value_counts().to_dict()
    assert counts["with_memory"]["self"] == machines["has_memory"].sum()


def test_changes_tell_the_real_from_noise(cohort, studied, tmp_path):
    shutil.copytree(studied, output := tmp_path / "out")
    summary = run(*cohort.options, "--output", output, "--set", "selection.max_history=1")
    changed, before = changes(output), read_table(studied, "machines").set_index(["user_id", "model"])
    after = read_table(output, "machines").set_index(["user_id", "model"])
    stable = (before["stability"] >= 0.8) & (after["stability"] >= 0.8)
    assert changed["real"].tolist() == stable[list(zip(changed["user_id"], changed["name"], strict=True))].tolist()
    assert 0 < changed["real"].mean() < 1
    assert f"Of those, {changed[changed['real']]['user_id'].nunique()} and 0 look real" in summary
