"""The minutes in which a user's posts could be seen, with their zone's offset in each."""

from collections.abc import Iterable

import numpy as np

from compmech.behavior.timing.clock import DAY, Timeline
from compmech.offsets import offset_at, steady_stretches


def timeline_of(zone: str, begins: int, ends: int, outages: Iterable[tuple[int, int]] = ()) -> Timeline:
    """From `begins` to `ends` in UTC minutes, without the `outages`, which are in epoch seconds."""
    stretches = [(start, min(end, ends)) for start, end in steady_stretches(zone, begins, (ends - begins) // DAY + 1)]
    for down, up in outages:
        before, after = down // 60, -(-up // 60)
        pieces = (piece for start, end in stretches for piece in ((start, min(end, before)), (max(start, after), end)))
        stretches = [(start, end) for start, end in pieces if start < end]
    rows = [(start, end, offset_at(zone, start)) for start, end in stretches if start < end]
    return Timeline(*np.array(rows, np.int64).reshape(-1, 3).T.copy())
