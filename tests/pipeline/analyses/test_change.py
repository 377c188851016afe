"""`trend`, `periods`, `automation` and the settings that leave users out, against what pandas counts."""

import numpy as np
import pandas as pd
import pytest

from benchmarks import change
from benchmarks.cascades import START
from benchmarks.conversations import conversation
from benchmarks.flat_logs import flat_log
from benchmarks.threads import thread_log
from compmech import read_table
from tests.support import command, manifest, run

WEEK, N_WEEKS, EVENT = 7 * 86400, 30, "2024-04-15"  # the middle, at which the answer rate rises


@pytest.fixture(scope="module")
def forum(tmp_path_factory):
    folder = tmp_path_factory.mktemp("forum")
    log = conversation(60, days=7 * N_WEEKS, posts=200, answer_rate=0.2, later_rate=0.4, bursts=0)
    log = log.assign(post_id=log.index, parent_id=log["parent"].where(log["parent"] >= 0).astype("Int64"))
    log["mentions"] = log["addressees"].str.join(" ")
    timer = pd.DataFrame({"user_id": "bot", "timestamp": 60 * START + np.arange(7, N_WEEKS * WEEK, 5400)})
    log = pd.concat([log, timer.assign(post_id=len(log) + timer.index, cause="background")])
    log[["post_id", "user_id", "timestamp", "parent_id", "mentions"]].to_csv(folder / "log.csv", index=False)
    log.groupby("user_id").size().reset_index().assign(side=[*"ab" * 30, "a"]).to_csv(folder / "users.csv")
    settings = "models.fit=timing calendar.time_zone=UTC calendar.outages=[] calendar.start=2024-01-01 "
    settings += f"calendar.end=2024-07-28 calendar.event={EVENT} columns.group=side"
    options = ["--tweets", folder / "log.csv", "--users", folder / "users.csv"]
    options += [f"--set={one}" for one in settings.split()]
    summary = run(*options, "--output", folder / "out")
    return log, options, folder / "out", " ".join(summary.split())


def test_the_trend_is_what_is_counted_week_by_week(forum):
    log, _, output, _ = forum
    trend = read_table(output, "trend").set_index(["driver", "measure", "start"]).sort_index()
    week = (log["timestamp"] - 60 * START) // WEEK
    shares = (log["cause"] == "social").groupby([week, log["user_id"]]).mean().groupby(level=0).mean()
    np.testing.assert_allclose(trend.loc["social", "share"]["estimate"], shares, atol=0.005)
    np.testing.assert_allclose(
        trend.loc["all", "posts_per_day"]["estimate"], week.value_counts().sort_index() / 7, 1e-4
    )
    rate, planted = trend.loc["social", "answer_rate"], np.repeat([0.2, 0.4], N_WEEKS // 2)
    assert ((rate["low"] < planted) & (planted < rate["high"])).mean() > 0.85
    assert (rate["high"] - rate["low"]).mean() < 0.12


def test_a_planted_rise_is_found_in_each_group_and_put_down_to_the_same_people(forum):
    _, _, output, summary = forum
    rates = read_table(output, "periods").query("measure == 'answer_rate'").set_index("group")
    assert (rates.index.tolist(), (rates["p_value"] <= 0.05).all()) == (["a", "all", "b"], True)
    np.testing.assert_allclose(rates[["before", "after"]], [[0.2, 0.4]] * 3, atol=0.04)
    assert (read_table(output, "periods").query("measure == 'any'")["p_value"] <= 0.05).tolist() == [True] * 3
    assert f"changed more at {EVENT} than is usual" in summary
    assert "mostly because the same people changed" in summary
    assert command("report", output).status == 0
    assert (output / "reports/report/figures/trend-social-answer_rate.svg").exists()


def test_a_change_of_people_is_told_from_a_change_in_people():
    quiet, eager = (conversation(60, seed, days=210, answer_rate=rate, bursts=0) for seed, rate in ((0, 0.1), (1, 0.6)))
    eager["addressees"] = [[f"new-{name}" for name in names] for names in eager["addressees"]]
    eager = eager.assign(user_id="new-" + eager["user_id"], parent=eager["parent"].mask(eager["parent"] >= 0, -1))
    late = eager[eager["timestamp"] >= 60 * START + 15 * WEEK]
    rows = flat_log(pd.concat([quiet, late], ignore_index=True), "addressees")
    window = change.utc_window(210)
    found = change.changes_at(105, change.studied_in(rows, window), window, "addressees")[change.RATE]
    assert (found.p_value <= 0.05, found.after - found.before > 0.25, found.newcomers > 0.5) == (True, True, True)
    assert found.same_after == pytest.approx(found.same_before, abs=0.08)


def test_flagged_or_listed_users_are_left_out(forum, tmp_path):
    _, options, output, summary = forum
    assert read_table(output, "automation").query("flagged")["user_id"].tolist() == ["bot"]
    assert "1 of the 61 authors with 30 or more posts has machine-like timing" in summary
    unflagged = read_table(output, "cohort").query("group == 'all' and measure == 'share'").set_index("driver")

    late = ["--set", "calendar.event=2024-07-22"]
    run(*options, *late, "--output", tmp_path, "--set", "exclude.machine_like=true")
    assert "bot" not in set(read_table(tmp_path, "users")["user_id"])
    shares = read_table(tmp_path, "cohort").query("group == 'all' and measure == 'share'").set_index("driver")
    assert shares.loc["social", "estimate"] == pytest.approx(unflagged.loc["social", "unflagged"], abs=1e-3)
    assert read_table(tmp_path, "periods")["p_value"].isna().all()
    assert "too short to judge 2024-07-22" in " ".join(manifest(tmp_path)["warnings"])

    run(*options, "--output", tmp_path, "--set", 'exclude.users=["bot", "nobody"]', "--set", "models.fit=constant")
    assert len(read_table(tmp_path, "users")) == 60
    assert "match no author, such as 'nobody'" in " ".join(manifest(tmp_path)["warnings"])


@pytest.mark.public_data
def test_arbitrary_dates_of_a_drifting_log_are_seldom_events():
    p_values = change.arbitrary_dates(flat_log(thread_log("rdevel"), "links"), "links", n_dates=60)
    is_low = p_values <= 0.05
    assert (p_values[change.ANY].count(), is_low[change.ANY].mean() <= 0.1) == (60, True)
    assert is_low.to_numpy().mean() <= 0.1 < is_low.any(axis=1).mean()
