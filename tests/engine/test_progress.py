"""A long stage keeps talking: with a bar in a terminal, and in plain lines in a log."""

import io
import threading

import pytest

from compmech.engine import progress, workers
from compmech.engine.engines import Sail


class Screen(io.StringIO):
    def __init__(self, is_terminal, awaited):
        super().__init__()
        self.isatty, self.awaited, self.has_shown = lambda: is_terminal, awaited, threading.Event()

    def write(self, text):
        if self.awaited in text:
            self.has_shown.set()
        return super().write(text)


@pytest.mark.parametrize(
    ("is_terminal", "awaited"), [(True, "Fitting:  25%|"), (False, "s, 1 of 4 buckets of authors done")]
)
def test_a_stage_shows_how_far_it_is(monkeypatch, is_terminal, awaited):
    monkeypatch.setattr(progress, "_SECONDS_BETWEEN_LOG_LINES", 0.01)
    monkeypatch.setattr(workers, "_calls_done", [None] * 7)
    screen = Screen(is_terminal, awaited)
    with progress.Progress(Sail(), screen).stage("fit", "Fitting", buckets=4):
        workers._calls_done.append(None)
        assert screen.has_shown.wait(60)
    assert ("\r" in screen.getvalue()) == is_terminal
