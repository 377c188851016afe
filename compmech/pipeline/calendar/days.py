"""Which days the study uses: the span of the log, outages, and each time zone's split into training and test."""

from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple

import numpy as np

from compmech.config import Config
from compmech.errors import InputError
from compmech.logs.fields.times import iso
from compmech.offsets import instant, moment_at, offset_at, steady_stretches
from compmech.pipeline.calendar.outages import SLOT_SECONDS, find_outages
from compmech.storage.manifest import CalendarFacts

_SLOTS_PER_DAY = 86400 // SLOT_SECONDS
_STRAY_GAP, _IMPLAUSIBLE_GAP = 14 * _SLOTS_PER_DAY, 5 * 365 * _SLOTS_PER_DAY
_STRAY_SHARE = 0.001
_LAST_SLOT = int(datetime(6000, 1, 1, tzinfo=UTC).timestamp()) // SLOT_SECONDS  # so that minutes fit 32 bits


class Split(NamedTuple):
    """One zone's days, counted from the calendar's start."""

    skipped_days: list[int]
    first_test_day: int
    train_days: int
    test_days: int
    test_begins: int  # epoch seconds


class Span(NamedTuple):
    """UTC minutes since 1970 that lie in usable days, and in which a zone's clocks do not change."""

    begins: int
    ends: int
    shift: int  # added to such a minute, it counts local minutes from the opening of the calendar's first day


@dataclass(frozen=True)
class StudyCalendar:
    start: date
    n_days: int
    logged: tuple[int, int]  # the epoch seconds from the log's first post to its last, but for strays
    covered: tuple[float, float]  # epoch seconds; a day's window must lie within
    outages: list[tuple[int, int]]
    daily_volume: list[int]
    warnings: list[str]
    config: Config
    _known_windows: dict[str, np.ndarray] = field(default_factory=dict, repr=False, compare=False)

    @property
    def first_midnight(self) -> int:
        """The start, in minutes since 1970 by the local clock."""
        return (self.start - date(1970, 1, 1)).days * 1440

    @property
    def end(self) -> date:
        return self.start + timedelta(self.n_days - 1)

    def midnight(self, day: int, zone: str) -> int:
        """The epoch second at which that day, counted from the start, begins in that zone."""
        return instant(self.start + timedelta(day), 0, zone)

    def _windows(self, zone: str) -> np.ndarray:
        if zone not in self._known_windows:
            days = (self.start + timedelta(day) for day in range(self.n_days))
            self._known_windows[zone] = np.array([_window(day, zone, self.config) for day in days])
        return self._known_windows[zone]

    def in_outage(self, zone: str) -> np.ndarray:
        windows, outages = self._windows(zone), np.array(self.outages).reshape(-1, 2)
        return np.asarray(((windows[:, :1] < outages[:, 1]) & (outages[:, 0] < windows[:, 1:])).any(axis=1))

    def split(self, zone: str) -> Split:
        opens, closes = self._windows(zone).T
        skipped = self.in_outage(zone) | (opens < self.covered[0]) | (closes > self.covered[1])
        usable = np.flatnonzero(~skipped)
        train_days = self.config.calendar.train_days(len(usable))
        first_test = int(usable[train_days]) if len(usable) else 0
        return Split(
            np.flatnonzero(skipped).tolist(), first_test, train_days, len(usable) - train_days, int(opens[first_test])
        )

    def checked_split(self, zone: str) -> Split:
        split = self.split(zone)
        if split.train_days < self.config.selection.folds:
            lost = f", less {len(split.skipped_days)} unfinished or in outages" if split.skipped_days else ""
            raise _too_short(f"{self.start} to {self.end} has {self.n_days} days{lost}", self.config)
        return split

    def spans(self, zone: str) -> list[Span]:
        opening = self.first_midnight + self.config.calendar.first_minute
        is_usable = ~np.isin(np.arange(self.n_days), self.split(zone).skipped_days)
        runs = np.flatnonzero(np.diff(is_usable, prepend=False, append=False)).reshape(-1, 2) * 1440
        spans = []
        for begins, ends in steady_stretches(zone, opening - 1440, self.n_days + 2):
            shift = offset_at(zone, begins) - opening
            spans += [Span(max(begins, low - shift), min(ends, high - shift), shift) for low, high in runs.tolist()]
        return [span for span in spans if span.begins < span.ends]

    def facts(self) -> CalendarFacts:
        zone = reference_zone(self.config)
        split = self.split(zone)
        return CalendarFacts(
            start=self.start.isoformat(),
            end=self.end.isoformat(),
            time_zone=zone,
            bins_per_day=self.config.calendar.bins_per_day,
            train_days=split.train_days,
            test_days=split.test_days,
            first_test_day=split.first_test_day,
            skipped_days=split.skipped_days,
            outages=[[str(iso(start)), str(iso(end))] for start, end in self.outages],
        )


def reference_zone(config: Config) -> str:
    """The zone in which the log's own days are counted."""
    return config.input.time_zone if config.calendar.time_zone == "infer" else config.calendar.time_zone


def _window(day: date, zone: str, config: Config) -> tuple[int, int]:
    first = config.calendar.first_minute
    return instant(day, first, zone), instant(day, first + config.calendar.window_minutes, zone)


def _too_short(found: str, config: Config) -> InputError:
    folds = config.selection.folds
    needed = next(days for days in range(folds, 10**9) if config.calendar.train_days(days) >= folds)
    return InputError(
        f"The span is too short: {found}, and the study needs at least {needed} whole days (months are better). "
        "Give a longer log, or run again when more has come. "
        "Or check calendar.start, calendar.end and calendar.outages."
    )


def _without_strays(slots: np.ndarray, counts: np.ndarray) -> slice:
    """Cut off a handful of times that lie far from all the rest, as a reset clock or a typing slip gives."""
    total, gaps = counts.sum(), np.diff(slots)
    before = np.cumsum(counts)[:-1]
    lighter = np.minimum(before, total - before)
    few = (lighter <= max(2, _STRAY_SHARE * total)) & (lighter < total / 4)
    cuts = np.flatnonzero((gaps > _IMPLAUSIBLE_GAP) | ((gaps > _STRAY_GAP) & few)) + 1
    middle = np.searchsorted(np.cumsum(counts), total / 2)
    return slice(max(cuts[cuts <= middle], default=0), min(cuts[cuts > middle], default=len(slots)))


def plan_calendar(slots: np.ndarray, counts: np.ndarray, config: Config) -> StudyCalendar:
    """`counts[i]` authors posted in the ten minutes numbered `slots[i]` from the epoch, in ascending order."""
    settings, zone, warnings = config.calendar, reference_zone(config), []
    kept = _without_strays(slots, counts)
    if strays := int(counts.sum() - counts[kept].sum()):
        warnings.append(f"{strays:,} post(s) lie far from all others in time, and do not set the calendar.")
    if not 0 < slots[kept][0] <= slots[kept][-1] < _LAST_SLOT:
        raise InputError("The log's times lie before 1970 or after 5999. Check them with `compmech inspect`.")
    first, last = int(slots[kept][0]) * SLOT_SECONDS, int(slots[kept][-1] + 1) * SLOT_SECONDS

    first_day, last_day = (moment_at(moment, zone).date() for moment in (first, last - 1))
    whole_start = first_day + timedelta(_window(first_day, zone, config)[0] < first)
    whole_end = last_day - timedelta(_window(last_day, zone, config)[1] > last)
    start, end = settings.start or whole_start, settings.end or whole_end
    if settings.weeks:
        start = max(start, end - timedelta(7 * settings.weeks - 1))
    if end < start or end < first_day or start > last_day:
        within = " and none is in the calendar" if settings.start or settings.end else ""
        raise _too_short(f"the posts run from {first_day} to {last_day}{within}", config)
    if (start < first_day or end > last_day) and settings.outages != "auto":
        warnings.append(
            f"The calendar reaches beyond the posts ({first_day} to {last_day}); those days count as silence."
        )

    # With a start or end from the settings, days beyond the log's first or last post count too.
    covered = (-np.inf if settings.start else first, np.inf if settings.end else last)
    n_days = (end - start).days + 1
    midnights = np.array([instant(start + timedelta(day), 0, zone) for day in range(n_days + 1)])
    outages = config.listed_outages()
    if settings.outages == "auto":
        low = min(first, _window(start, zone, config)[0] if settings.start else first) // SLOT_SECONDS
        high = max(last, _window(end, zone, config)[1] if settings.end else last) // SLOT_SECONDS
        outages = find_outages(np.bincount(slots[kept] - low, counts[kept], high - low), low)
        outages = [(a, b) for a, b in outages if b > midnights[0] - 86400 and a < midnights[-1] + 86400]
    daily = np.diff(np.append(0, np.cumsum(counts))[np.searchsorted(slots * SLOT_SECONDS, midnights)])
    calendar = StudyCalendar(start, n_days, (first, last), covered, outages, daily.tolist(), warnings, config)
    calendar.checked_split(zone)
    return calendar
