"""Which posts of a file's earlier version were withdrawn, and which have merely left its window.

A post was withdrawn if the new version lacks it, but holds most of the posts around it. A half-written file that is
not in order of time can look like that; its posts come back once it is whole.
"""

from typing import NamedTuple

import numpy as np

from compmech.logs.events import EARLIEST, LATEST

ALWAYS = range(EARLIEST, LATEST + 1)
_FEW = 10  # posts at one end of a file: more that are missing there were cut off, and not picked out
_LEAST_MARGIN, _MARGIN = 20, 0.1  # in posts, and as a share: a window's edge is blurred by the old posts that it keeps
_LEAST_OVERLAP = 0.1  # the late arrivals in a rotated log are fewer


class Comparison(NamedTuple):
    """Two versions of a file, by ascending stretches of time. A stretch is one second, unless the files are large."""

    first: np.ndarray  # its first and last second with a post
    last: np.ndarray
    held: np.ndarray  # the posts that both have
    missing: np.ndarray  # those that only the old one has
    orphaned: np.ndarray  # those of these whose author has no post in the new one
    added: np.ndarray  # those that only the new one has

    def missing_in(self, seconds: range) -> int:
        return int(self.missing[(self.first >= seconds.start) & (self.last < seconds.stop)].sum())

    def overlaps(self) -> bool:
        """Whether the two cover some of the same time."""
        old, new = self.held + self.missing, self.held + self.added
        so_far = np.cumsum(old) / max(old.sum(), 1)
        return bool(new[(so_far > 0.1) & (so_far < 0.9)].sum() > _LEAST_OVERLAP * min(old.sum(), new.sum()))


def superseded(versions: Comparison) -> range:
    """The seconds in which the new version takes the old one's place."""
    old = versions.held + versions.missing
    start, stop = _where_most_are_held(versions.held - versions.missing)
    if start == stop:
        return range(0)
    before = np.append(0, np.cumsum(old))  # the old posts before each stretch
    has_moved_on = versions.added[np.flatnonzero(old)[-1] + 1 :].any()
    has_dropped_the_first = has_moved_on and versions.orphaned[:start].sum() < before[start]
    is_cut_before, is_cut_after = before[start] > _FEW or has_dropped_the_first, before[-1] - before[stop] > _FEW

    margin = max(_LEAST_MARGIN, _MARGIN * (before[stop] - before[start]))
    start = int(np.searchsorted(before, before[start] + margin * is_cut_before))
    stop = int(np.searchsorted(before, before[stop] - margin * is_cut_after, "right")) - 1
    if start >= stop:
        return range(0)
    is_corrected = versions.missing[start:stop].any()  # then the few that are missing at an end were withdrawn too
    return range(
        ALWAYS.start if is_corrected and not is_cut_before else int(versions.first[start]),
        ALWAYS.stop if is_corrected and not is_cut_after else int(versions.last[stop - 1]) + 1,
    )


def _where_most_are_held(surplus: np.ndarray) -> tuple[int, int]:
    """The bounds of the run with the greatest sum; of equals, the shortest."""
    sums = np.append(0, np.cumsum(surplus))
    stop = int(np.argmax(sums - np.minimum.accumulate(sums)))
    return stop - int(np.argmin(sums[stop::-1])), stop
