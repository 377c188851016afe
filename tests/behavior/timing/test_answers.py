"""Answers in logs that show links or addressees, against what can be counted or was planted."""

import numpy as np
import pandas as pd
import pytest

from benchmarks import threads
from benchmarks.cascades import DAY, START, utc_window
from benchmarks.conversations import conversation, studied, true_share
from benchmarks.flat_logs import fitted_model, flat_log, of_authors, run_model, social, summed_up
from compmech.behavior.timing.excerpts import MOST_MENTIONS, MOST_POSTS, excerpts_of
from compmech.behavior.timing.groups import bounds
from compmech.behavior.timing.log import UNKNOWN_OF_POSTS

WINDOW = utc_window(84)


@pytest.fixture(scope="module")
def log():
    return conversation(100, public=0.3)


@pytest.mark.parametrize(("basis", "error"), [("links", 0.005), ("addressees", 0.02)])
def test_the_share_rate_and_delay_come_back(log, basis, error):
    found, answers = studied(log, basis)[0], log[log["cause"] == "social"]
    delays = answers["timestamp"] - log["timestamp"].to_numpy()[answers["parent"]]
    assert summed_up(found).basis == basis
    assert social(found) == pytest.approx(true_share(log), abs=error)
    assert social(found, "answer_rate") == pytest.approx(len(answers) / log["addressees"].map(len).sum(), abs=error)
    assert social(found, "delay") == pytest.approx(delays.median() / 60, rel=0.1)


def test_friends_who_share_news_and_never_react_give_no_answers():
    assert social(studied(conversation(150, answer_rate=0, news=0.3), "addressees")[0]) < 0.03


def test_mentions_near_the_end_are_not_yet_unanswered():
    log = conversation(400, days=8, posts=8, medians=(900,), bursts=0, friends=40)
    authors = run_model(flat_log(log, "links"), utc_window(8))
    assert authors.answered.sum() / authors.mentions.sum() < 0.27
    assert social(authors, "answer_rate") == pytest.approx(0.3, abs=0.03)


def test_a_link_shows_an_answer_later_than_times_alone_could():
    log = conversation(60, medians=(10_000,), bursts=0)
    flat = flat_log(log, "links")
    flat.posts.loc[flat.posts["row"] >= 5, list(UNKNOWN_OF_POSTS)] = list(UNKNOWN_OF_POSTS.values())
    model = fitted_model(flat, WINDOW)
    found = model.transform(flat)
    is_linked = found.histories.parents >= 0
    assert model.pool_.times_alone
    assert is_linked.sum() == (log["cause"] == "social")[log["user_id"] < "user0005"].sum()
    np.testing.assert_allclose(found.answers[is_linked], 1)


def test_no_result_depends_on_who_else_is_in_the_batch(log):
    flat = flat_log(log, "addressees")
    model = fitted_model(flat, WINDOW)
    together = model.transform(flat).authors
    for part in (slice(0, 1), slice(1, 4), slice(37, 100)):
        alone = model.transform(of_authors(flat, part)).authors
        for name, values in together.rows(part)._asdict().items():
            np.testing.assert_array_equal(getattr(alone, name), values, name)


def test_the_model_says_whether_it_converged(log):
    flat = flat_log(log, "addressees")
    model = fitted_model(flat, WINDOW)
    assert (model.converged_, 3 < model.n_iter_ < model.steps) == (True, True)
    cut_short, just_enough = (fitted_model(flat, WINDOW, steps=steps) for steps in (3, model.n_iter_))
    assert (cut_short.converged_, cut_short.n_iter_, just_enough.converged_) == (False, 3, True)


def test_whole_minutes_keep_the_logs_order():
    """Within one minute b writes to a, and a then to b. So a answers, and b does not."""
    minutes = START + np.repeat(np.random.default_rng(0).choice(84 * DAY, 100, replace=False), 2)
    log = pd.DataFrame({"user_id": ["b", "a"] * 100, "timestamp": 60 * minutes, "addressees": [["a"], ["b"]] * 100})
    first, second = run_model(flat_log(log, "addressees"), WINDOW).share_of("social")
    assert second < 0.1 < 0.9 < first


def test_an_excerpt_is_the_busiest_stretch_and_bounded():
    log = conversation(8, posts=150)
    flood = log[log["user_id"] == "user0000"].loc[lambda own: own.index.repeat(5)]
    flood = flood.assign(user_id="crowd", addressees=[["user0000"]] * len(flood), parent=-1)
    flat = flat_log(pd.concat([log, flood], ignore_index=True), "links")
    events = pd.DataFrame(excerpts_of(fitted_model(flat, WINDOW).transform(flat))._asdict())
    assert events.groupby("authors")["is_mention"].sum().max() == MOST_MENTIONS
    for author, own in events.groupby("authors"):
        times = flat.posts["time"][flat.posts["row"] == author].to_numpy()
        n = min(len(times), MOST_POSTS)
        first = np.argmin(times[n - 1 :] - times[: len(times) - n + 1])
        assert own[~own["is_mention"]]["time"].tolist() == times[first : first + n].tolist()
        assert own["time"].is_monotonic_increasing


@pytest.mark.public_data
def test_a_real_forum_with_its_links_hidden():
    log = threads.thread_log("college")
    found = threads.compared(log, "addressees")
    assert found["found"] == pytest.approx(found["counted"], abs=0.015)
    assert found["delay"] == pytest.approx(found["counted delay"], rel=0.2)
    assert (found["correlation"] > 0.95, found["covered"] > 0.9) == (True, True)
    assert threads.without_answers(log) < 0.005


def test_a_slow_group_is_not_called_less_ready_to_answer():
    gaps = studied(conversation(medians=(0.5, 300)), "addressees")[1]
    assert [low < 0 < high for _, low, high in (gaps["share"], gaps["answer_rate"])] == [True, True]
    assert gaps["delay"][2] < -100


def test_groups_that_answer_as_quickly_but_not_as_often_are_told_apart():
    logs = [conversation(150, seed, answer_rate=rate) for seed, rate in enumerate((0.2, 0.3))]
    rates = [summed_up(studied(log, "addressees")[0]).measures["social", "answer_rate"] for log in logs]
    assert 0.05 < bounds(rates[1] - rates[0], 0.95)[1] < 0.1
