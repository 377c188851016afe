"""Threads and communities, against a plain count of them."""

import numpy as np
import pandas as pd
import pytest

from benchmarks import communities as forums
from compmech import read_table
from compmech.behavior.communities import OF_POSTS, OF_THREADS, PARTS, measure_community
from tests.support import QUICKEST_ENGINE, command, manifest, run

MONDAY, DAY, N_DAYS = 1704067200, 86400, 70
OPTIONS = [f"--set={one}" for one in forums.SETTINGS]


def board(seed=0, favoured=False):
    """`quick` replies to nine threads in ten, `slow` to four. With `favoured`, only regulars' threads get replies."""
    random, rows = np.random.default_rng(seed), []
    for number, opened in enumerate(np.sort(MONDAY + random.integers(N_DAYS * DAY, size=900))):
        opener = f"u{random.integers(15) if random.random() < 0.3 else random.integers(15, 600)}"
        community, chance, wait = (("quick", 0.9, 600), ("slow", 0.4, 2 * DAY), ("all", 0.8, 3600))[number % 3]
        chance = int(opener[1:]) < 15 or random.random() < 0.3 if favoured else chance
        turns = [(opener, 0), (opener, 5)][: 1 + (number % 7 == 0)]
        if random.random() < chance:
            turns += [
                (f"helper{random.integers(40)}", delay := 61 + int(random.exponential(wait))),
                (opener, delay + 99),
            ]
        for turn, (author, after) in enumerate(turns):
            parent = f"t{number}" + f".{turn - 1}" * (turn > 1) if turn else None
            rows.append(
                (f"t{number}" + f".{turn}" * (turn > 0), author, opened + after, parent, f"t{number}", community)
            )
    log = pd.DataFrame(rows, columns=["post_id", "user_id", "timestamp", "parent_id", "thread_id", "community"])
    return log[log["timestamp"] < MONDAY + N_DAYS * DAY]


def counted(log):
    """One thread at a time."""
    rows, begins, ends = [], log["timestamp"].min() // 600 * 600, (log["timestamp"].max() // 600 + 1) * 600
    for thread, posts in log.groupby("thread_id"):
        first = posts.iloc[0]
        own, opened = log[log["user_id"] == first["user_id"]], first["timestamp"]
        later = own["timestamp"][own["thread_id"] != thread] - opened
        rows.append(
            {
                "thread_id": thread,
                **first[["community", "user_id"]],
                "posts": len(posts),
                "authors": posts["user_id"].nunique(),
                "first_reply_minutes": (posts["timestamp"][posts["user_id"] != first["user_id"]].min() - opened) / 60,
                "newcomer": opened == own["timestamp"].min() and opened >= begins + 14 * DAY,
                "returned": later.between(DAY, 29 * DAY).any() if opened + 29 * DAY <= ends else None,
            }
        )
    return pd.DataFrame(rows).set_index("thread_id")


def ran_on(log, folder, *options, engine=QUICKEST_ENGINE):
    log.to_csv(folder / "log.csv", index=False)
    summary = run("--tweets", folder / "log.csv", "--output", folder / "out", *OPTIONS, *options, engine=engine)
    return " ".join(summary.split()), read_table(folder / "out", "communities").set_index(["community", "measure"])


@pytest.mark.parametrize(("engine", "without"), [("spark", []), (QUICKEST_ENGINE, ["thread_id"])])
def test_threads_and_measures_are_what_can_be_counted(spark, tmp_path, engine, without):
    truth = counted(log := board())
    summary, found = ran_on(log.drop(columns=without), tmp_path, "--set=calendar.start=2024-01-01", engine=engine)
    threads = read_table(tmp_path / "out", "threads").set_index("thread_id").sort_index()
    pd.testing.assert_frame_equal(threads[truth.columns], truth, check_dtype=False, atol=1e-3)

    quick, estimates = truth[truth["community"] == "quick"], found["estimate"]
    assert estimates["quick", "replied"] == pytest.approx(quick["first_reply_minutes"].notna().mean(), abs=0.01)
    median = quick["first_reply_minutes"].fillna(np.inf).median()
    assert estimates["quick", "first_reply_minutes"] == pytest.approx(median, rel=0.03)
    assert found["withheld"]["slow", "first_reply_minutes"] == "Fewer than half of the threads got a reply"
    returned = truth["returned"][truth["newcomer"]].dropna().astype(float)
    assert found.loc["all", "newcomer_return"][["estimate", "n"]].tolist() == pytest.approx(
        [returned.mean(), len(returned)], abs=1e-4
    )
    assert set(found.index.levels[0]) == {"all", "all (community)", "quick", "slow"}
    assert "The widest clear gap is between “quick”" in summary
    gap = read_table(tmp_path / "out", "community_contrasts").set_index(["community", "other", "measure"])
    assert gap.loc["quick", "slow", "replied"]["low"] > 0.6


def test_a_welcome_bot_is_named_and_is_no_reply_once_left_out(tmp_path):
    firsts = (log := board()).query("post_id == thread_id and community == 'slow'")
    greetings = firsts.assign(post_id=firsts["post_id"] + "hi", parent_id=firsts["post_id"], user_id="greeter")
    with_bot = pd.concat([log, greetings.eval("timestamp = timestamp + 2")])
    summary, found = ran_on(with_bot, tmp_path)
    assert ("'greeter' gave" in summary, "exclude.users" in summary, found["estimate"]["slow", "replied"]) == (
        True,
        True,
        1,
    )
    summary, found = ran_on(with_bot, tmp_path, "--set=exclude.users=greeter")
    assert ("welcome bot" in summary, found["estimate"]["slow", "replied"] < 0.25) == (False, True)

    copy = tmp_path / "copy"
    assert command("export", tmp_path / "out", "--to", copy).status == 0
    names = set(read_table(copy, "communities")["community"])
    assert (names - {"all"}, names & {"quick", "slow"}) == (set(read_table(copy, "threads")["community"]), set())
    assert "Waiting for a reply" in (copy / "reports/report.html").read_text()


def test_an_effect_is_withheld_where_replies_go_to_those_who_are_active_anyway(tmp_path):
    summary, found = ran_on(board(favoured=True).drop(columns="community"), tmp_path)
    effect = found.loc["all", "reply_effect"]
    assert (np.isnan(effect["estimate"]), effect["placebo_low"] > 0.1, set(found.index.levels[0])) == (
        True,
        True,
        {"all"},
    )
    assert "Its placebo fails" in summary


def test_numbers_of_threads_may_recur_and_only_the_largest_are_contrasted(tmp_path):
    log = board().drop(columns="parent_id")
    numbers = log["thread_id"].str[1:].astype(int)
    summary, found = ran_on(log.assign(community=numbers % 30, thread_id=numbers // 30 + 1), tmp_path)
    assert len(read_table(tmp_path / "out", "threads")) == 900
    assert (len(found), "Only the 20 largest communities" in summary) == (6 * 31, True)
    assert len(read_table(tmp_path / "out", "community_contrasts")) == 6 * 20 * 19 // 2


def test_a_log_without_threads_has_empty_tables(studied):
    assert [len(read_table(studied, table)) for table in forums.TABLES] == [0, 0, 0]
    assert manifest(studied)["counts"]["communities"] == []


def test_threads_that_the_log_cuts_short_are_still_waiting():
    """Half leave unanswered before any reply comes, so they say nothing of the wait."""
    waits = np.arange(1, 201) * 600.0
    cells = {name: np.zeros(400) for name in (*OF_POSTS, *OF_THREADS)}
    cells |= {
        "threads": np.ones(400),
        "replies": np.repeat([0.0, 1], 200),
        "reply_seconds": np.append(np.zeros(200), waits),
    }
    cells |= {
        "author_part": np.arange(400) % PARTS,
        "other_part": (32 * np.log2(1 + cells["reply_seconds"])).astype(int),
    }
    wait = measure_community(cells, 0.95).estimates["first_reply_minutes"]
    assert (wait.value, wait.n) == (pytest.approx(1000, rel=0.02), 400)


@pytest.mark.public_data
def test_a_real_forum_gives_its_counted_figures_and_a_planted_effect(tmp_path):
    _, found = ran_on(log := forums.forum("rlists"), tmp_path)
    shares = ["answer_share", "answer_rate", "replied", "newcomer_return"]
    for name, (wait, *expected) in {
        "r-help": (345, 0.165, 0.248, 0.679, 0.169),
        "r-devel": (604, 0.21, 0.308, 0.614, 0.133),
    }.items():
        assert found["estimate"][name][shares].tolist() == pytest.approx(expected, abs=0.002)
        assert found["estimate"][name, "first_reply_minutes"] == pytest.approx(wait, rel=0.02)
    assert found["estimate"]["all", "reply_effect"] == pytest.approx(0.017, abs=0.005)

    planted = forums.with_returns(log, read_table(tmp_path / "out", "threads"), 0.15)
    _, found = ran_on(forums.dealt(planted, 12, seed=0), tmp_path, "--rebuild")
    assert found["estimate"]["all", "reply_effect"] == pytest.approx(0.167, abs=0.03)
    contrasts = read_table(tmp_path / "out", "community_contrasts").dropna()
    assert (len(contrasts) > 350, ((contrasts["low"] > 0) | (contrasts["high"] < 0)).mean() < 0.1) == (True, True)
