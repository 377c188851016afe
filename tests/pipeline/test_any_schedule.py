"""Whatever befalls the logs and the store, the tables are those of one run on all that was delivered.

The oracle is a plain set of posts. Set COMPMECH_SEED to try other histories.
"""

import contextlib
import gzip
import itertools
import json
import os
import random
import shutil
import tempfile
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import pytest
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule, run_state_machine_as_test

from compmech.pipeline.ingest.store import Store
from compmech.storage import fingerprints, store
from compmech.storage.output import OutputFolder
from tests.support import COUNTS_ONLY, assert_same_tables, manifest, run, try_run

MONDAY, KEPT_ROTATIONS, EXPORTED_DAYS = 1704067200, 2, 6
COLUMNS = {
    "times": ("user_id", "timestamp"),
    "addressees": ("user_id", "timestamp", "mentions"),
    "links": ("user_id", "timestamp", "post_id", "parent_id"),
    "texts": ("user_id", "timestamp", "text"),
    "chats": ("user_id", "timestamp", "post_id", "parent_id", "chat"),
}
HARMLESS_SETTINGS = ([], ["--set", "input.time_zone=Asia/Tokyo"], ["--set", "columns.user_id=user_id"])
BEFORE_STORING = [(Store, "_count_records"), (Store, "compact"), (OutputFolder, "note_delivered")]
AFTER_STORING = [(OutputFolder, "publish"), (OutputFolder, "_point_at")]
PICK = st.integers(0, 99)


class Killed(BaseException):
    pass


class Post(NamedTuple):
    timestamp: int
    chat: str
    post_id: str
    user_id: str
    parent_id: str
    mentions: str
    text: str


def posts_of(day, kind):
    """Two share their author and time, and some answer a post of the day before. Two chats have the same ids."""
    for chat in "xy" if kind == "chats" else "x":
        chance = random.Random(f"{day}{chat}")
        minutes = sorted(chance.sample(range(1440), 12))
        for number, minute in enumerate([*minutes, minutes[-1]]):
            author = "abc"[min(number, 11) % 3]
            parent = f"p{day - chance.randrange(2)}x{chance.randrange(number)}" if number else ""
            to = chance.choice(["", *"abc".replace(author, "")])
            text = f"say {number} @{to}" if to else f"say {number}"
            yield Post(MONDAY + 86400 * day + 60 * minute, chat, f"p{day}x{number}", author, parent, to, text)


def mentions_among(posts, kind):
    if "parent_id" not in COLUMNS[kind]:
        return sum(bool(post.mentions) for post in posts) * (kind != "times")
    authors = {(post.chat, post.post_id): post.user_id for post in posts}
    return sum(authors.get((post.chat, post.parent_id), post.user_id) != post.user_id for post in posts)


class Schedule(RuleBasedStateMachine):
    """`on_disk` has each file's posts, and `delivered` those that a run has stored."""

    def __init__(self):
        super().__init__()
        self.cleanup = contextlib.ExitStack()
        self.root = Path(self.cleanup.enter_context(tempfile.TemporaryDirectory()))
        self.logs, self.output = self.root / "logs", self.root / "out"
        self.logs.mkdir()
        self.on_disk, self.delivered, self.withdrawn = {}, set(), set()
        self.today = self.ticks = 0
        self.settings, self.is_damaged = [], False

    @initialize(kind=st.sampled_from(list(COLUMNS)), is_csv=st.booleans(), head=st.sampled_from([2**9, 2**16]))
    def begin(self, kind, is_csv, head):
        self.kind, self.is_csv = kind, is_csv
        self.cleanup.enter_context(mock.patch.object(fingerprints, "HEAD", head))
        self.cleanup.enter_context(mock.patch.object(store, "_MOST_PARTS", 2))
        self.write("log", self.new_days(10))
        self.run()

    def new_days(self, count):
        self.today += count
        return self.last_days(count)

    def last_days(self, count):
        days = range(self.today - count, self.today)
        return sorted({post for day in days for post in posts_of(day, self.kind)} - self.withdrawn)

    def may_cut(self, posts, place):
        """Without ids or texts, two posts of one author and time are told apart only within a file."""
        return self.kind not in ("times", "addressees") or posts[place - 1].timestamp != posts[place].timestamp

    def text_of(self, posts):
        posts = [{column: getattr(post, column) for column in COLUMNS[self.kind]} for post in posts]
        rows = [COLUMNS[self.kind], *(map(str, post.values()) for post in posts)]
        return "".join(f"{line}\n" for line in (map(",".join, rows) if self.is_csv else map(json.dumps, posts)))

    def write(self, name, posts):
        content = self.text_of(posts).encode()
        (self.logs / name).write_bytes(gzip.compress(content) if name.endswith(".gz") else content)
        self.ticks += 1
        os.utime(self.logs / name, (MONDAY + self.ticks,) * 2)
        self.on_disk[name] = posts

    def move(self, name, new_name):
        (self.logs / name).rename(self.logs / new_name)
        self.on_disk[new_name] = self.on_disk.pop(name)

    def remove(self, name):
        (self.logs / name).unlink()
        return self.on_disk.pop(name)

    def a_file(self, pick):
        return sorted(self.on_disk)[pick % len(self.on_disk)]

    @rule(count=st.integers(1, 4))
    def append(self, count):
        self.write("log", self.on_disk.get("log", []) + self.new_days(count))

    @rule(count=st.integers(1, 4), again=st.integers(0, 5))
    def deliver(self, count, again):
        self.write(f"delivery{self.ticks}", self.last_days(again) + self.new_days(count))

    @rule(count=st.integers(1, 4), size=st.integers(5, 14))
    def deliver_in_pages(self, count, size):
        posts = self.new_days(count)
        cuts = [0, *(place for place in range(size, len(posts), size) if self.may_cut(posts, place)), len(posts)]
        for start, stop in itertools.pairwise(cuts):
            self.write(f"page{self.ticks}", posts[start:stop])

    @rule(count=st.integers(1, 8), n_old=st.integers(0, 3), pick=PICK, is_read_early=st.booleans())
    def export_the_latest_days(self, count, n_old, pick, is_read_early):
        earlier = self.on_disk.get("export", [])
        self.new_days(count)
        posts = sorted({*random.Random(pick).sample(earlier, min(n_old, len(earlier))), *self.last_days(EXPORTED_DAYS)})
        if is_read_early:
            self.run_while_writing("export", posts, pick)
        self.write("export", posts)
        self.run()

    @rule(pick=PICK, is_read_early=st.booleans())
    def correct_a_file(self, pick, is_read_early):
        self.write(name := f"corrected{self.ticks}", posts := self.new_days(5))
        self.run()
        self.withdrawn.update(random.Random(pick).sample([post for post in posts[5:-5] if post.post_id[-2] == "x"], 4))
        self.delivered -= self.withdrawn
        posts = [post for post in posts if post not in self.withdrawn]
        if is_read_early:
            self.run_while_writing(name, posts, pick)
        self.write(name, posts)
        self.run()

    def run_while_writing(self, name, posts, pick):
        text = self.text_of(posts)
        (self.logs / name).write_text(text[: len(text) * (10 + pick) // 110])
        assert (answer := self.try_run()).status == 0, answer.err

    @precondition(lambda self: "log" in self.on_disk)
    @rule(by_copying=st.booleans(), suffix=st.sampled_from(["", ".gz"]), count=st.integers(0, 3))
    def rotate(self, by_copying, suffix, count):
        for number in range(KEPT_ROTATIONS, 0, -1):
            for name in {f"log.{number}", f"log.{number}.gz"} & self.on_disk.keys():
                if number == KEPT_ROTATIONS:
                    self.remove(name)
                else:
                    self.move(name, name.replace(str(number), str(number + 1)))
        if by_copying or suffix:
            self.write(f"log.1{suffix}", self.on_disk["log"])
        else:
            self.move("log", "log.1")
        self.write("log", self.new_days(count))

    @precondition(lambda self: self.on_disk)
    @rule(pick=PICK, action=st.sampled_from(["delete", "rename", "compress", "touch"]))
    def handle_a_file(self, pick, action):
        name = self.a_file(pick)
        if action == "rename":
            self.ticks += 1
            self.move(name, f"old{self.ticks}{'.gz' * name.endswith('.gz')}")
        elif action == "delete":
            self.remove(name)
        else:
            self.write(f"packed{self.ticks}.gz" if action == "compress" else name, self.remove(name))

    @rule(chosen=st.sampled_from(HARMLESS_SETTINGS))
    def change_settings(self, chosen):
        self.settings = chosen

    @rule(pick=PICK, harm=st.sampled_from(["delete", "cut", "flip", "copy"]))
    def damage_the_store(self, pick, harm):
        paths = [
            path for part in manifest(self.output)["store"] for path in self.output.glob(f"store/{part}/*.parquet")
        ]
        if not paths:
            return
        path = sorted(paths, key=lambda one: one.stat().st_size)[pick % len(paths)]
        content = bytearray(path.read_bytes())
        self.is_damaged |= harm != "copy"
        if harm == "delete":
            path.unlink()
        elif harm == "copy":
            path.with_name("copy of it.parquet").write_bytes(content)
        elif content:
            content[len(content) * pick // 100] ^= 1
            path.write_bytes(content if harm == "flip" else content[: len(content) * pick // 100])

    @precondition(lambda self: not self.is_damaged)
    @rule(step=st.sampled_from(BEFORE_STORING + AFTER_STORING))
    def run_and_be_killed(self, step):
        no_tidying = mock.patch.object(OutputFolder, "prune")
        with mock.patch.object(*step, side_effect=Killed) as killer, no_tidying, contextlib.suppress(Killed):
            self.try_run()
        if step in AFTER_STORING or not killer.called:
            self.delivered.update(*self.on_disk.values())

    @precondition(lambda self: not self.is_damaged)
    @rule()
    def run_and_be_refused(self):
        assert "too short" in self.try_run("--set", "calendar.start=2030-01-01").err
        self.delivered.update(*self.on_disk.values())

    def try_run(self, *flags):
        return try_run("--tweets", self.logs, "--output", self.output, *COUNTS_ONLY, *self.settings, *flags)

    @rule()
    def run(self):
        answer = self.try_run()
        if "cannot be parsed again:" in answer.err:
            assert (answer.status, self.is_damaged) == (2, True)
            self.write(f"restored{self.ticks}", sorted(self.delivered))
            answer = self.try_run("--rebuild")
        assert answer.status == 0, answer.err
        self.delivered, self.is_damaged = self.delivered.union(*self.on_disk.values()), False
        counts = manifest(self.output)["counts"]
        assert (counts["posts"], counts["mentions"]) == (len(self.delivered), mentions_among(self.delivered, self.kind))
        assert counts["records"] == counts["posts"] + counts["merged"] + counts["ignored"] + counts["rejected"]

    @rule(count=st.integers(0, 2), suffix=st.sampled_from(["", ".gz"]))
    def pass_a_night(self, count, suffix):
        """The usual order, which chance alone would seldom repeat."""
        self.append(1)
        self.rotate(False, suffix, count)
        self.run()

    def teardown(self):
        with self.cleanup:
            if self.delivered:
                self.run()
                shutil.rmtree(self.logs)
                (whole := self.root / "whole").write_text(self.text_of(sorted(self.delivered)))
                run("--tweets", whole, "--output", self.root / "scratch", *COUNTS_ONLY)
                assert_same_tables(self.output, self.root / "scratch")


@pytest.mark.parametrize(("examples", "steps"), [(3, 6), pytest.param(20, 15, marks=pytest.mark.slow)])
def test_any_sequence_ends_in_the_tables_of_one_run_or_a_clear_error(examples, steps):
    chosen = settings(
        max_examples=examples,
        stateful_step_count=steps,
        deadline=None,
        database=None,
        phases=[Phase.generate],  # a step takes seconds, which is too long for shrinking
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(seed(os.environ.get("COMPMECH_SEED", examples))(Schedule), settings=chosen)
