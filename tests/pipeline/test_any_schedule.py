"""Whatever befalls the logs and the store, the tables are those of one run on all that was delivered."""

import contextlib
import gzip
import json
import os
import random
import shutil
import tempfile
from pathlib import Path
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
}
HARMLESS_SETTINGS = ([], ["--set", "input.time_zone=Asia/Tokyo"], ["--set", "columns.user_id=user_id"])
STEPS_OF_A_RUN = [(Store, "_count_records"), (Store, "compact"), (OutputFolder, "publish"), (OutputFolder, "_point_at")]
PICK = st.integers(0, 99)


class Killed(BaseException):
    pass


def posts_of(day):
    """Two share their author and second, and some answer a post of the day before."""
    chance = random.Random(day)
    seconds = sorted(chance.sample(range(86400), 12))
    for number, second in enumerate([*seconds, seconds[-1]]):
        author = "abc"[min(number, 11) % 3]
        yield {
            "user_id": author,
            "timestamp": MONDAY + 86400 * day + second,
            "mentions": chance.choice(["", *"abc".replace(author, "")]),
            "post_id": f"p{day}x{number}",
            "parent_id": f"p{day - chance.randrange(2)}x{chance.randrange(number)}" if number else "",
        }


class Schedule(RuleBasedStateMachine):
    """Files hold whole days. `on_disk` has each file's, and `delivered` those that a finished run has seen."""

    def __init__(self):
        super().__init__()
        self.cleanup = contextlib.ExitStack()
        self.root = Path(self.cleanup.enter_context(tempfile.TemporaryDirectory()))
        self.logs, self.output = self.root / "logs", self.root / "out"
        self.logs.mkdir()
        self.on_disk, self.delivered = {}, set()
        self.today = self.ticks = 0
        self.settings, self.is_damaged = [], False

    @initialize(kind=st.sampled_from(list(COLUMNS)), is_csv=st.booleans(), head=st.sampled_from([2**9, 2**16]))
    def begin(self, kind, is_csv, head):
        self.columns, self.is_csv = COLUMNS[kind], is_csv
        self.cleanup.enter_context(mock.patch.object(fingerprints, "HEAD", head))
        self.cleanup.enter_context(mock.patch.object(store, "_MOST_PARTS", 2))
        self.write("log", self.new_days(10))
        self.run()

    def new_days(self, count):
        self.today += count
        return list(range(self.today - count, self.today))

    def text_of(self, days):
        posts = [{column: post[column] for column in self.columns} for day in days for post in posts_of(day)]
        rows = [self.columns, *(map(str, post.values()) for post in posts)]
        return "".join(f"{line}\n" for line in (map(",".join, rows) if self.is_csv else map(json.dumps, posts)))

    def write(self, name, days):
        content = self.text_of(days).encode()
        (self.logs / name).write_bytes(gzip.compress(content) if name.endswith(".gz") else content)
        self.ticks += 1
        os.utime(self.logs / name, (MONDAY + self.ticks,) * 2)
        self.on_disk[name] = days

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
        self.write(f"delivery{self.ticks}", [*range(self.today - again, self.today), *self.new_days(count)])

    @rule(count=st.integers(1, 8))
    def export_the_latest_days(self, count):
        self.new_days(count)
        self.write("export", list(range(self.today - EXPORTED_DAYS, self.today)))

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

    @rule(step=st.sampled_from(STEPS_OF_A_RUN))
    def run_and_be_killed(self, step):
        no_tidying = mock.patch.object(OutputFolder, "prune")
        with mock.patch.object(*step, side_effect=Killed), no_tidying, contextlib.suppress(Killed):
            self.try_run()

    def try_run(self, *flags):
        return try_run("--tweets", self.logs, "--output", self.output, *COUNTS_ONLY, *self.settings, *flags)

    @rule()
    def run(self):
        existing = {day for days in self.on_disk.values() for day in days}
        answer = self.try_run()
        if "cannot be parsed again:" in answer.err:
            assert (answer.status, self.is_damaged) == (2, True)
            self.write(f"restored{self.ticks}", sorted(self.delivered))
            answer = self.try_run("--rebuild")
        assert answer.status == 0, answer.err
        self.delivered, self.is_damaged = self.delivered | existing, False
        assert manifest(self.output)["counts"]["posts"] == sum(len(list(posts_of(day))) for day in self.delivered)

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


@pytest.mark.parametrize(("examples", "steps"), [(2, 10), pytest.param(20, 25, marks=pytest.mark.slow)])
def test_any_sequence_ends_in_the_tables_of_one_run_or_a_clear_error(examples, steps):
    chosen = settings(
        max_examples=examples,
        stateful_step_count=steps,
        deadline=None,
        database=None,
        phases=[Phase.generate],  # a step takes seconds, which is too long for shrinking
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(seed(examples)(Schedule), settings=chosen)
