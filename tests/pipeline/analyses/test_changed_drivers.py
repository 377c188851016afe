import numpy as np
import pandas as pd

from compmech import changes
from tests.support import run

START, DAY, N_DAYS = 1704067200, 86400, 60


def times_of(kind, random):
    if kind == "pauses":
        times = random.integers(3600, 3 * 3600, 12 * N_DAYS).cumsum()
    else:
        times = random.integers(N_DAYS * DAY, size=6 * N_DAYS)
    return START + (np.append(times, times + 600) if kind == "bursts" else times)


def test_bursts_that_turn_into_pauses_are_a_change_of_direction(tmp_path):
    kinds = {"flips": ("bursts", "pauses"), "stays": ("bursts", "bursts"), "stops": ("pauses", "chance")}
    settings = "models.fit=combined calendar.time_zone=UTC calendar.start=2024-01-01 calendar.end=2024-02-25"
    options = ["--output", tmp_path / "out", "--rebuild", *(f"--set={one}" for one in settings.split())]
    for turn in (0, 1):
        times = {author: times_of(both[turn], np.random.default_rng(0)) for author, both in kinds.items()}
        pd.Series(times, name="timestamp").explode().to_csv(tmp_path / "log.csv", index_label="user_id")
        summary = run("--tweets", tmp_path / "log.csv", *options)

    changed = changes(tmp_path / "out")
    assert changed.dtypes.tolist() == [object] * 5 + [bool]
    found = changed.query("name == 'self'")
    assert found[["user_id", "what", "before", "after"]].to_numpy().tolist() == [
        ["flips", "direction", False, True],
        ["stops", "driver", True, False],
    ]
    assert found["real"].iloc[0]
    assert "and 2 changed drivers" in summary
    assert f"0 and {changed[changed['real']]['user_id'].nunique()} look real" in summary
