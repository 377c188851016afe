"""An author's `timing.excerpt`, laid out in rows of equal length, like the lines of a text."""

from collections.abc import Mapping, Sequence
from datetime import UTC
from typing import Any, NamedTuple

import numpy as np

from compmech.offsets import moment_at
from compmech.report import words
from compmech.report.formats import duration
from compmech.report.view.rows import among
from compmech.report.view.study import basis_of_run
from compmech.storage.results import StoredRun

_ROW_MINUTES = (4, 12, 20, 60, 120, 240, 720, 1440)  # each divides a day
_MOST_ROWS, _QUARTERS = 8, 4
_ROOM = 0.012  # that a mark needs, as a share of its row


class TimelineRow(NamedTuple):
    label: str
    places: list[float]  # of its marks, in percent of its length
    kinds: list[str]


class AuthorTimeline(NamedTuple):
    rows: list[TimelineRow]
    ticks: list[str]  # evenly spaced along a row
    legend: Mapping[str, str]  # by kind of mark
    caption: str


def legend(basis: str) -> dict[str, str]:
    """By kind of mark."""
    sources = words.sources_on(basis)
    kinds = ["self", "background"] if basis == "none" else ["social", "self", "background"]
    return {"mention": "mentions of this author"} | {kind: sources[kind] for kind in kinds}


def timeline_of(excerpt: Sequence[Mapping[str, Any]] | None, zone: str, basis: str) -> AuthorTimeline | None:
    """None without an excerpt, as in a shared copy or the run of an earlier release."""
    if excerpt is None or not len(excerpt):
        return None
    local = np.array([moment_at(e["time"], zone).replace(tzinfo=UTC).timestamp() for e in excerpt])
    kinds = np.array([_kind(event) for event in excerpt])
    minutes = next((m for m in _ROW_MINUTES if len(set(local // (60 * m))) <= _MOST_ROWS), _ROW_MINUTES[-1])
    row_of, place = np.divmod(local / (60 * minutes), 1)

    rows = []
    for row in _busiest_rows(row_of, kinds != "mention"):
        start = moment_at(row * 60 * minutes)
        label = f"{start:%a} {start.day} {start:%b %Y}" + ("" if minutes == _ROW_MINUTES[-1] else f", {start:%H:%M}")
        within = np.flatnonzero(row_of == row)
        within = within[np.argsort(place[within], kind="stable")]  # a clock that is put back repeats an hour
        percents = np.round(100 * _apart(place[within]), 1)
        rows.append(TimelineRow(label, percents.tolist(), kinds[within].tolist()))
    return AuthorTimeline(rows, _ticks(minutes), legend(basis), _caption(minutes, zone))


def _kind(event: Mapping[str, Any]) -> str:
    """A mention, or for a post its likeliest source."""
    if event["is_mention"]:
        return "mention"
    answer, burst = (event[name] if (event[name] or 0) > 0 else 0 for name in ("answer", "burst"))  # null or NaN
    return max((1 - answer - burst, "background"), (burst, "self"), (answer, "social"))[1]


def _busiest_rows(row_of: np.ndarray, is_post: np.ndarray) -> np.ndarray:
    """Of the rows that hold anything, the consecutive ones with the most posts."""
    rows, index = np.unique(row_of, return_inverse=True)
    n_shown = min(len(rows), _MOST_ROWS)
    first = np.convolve(np.bincount(index, is_post), np.ones(n_shown), "valid").argmax()
    return rows[first : first + n_shown]


def _apart(places: np.ndarray) -> np.ndarray:
    """Ascending places from 0 to 1, moved right where they would overlap, and back where they would leave the row."""
    room = min(_ROOM, 1 / len(places))
    needed = room * np.arange(len(places))
    return np.minimum(np.maximum.accumulate(places - needed), 1 - needed[-1]) + needed


def _ticks(minutes: int) -> list[str]:
    if minutes == _ROW_MINUTES[-1]:
        return [f"{24 * i // _QUARTERS}:00" for i in range(_QUARTERS + 1)]
    length, unit = (minutes / 60, "h") if minutes > 60 else (minutes, "min")
    return ["0", *(f"+{length * i / _QUARTERS:g} {unit}" for i in range(1, _QUARTERS + 1))]


def _caption(minutes: int, zone: str) -> str:
    length = "a day" if minutes == _ROW_MINUTES[-1] else duration(minutes).replace(".0", "")
    return (
        f"From this author's busiest stretch, which need not be typical. Each row spans {length}, and empty rows are "
        f"left out. The time zone is {zone}. A post is drawn as the kind that it most likely is. Marks that would "
        "overlap are moved apart."
    )


def timelines_of(results: StoredRun, zones: Mapping[str, str]) -> dict[str, AuthorTimeline | None]:
    """By id, of the authors whose time zones are given."""
    rows, basis = (
        results.arrow("timing", among("user_id", zones), ["user_id", "excerpt"]),
        basis_of_run(results.manifest),
    )
    return {row["user_id"]: timeline_of(row["excerpt"], zones[row["user_id"]], basis) for row in rows.to_pylist()}
