"""The crowd, a term of the background: how many other authors post in the same ten minutes, as they do at news."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from compmech.behavior.timing.timeline import DAY
from compmech.compiled import kernel_part, kernel_step

SLOT = 10  # minutes


class Crowd(NamedTuple):
    """In units that make its integral over an average day 1."""

    begins: float  # the first slot's minute
    totals: np.ndarray  # [slot + 1]: the integral up to the slot's start
    one_author: float  # what an author adds to a slot


NO_CROWD = Crowd(0.0, np.zeros(1), 0.0)


def crowd_of(slots: np.ndarray, authors: np.ndarray, span: range, outages: Iterable[tuple[int, int]] = ()) -> Crowd:
    """`authors[i]` posted in the slot numbered `slots[i]` since 1970. `span` is in minutes, and outages in seconds.

    One other person is a conversation and no crowd, so the first does not count.
    """
    first, n_slots = span.start // SLOT, len(span) // SLOT + 2
    is_within = (slots >= first) & (slots < first + n_slots)
    counts = np.bincount(slots[is_within] - first, np.maximum(authors[is_within] - 1, 0), n_slots)
    for down, up in outages:
        counts[max(-(-down // (60 * SLOT)) - first, 0) : max(up // (60 * SLOT) - first, 0)] = 0
    if not counts.any():
        return NO_CROWD
    one_author = len(span) / DAY / counts.sum()
    return Crowd(float(first * SLOT), one_author * np.append(0, np.cumsum(counts)), float(one_author))


@kernel_part
def own_slots(crowd: Crowd, posts: np.ndarray) -> np.ndarray:
    """The slots to which an author with posts at these moments adds, and so must be taken out of."""
    slots, n = np.zeros(len(posts), np.int64), 0
    for moment in posts:
        slot = int((moment - crowd.begins) // SLOT)
        is_counted = 0 <= slot < len(crowd.totals) - 1 and crowd.totals[slot + 1] > crowd.totals[slot]
        if is_counted and (n == 0 or slots[n - 1] != slot):
            slots[n], n = slot, n + 1
    return slots[:n]


@kernel_step
def crowd_until(crowd: Crowd, own: np.ndarray, moment: float, n_before: int) -> tuple[float, int]:
    """The integral, without the author whose slots are `own`; and how many of those are before the moment's slot.

    The search for that number starts at `n_before`, which is best the result of the last call.
    """
    place = min(max((moment - crowd.begins) / SLOT, 0.0), len(crowd.totals) - 1.0)
    slot = int(place)
    while n_before > 0 and own[n_before - 1] >= slot:
        n_before -= 1
    while n_before < len(own) and own[n_before] < slot:
        n_before += 1
    total = crowd.totals[slot] - crowd.one_author * n_before
    if place > slot:
        is_own = n_before < len(own) and own[n_before] == slot
        total += (place - slot) * (crowd.totals[slot + 1] - crowd.totals[slot] - crowd.one_author * is_own)
    return total, n_before
