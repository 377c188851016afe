"""From a log with reply links to the tables, the summary and the graph; and from one in which no answer can show."""

from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from benchmarks.conversations import conversation
from compmech import read_table
from compmech.report.view.findings import cohort_in_words
from compmech.report.view.ties import graphml
from tests.support import command, manifest, run

SETTINGS = (
    "models.fit=timing calendar.time_zone=UTC calendar.outages=[] calendar.start=2024-01-02 calendar.end=2024-01-28"
)
OPTIONS = [f"--set={one}" for one in SETTINGS.split()]
BEGINS = 1704153600  # the calendar's start, a day after the log's


@pytest.fixture(scope="module")
def forum(tmp_path_factory):
    """A post that is addressed and is no answer replies to its addressee's first post, where that came before."""
    folder, log = tmp_path_factory.mktemp("forum"), conversation(40, days=28, public=0.4)
    first = log.reset_index().groupby("user_id")["index"].first()
    firsts = log["addressees"].str[0].map(first).where(lambda place: place < log.index, -1).astype(int)
    log["parent"] = log["parent"].where(log["parent"] >= 0, firsts)
    log["post_id"] = "p" + log.index.astype(str)
    log["parent_id"] = ("p" + log["parent"].astype(str)).where(log["parent"] >= 0)
    log[["post_id", "user_id", "timestamp", "parent_id"]].to_csv(folder / "log.csv", index=False)

    parents = log.reindex(log["parent"]).set_axis(log.index)
    log["to"] = parents["user_id"]
    log["is_answer"] = log["to"].reindex(log["parent"]).set_axis(log.index) == log["user_id"]
    log["delay"] = (log["timestamp"] - parents["timestamp"]).where(log["is_answer"]) / 60
    summary = run("--tweets", folder / "log.csv", "--output", folder / "out", *OPTIONS, "--set=output.posts=true")
    return folder, log, " ".join(summary.split())


def test_the_cohort_agrees_with_the_count(forum):
    folder, log, summary = forum
    log = log[log["timestamp"] >= BEGINS]
    found = read_table(folder / "out", "cohort").query("driver == 'social'").set_index("measure")
    share, replies = (flags.groupby(log["user_id"]).mean().mean() for flags in (log["is_answer"], log["to"].notna()))
    assert found["estimate"][["share", "reply_share"]].tolist() == pytest.approx([share, replies], abs=1e-3)
    assert found["estimate"]["delay"] == pytest.approx(log["delay"].median(), rel=0.1)
    assert set(found["basis"]) == {"links"}
    n_answers, n_mentions = log["is_answer"].sum(), log["to"].count()
    n_answered = log["parent"][log["is_answer"] & log["parent"].isin(log.index)].nunique()
    assert summary.startswith(
        f"Findings In the days studied, {n_answers} of the {len(log):,} posts answer a mention: "
        f"{n_answers / len(log):.0%}"
    )
    assert f"{n_answered} of the {n_mentions:,} mentions are answered: {n_answered / n_mentions:.0%}" in summary
    assert f"On average, {share:.0%} (" in summary
    assert "counted from the log's reply links" in summary


def test_every_post_has_a_row(forum):
    folder, log, _ = forum
    posts = read_table(folder / "out", "posts").set_index("post_id").loc[log["post_id"]].set_axis(log.index)
    assert posts["timestamp"].tolist() == pd.to_datetime(log["timestamp"], unit="s", utc=True).tolist()
    assert posts["user_id"].tolist() == log["user_id"].tolist()
    np.testing.assert_array_equal(posts["answer"], log["is_answer"].astype(float).where(log["timestamp"] >= BEGINS))
    assert (posts["answer"] + posts["burst"]).max() <= 1


def test_pairs_are_counted_and_reach_the_graph(forum):
    folder, log, _ = forum
    mentions = log[log["timestamp"] >= BEGINS].groupby(["to", "user_id"]).size()
    logarithms = np.log1p(60 * log["delay"]).groupby([log["parent"], log["user_id"]]).transform("mean")
    log = log.assign(delay=np.expm1(logarithms) / 60, own_delay=log["delay"])  # of a mention's several answers
    answers = log[log["timestamp"] - 60 * log["own_delay"] >= BEGINS].groupby(["user_id", "to"])["delay"]
    pairs = read_table(folder / "out", "pairs").set_index(["user_id", "other"])
    assert pairs["mentions"].to_dict() == mentions.to_dict()
    answered = pairs.query("answers > 0")
    assert answered["answers"].to_dict() == answers.size().to_dict()
    np.testing.assert_allclose(answered["delay_minutes"], answers.median(), rtol=1e-5, atol=2e-3)

    assert command("report", folder / "out").status == 0
    edges = ElementTree.parse(folder / "out/reports/report/tables/pairs.graphml").iterfind(".//{*}edge")
    assert {(edge.get("source"), edge.get("target")): float(edge[0].text) for edge in edges} == answers.size().to_dict()


def test_any_name_stays_text_in_the_graph():
    names = ['<a b="c">&\n', "bell\x07"]
    pairs = pd.DataFrame(
        [(*names, 1, 0.01, None)], columns=["user_id", "other", "mentions", "answers", "delay_minutes"]
    )
    (edge,) = ElementTree.fromstring(graphml(pairs)).iterfind(".//{*}edge")
    assert (edge.get("source"), edge.get("target"), len(edge)) == (names[0], "bell\\u0007", 2)


def test_a_poor_fit_for_most_authors_is_said_beside_the_headline(forum):
    counts = manifest(forum[0] / "out")["counts"]
    for share in (0.3, 0.6):
        sentences = cohort_in_words([row | {"poor_fit": share} for row in counts["cohort"]], counts)
        assert (f"fits {share:.0%} of the authors" in " ".join(sentences)) == (share > 0.5)


def test_mentions_that_reach_hardly_anyone_measure_nothing_and_posts_can_be_asked_for_later(tmp_path):
    log = conversation(20, days=28)
    log["mentions"] = np.where(log.index % 200 == 199, log["addressees"].str[0], "stranger")
    log[["user_id", "timestamp", "mentions"]].to_csv(tmp_path / "log.csv", index=False)
    options = ["--tweets", tmp_path / "log.csv", "--output", output := tmp_path / "out", *OPTIONS]
    assert run(*options).startswith("Findings    Answers cannot be measured, because too few mentions reached")
    assert read_table(output, "posts").empty
    run(*options, "--set=output.posts=true")
    assert len(read_table(output, "posts")) == len(log)

    cohort, shares = read_table(output, "cohort"), read_table(output, "attribution")
    assert set(cohort["basis"]) == {"none"}
    assert (cohort["estimate"].isna() == (cohort["driver"] == "social")).all()
    assert (shares["share"].isna() == (shares["driver"] == "social")).all()
    np.testing.assert_allclose(shares.groupby("user_id")["share"].sum(), 1)
    for table, column in (("timing", "response_minutes"), ("pairs", "answers"), ("posts", "answer")):
        assert read_table(output, table)[column].count() == 0 < len(read_table(output, table))
