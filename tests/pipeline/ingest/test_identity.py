"""Histories in which the store or the reader must tell whether two things are the same."""

import json
import os

import numpy as np
import pandas as pd
import pytest

from compmech.storage.withdrawal import Comparison, superseded
from tests.support import COUNTS_ONLY, QUICKEST_ENGINE, command, manifest, try_run

MONDAY, PER_DAY = 1704067200, 30


def chat(days, name="c", per_day=PER_DAY, seed=0):
    """Ids count up from the first day of all, and about half of the posts reply to the one before."""
    rows = []
    for day in days:
        random = np.random.default_rng([seed, day])
        for number, second in enumerate(np.sort(random.choice(86400, per_day, replace=False)), day * per_day + 1):
            parent = f"{name}{number - 1}" if number > 1 and random.random() < 0.6 else None
            rows.append((f"{name}{number}", f"u{random.integers(6)}", MONDAY + 86400 * day + second, parent))
    return pd.DataFrame(rows, columns=["post_id", "user_id", "timestamp", "parent_id"])


def mentions_in(log):
    to = log["parent_id"].map(log.set_index("post_id")["user_id"])
    return int((to.notna() & (to != log["user_id"])).sum())


class Folder:
    engine = QUICKEST_ENGINE

    def __init__(self, path):
        self.logs, self.output, self.ticks = path / "logs", path / "out", 0
        self.logs.mkdir()

    def put(self, rows, name="export.csv"):
        (self.logs / name).write_text(rows if isinstance(rows, str) else rows.to_csv(index=False))
        self.ticks += 1
        os.utime(self.logs / name, (MONDAY + self.ticks,) * 2)
        return self

    def try_run(self, *options):
        return try_run("--tweets", self.logs, "--output", self.output, *COUNTS_ONLY, *options, engine=self.engine)

    def run(self, *options):
        """The number of posts, and the warnings."""
        answer = self.try_run(*options)
        assert answer.status == 0, answer.err
        self.counts, warnings = (manifest(self.output)[key] for key in ("counts", "warnings"))
        assert self.counts["records"] == sum(self.counts[key] for key in ("posts", "merged", "ignored", "rejected"))
        return self.counts["posts"], " ".join(text for text in warnings if "mention" not in text)

    def counted_both_ways(self):
        """By a run, and by `inspect`."""
        (posts, warnings), found = self.run(), json.loads(command("inspect", "--json", self.logs).out)
        assert [found[key] for key in ("used", "merged", "mentions")] == [
            posts,
            *map(self.counts.get, ("merged", "mentions")),
        ]
        assert " ".join(text for text in found["warnings"] if "mention" not in text) == warnings
        return posts, found["mentions"], warnings


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path)


@pytest.fixture(params=["ids", "times"])
def shaped(request):
    return lambda log: log if request.param == "ids" else log[["user_id", "timestamp"]]


def test_a_rolling_window_with_a_pinned_post_keeps_what_it_left_until_told_otherwise(folder, shaped):
    folder.put(shaped(chat(range(28)))).run()
    posts, warnings = folder.put(shaped(pd.concat([chat([0])[:1], chat(range(13, 42))]))).run()
    assert (posts, "389 post(s), which are kept" in warnings, "withdrawn" in warnings) == (1260, True, False)
    posts, warnings = folder.run("--set=input.overwritten=replace")
    assert (posts, folder.counts["files_parsed"], "replaces the" in warnings) == (871, 0, True)


def test_another_channel_at_the_same_path_is_no_correction_even_at_the_same_times(folder):
    folder.put(chat(range(28))).run()
    posts, warnings = folder.put(chat(range(28), "other")).run()
    assert (posts, "set input.overwritten=replace" in warnings) == (1680, True)


def test_files_that_begin_alike_are_not_the_same(folder):
    archive = chat(range(14), "archived" * 10)
    assert len(archive.to_csv()) > 2**16 * 0.9
    folder.put(pd.concat([archive, chat(range(14, 28), "x" * 99)]), "january.csv").run()
    (folder.logs / "january.csv").unlink()
    folder.put(pd.concat([archive, chat(range(14, 15), "x" * 99), chat(range(28, 57))]), "february.csv")
    assert folder.run() == (1710, "")


def test_a_correction_that_is_read_half_written_and_then_whole(folder, shaped):
    log = chat(range(42))
    corrected = shaped(log[log["user_id"] != log["user_id"][0]])
    folder.put(shaped(log)).run()
    text = corrected.to_csv(index=False)
    posts, warnings = folder.put(text[: len(text) // 2]).run()
    assert (len(corrected) < posts < len(log), "withdrawn" in warnings, "are kept" in warnings) == (True, True, True)
    n_left = posts - len(corrected)
    posts, warnings = folder.put(text).run()
    assert (posts, folder.counts["merged"]) == (len(corrected), 0)
    assert f"no longer holds {n_left} post(s), though it holds those around them" in warnings


def test_spark_itself_cuts_a_file_back_and_merges_shifted_copies(spark, folder):
    log, folder.engine = chat(range(14)), "spark"
    plain = chat(range(14), seed=1)[["user_id", "timestamp"]]
    folder.put(log).put(log.assign(timestamp=log["timestamp"] + 60), "again.csv").put(plain, "plain.csv").run()
    posts, warnings = folder.put(plain[100:].drop(200), "plain.csv").run()
    assert (posts, "no longer holds 1 post(s), though" in warnings) == (2 * len(log) - 1, True)


def test_what_is_too_short_to_study_is_stored_all_the_same(folder):
    for part in range(2):
        answer = folder.put(chat(range(3 * part, 3 * part + 3))).try_run()
        assert (answer.status, "too short" in answer.err) == (2, True)
    assert folder.put(chat(range(6, 9))).run() == (9 * PER_DAY, "")
    assert not (folder.output / "DELIVERED").exists()


def test_an_export_on_another_clock_counts_once_and_a_correction_of_the_clock_wins(folder):
    log = chat(range(28))
    later = log.assign(timestamp=log["timestamp"] + 3600)
    posts, mentions, warnings = folder.put(log).put(later, "again.csv").counted_both_ways()
    assert (posts, mentions, "840 posts are in several files" in warnings) == (840, mentions_in(log), True)
    assert folder.put(later).run() == (840, "")


def test_daily_files_whose_ids_begin_again_are_no_copies(folder):
    for day in range(12):
        folder.put(chat([0]).assign(timestamp=lambda log, day=day: log["timestamp"] + 86400 * day), f"{day}.csv")
    posts, mentions, warnings = folder.counted_both_ways()
    assert (posts, mentions, "count as different posts" in warnings) == (360, 12 * mentions_in(chat([0])), True)


@pytest.mark.parametrize("others", [{}, {"mentions": "u1"}])
def test_pages_of_a_chat_in_whole_minutes_are_told_apart_by_their_texts(folder, others):
    log = chat(range(14), per_day=20).loc[lambda rows: rows.index.repeat(3)].reset_index()
    log = log.assign(timestamp=log["timestamp"] // 60 * 60, text=log.index.astype(str) + " words", **others)
    for start in range(0, len(log), 100):
        folder.put(log[start : start + 105][["user_id", "timestamp", "text", *others]], f"{start}.csv")
    assert folder.counted_both_ways()[0] == len(log)
    assert folder.counts["merged"] == 8 * 5


@pytest.mark.parametrize(("column", "seed"), [("chat", 1), ("chat", 0), ("group", 1), ("topic_id", 1)])
def test_one_table_of_two_chats_whose_ids_overlap(folder, column, seed):
    first, second = chat(range(28), ""), chat(range(10, 38), "", seed=seed)
    second["timestamp"] += 7
    folder.put(pd.concat([first.assign(**{column: "a"}), second.assign(**{column: "b"})]))
    assert folder.counted_both_ways() == (1680, mentions_in(first) + mentions_in(second), "")


def test_one_channel_that_is_cut_into_two_files(folder):
    log = chat(range(42), "").assign(channel="general")
    log.loc[600:, "parent_id"] = (log.index[600:] - 599).astype(str)
    assert folder.put(log[:600], "1.csv").put(log[600:], "2.csv").counted_both_ways() == (1260, mentions_in(log), "")


def test_a_post_may_mention_twenty_thousand_names(folder):
    log = chat(range(100)).assign(text="hello")
    log.loc[5, "text"] = " ".join(f"@Someone{number}" for number in range(20_000))
    assert folder.put(log).counted_both_ways()[:2] == (3000, 20_000 + mentions_in(log))


def cut(old, added_later):
    """In `old`, H is a post that the new version holds and m one that it lacks. Gives the withdrawn places."""
    marks = np.array([*old, *"+" * added_later])
    seconds, none = np.arange(len(marks)), np.zeros(len(marks), int)
    span = superseded(Comparison(seconds, seconds, 1 * (marks == "H"), 1 * (marks == "m"), none, 1 * (marks == "+")))
    return [place for place, mark in enumerate(old) if mark == "m" and place in span]


@pytest.mark.parametrize(
    ("old", "added_later", "withdrawn"),
    [
        ("mm" + "H" * 99, 5, []),  # the window has moved on a little
        ("mHHm" + "H" * 99, 5, []),
        ("H" * 99 + "m" * 30, 0, []),  # half written
        ("H" * 50 + "m" * 30 + "H" * 50, 0, [*range(50, 80)]),
        ("m" + "H" * 50 + "m" + "H" * 50 + "m", 0, [0, 51, 102]),
        ("m" * 30 + "H" * 50 + "m" + "H" * 50, 9, [80]),
        ("mmH" * 50, 0, []),
    ],
)
def test_posts_are_withdrawn_only_where_most_around_them_are_held(old, added_later, withdrawn):
    assert cut(old, added_later) == withdrawn


@pytest.mark.parametrize("share", [0.05, 0.2, 0.3])
def test_old_posts_that_stay_in_a_window_withdraw_none_around_them(share):
    random = np.random.default_rng(0)
    windows = ("".join(random.choice(["H", "m"], 400, p=[share, 1 - share])) + "H" * 450 for _ in range(100))
    assert [old for old in windows if cut(old, 400)] == []
