"""The span, the split and outages, from a log's volume alone."""

import math
from datetime import UTC, date, datetime

import numpy as np
import pandas as pd
import pytest

from compmech import InputError
from compmech.config import configure
from compmech.pipeline.calendar.days import StudyCalendar, plan_calendar

MONDAY = int(pd.Timestamp("2024-01-01").timestamp()) // 600
DAY = 144


def plan(volume, strays=(), **calendar):
    counts = {MONDAY + slot: n for slot, n in enumerate(volume) if n} | dict.fromkeys(strays, 1)
    slots = np.array(sorted(counts))
    return plan_calendar(slots, np.array([counts[slot] for slot in slots]), configure({"calendar": calendar}))


def cohort_volume(users_per_slot, office=False, seed=0):
    """By New York's clock, so that the routine moves in UTC when the clocks change."""
    local = pd.date_range("2024-01-01", periods=308 * DAY, freq="10min", tz="UTC").tz_convert("America/New_York")
    awake = (
        ((local.hour >= 9) & (local.hour < 17) & (local.weekday < 5)) if office else np.where(local.hour >= 8, 1, 0.05)
    )
    return np.random.default_rng(seed).poisson(users_per_slot * awake)


def test_the_papers_split():
    assert plan(np.ones(308 * DAY, int)).split("UTC")[:4] == ([], 196, 196, 112)


def test_unfinished_days_are_not_read_as_silence():
    volume = np.ones(20 * DAY + 21 * 6, int)  # ends at 21:00
    volume[:60] = 0  # begins at 10:00
    calendar = plan(volume)
    assert (calendar.start, calendar.end) == (date(2024, 1, 2), date(2024, 1, 20))
    assert plan(volume[: 19 * DAY + 23 * 6]).split("America/Los_Angeles").skipped_days == [18]


def test_stray_times_do_not_stretch_the_calendar():
    calendar = plan(np.ones(30 * DAY, int), strays=[0, 4_070_908_800 // 600, MONDAY + 90 * DAY])
    assert (calendar.start, calendar.n_days, calendar.outages) == (date(2024, 1, 1), 30, [])
    assert "3 post(s) lie far" in calendar.warnings[0]


def test_the_window_rolls():
    assert plan(np.ones(100 * DAY, int), weeks=4).start == date(2024, 3, 13)


def test_listed_outages_cost_the_days_whose_window_they_touch():
    outages = [
        ["2024-01-03T22:00Z", "2024-01-04T09:00Z"],
        "2024-01-05T21:59/2024-01-05T23:00",
        ["2024-01-10", "2024-01-11"],
    ]
    calendar = plan(np.ones(47 * DAY, int), outages=outages)
    assert calendar.split("UTC")[:4] == ([4, 9, 10], 31, 28, 16)
    assert calendar.split("Asia/Tokyo").skipped_days == [3, 9, 10]


@pytest.mark.parametrize("left", [0, 0.05])
@pytest.mark.parametrize("office", [False, True])
def test_planted_outages_are_found(office, left):
    volume = cohort_volume(8, office)
    for start, length in ((30 * DAY + 15 * 6 + 2, 36), (99 * DAY, 3 * DAY), (150 * DAY, 40 * DAY)):
        volume[start : start + length] = np.random.default_rng(0).binomial(
            volume[start : start + length], left * (length < 5 * DAY)
        )
    skipped = set(plan(volume, start="2024-01-01").split("UTC").skipped_days)
    assert (
        {30, 99, 100, 101, *(day for day in range(150, 190) if day % 7 < 5)}
        <= skipped
        <= {30, 99, 100, 101, *range(150, 190)}
    )


@pytest.mark.parametrize("users_per_slot", [0.05, 1, 10, 1000])
@pytest.mark.parametrize("office", [False, True])
def test_nights_weekends_and_clock_changes_are_not_outages(users_per_slot, office):
    assert plan(cohort_volume(users_per_slot, office)).outages == []


def test_a_log_too_small_to_tell_has_no_outage():
    volume = cohort_volume(0.05)
    volume[99 * DAY : 102 * DAY] = 0
    assert plan(volume).outages == []


@pytest.mark.parametrize(("days", "calendar"), [(7, {}), (0.2, {}), (30, {"start": "2025-01-01", "end": "2025-06-01"})])
def test_too_short_a_span(days, calendar):
    with pytest.raises(InputError, match=r"too short.*at least 8 whole days"):
        plan(np.ones(int(days * DAY), int), **calendar)


def test_clocks_change_by_tzdata_at_the_very_minute():
    calendar = StudyCalendar(date(2010, 3, 1), 28, (0, 0), (-math.inf, math.inf), [], [], [], configure())
    before, after = calendar.spans("America/St_Johns")  # then at one minute past local midnight
    assert before.ends == after.begins == datetime(2010, 3, 14, 3, 31, tzinfo=UTC).timestamp() // 60
    assert after.shift - before.shift == 60
