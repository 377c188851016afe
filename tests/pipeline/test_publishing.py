"""Locks, and a write that fails. Killed processes are in tests/slow."""

import json
import os
import shutil
import subprocess
import time

import pytest

from compmech import RunError
from compmech.engine.local import LocalStorage
from compmech.storage import lock
from compmech.storage.manifest import new_run_id
from compmech.system import process_space
from tests.support import assert_same_tables, run, snapshot, try_run


@pytest.fixture
def new_lock(tmp_path):
    return lambda timeout=60: lock.Lock(LocalStorage(), f"file:{tmp_path}", new_run_id(), timeout)


def test_a_second_run_stops_while_the_first_renews_its_lock(new_lock, cohort, tmp_path):
    with new_lock(timeout=3):
        time.sleep(4)
        answer = try_run(*cohort.options, "--output", tmp_path)
        assert (answer.status, "Another run" in answer.err) == (1, True)
    assert snapshot(tmp_path) == {}


def test_a_dead_runs_lock_does_not_block(new_lock, tmp_path):
    finished = subprocess.Popen(["true"])
    finished.wait()
    (tmp_path / "locks").mkdir()
    (claim := tmp_path / "locks" / new_run_id()).write_text(
        json.dumps({"space": process_space(), "pid": finished.pid, "timeout": 60})
    )
    with new_lock():
        assert not claim.exists()

    claim.write_text(json.dumps({"space": "another host", "pid": finished.pid, "timeout": 60}))
    with pytest.raises(RunError, match="Another run"), new_lock():
        pytest.fail("entered")
    os.utime(claim, (time.time() - 61,) * 2)
    with new_lock():
        assert not claim.exists()


def fill_the_disk(monkeypatch):
    """On a full disk a file can still be made or emptied, but not written to."""
    write = LocalStorage.write

    def write_nothing(self, path, content):
        write(self, path, b"")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(LocalStorage, "write", write_nothing)


def test_a_full_disk_leaves_no_claim(new_lock, tmp_path, monkeypatch):
    fill_the_disk(monkeypatch)
    with pytest.raises(OSError, match="No space"), new_lock():
        pytest.fail("entered")
    assert snapshot(tmp_path) == {}


def test_a_full_disk_does_not_empty_a_claim(new_lock, tmp_path, monkeypatch):
    with new_lock() as held:
        before = snapshot(tmp_path)
        fill_the_disk(monkeypatch)
        with pytest.raises(OSError, match="No space"):
            held.confirm()
        assert snapshot(tmp_path) == before


@pytest.mark.parametrize("content", ["", '{"space": "a ho'])
def test_an_unfinished_claim_does_not_block(new_lock, tmp_path, monkeypatch, content):
    monkeypatch.setattr(lock, "_SECONDS_TO_FINISH_A_CLAIM", 0)
    (tmp_path / "locks").mkdir()
    (claim := tmp_path / "locks" / new_run_id()).write_text(content)
    with new_lock():
        assert not claim.exists()


def test_a_run_that_was_replaced_does_not_publish(new_lock, tmp_path):
    with new_lock() as stalled:
        shutil.rmtree(tmp_path / "locks")
        with pytest.raises(RunError, match="published nothing"):
            stalled.confirm()


def test_a_write_that_fails_leaves_the_last_result(cohort, studied, tmp_path, monkeypatch):
    shutil.copytree(studied, output := tmp_path / "out")
    before, write = snapshot(output), LocalStorage.write

    def full_disk(self, path, content):
        write(self, path, content[:5] if "LATEST" in path else content)
        if "LATEST" in path:
            raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(LocalStorage, "write", full_disk)
        answer = try_run(*cohort.options, "--output", output, "--rebuild")
    assert (answer.status, "No space left" in answer.err) == (1, True)
    assert snapshot(output) == before
    run(*cohort.options, "--output", output, "--rebuild")
    assert_same_tables(output, studied)
