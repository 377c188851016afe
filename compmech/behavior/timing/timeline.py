"""The minutes in which an author's posts could be seen, with their zone's offset in each."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from compmech.offsets import offset_at, steady_stretches

DAY, WEEK = 1440, 10080
_ZONES_APART = 2**32  # minutes, which is beyond any calendar


class Timeline(NamedTuple):
    """[stretch]: spans of UTC minutes since 1970, each with one offset from UTC and no outage."""

    starts: np.ndarray
    ends: np.ndarray
    offsets: np.ndarray


class Window(NamedTuple):
    """The calendar in one zone."""

    timeline: Timeline
    test_begins: int  # the first minute of the test days


class Timelines(NamedTuple):
    """Those of several authors. Authors of one zone share its stretches."""

    stretches: Timeline
    edges: np.ndarray  # each stretch's start and end; the zones are set apart, so that one search serves them all
    first: np.ndarray  # [author]: their stretches are first:stop
    stop: np.ndarray
    test_begins: np.ndarray  # [author]
    ends: np.ndarray  # [author]: the minute up to which they are followed


def timeline_of(zone: str, begins: int, ends: int, outages: Iterable[tuple[int, int]] = ()) -> Timeline:
    """From `begins` to `ends` in UTC minutes, without the `outages`, which are in epoch seconds."""
    stretches = [(start, min(end, ends)) for start, end in steady_stretches(zone, begins, (ends - begins) // DAY + 1)]
    for down, up in outages:
        before, after = down // 60, -(-up // 60)
        pieces = (piece for start, end in stretches for piece in ((start, min(end, before)), (max(start, after), end)))
        stretches = [(start, end) for start, end in pieces if start < end]
    rows = [(start, end, offset_at(zone, start)) for start, end in stretches if start < end]
    return Timeline(*np.array(rows, np.int64).reshape(-1, 3).T.copy())


def timelines_of(windows: Sequence[Window], places: np.ndarray) -> Timelines:
    """Author i has `windows[places[i]]`."""
    stretches = Timeline(*(np.concatenate(edges) for edges in zip(*(one.timeline for one in windows), strict=True)))
    bounds = np.cumsum([0, *(len(one.timeline.ends) for one in windows)])
    test_begins = np.array([one.test_begins for one in windows], np.int64)
    first, stop = bounds[places], bounds[places + 1]
    edges = np.column_stack([stretches.starts, stretches.ends])
    edges += _ZONES_APART * np.repeat(bounds[:-1], np.diff(bounds))[:, None]
    return Timelines(stretches, edges.ravel(), first, stop, test_begins[places], stretches.ends[stop - 1])


def minutes_before(timelines: Timelines, authors: np.ndarray, minutes: np.ndarray) -> np.ndarray:
    """How much of `authors[i]`'s timeline lies before `minutes[i]`."""
    totals = np.append(0, np.cumsum(timelines.stretches.ends - timelines.stretches.starts))
    so_far = np.interp(_among_edges(timelines, authors, minutes), timelines.edges, np.repeat(totals, 2)[1:-1])
    return np.asarray(so_far.round().astype(np.int64) - totals[timelines.first[authors]])


def is_seen(timelines: Timelines, authors: np.ndarray, minutes: np.ndarray) -> np.ndarray:
    """Whether `minutes[i]` is on `authors[i]`'s timeline."""
    return np.searchsorted(timelines.edges, _among_edges(timelines, authors, minutes), "right") % 2 == 1


def _among_edges(timelines: Timelines, authors: np.ndarray, minutes: np.ndarray) -> np.ndarray:
    return np.asarray((_ZONES_APART * timelines.first)[authors] + minutes.clip(-_ZONES_APART // 4, _ZONES_APART // 2))
