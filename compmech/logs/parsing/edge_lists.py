"""Edge lists with no header, as SNAP, KONECT and SocioPatterns publish them, with Unix times.

- A line is a post by its sender, and mentions its receiver. Comments start with `%` or `#`.
- It holds sender, receiver and time, with perhaps a weight or kind; or time, sender, receiver and up to two more.
- In a KONECT file marked `% bip`, the second column holds things, so there are no mentions. A weight of -1 removes an
  edge and is no post, unless the first line says that weights are signed or ratings.

Their columns are named by place, from 1; `last` is the last one.
"""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from compmech.logs.arrow_helpers import TEXT, mask
from compmech.logs.layout import Layout, Quirk
from compmech.logs.raw_cells import RawCells, problem_where

# For each place of the time: the sender's place, and how many fields a line may have.
SHAPES = {-1: (0, (3, 4)), 2: (0, (4, 5)), 0: (1, (3, 4, 5))}


def to_cells(texts: Sequence[str], layout: Layout) -> RawCells:
    by_chunk = pc.split_pattern(pa.array(texts, TEXT), "\n")
    lines = pc.ascii_trim_whitespace(by_chunk.flatten())
    is_record = mask(pc.not_equal(lines, ""))
    lines = lines.filter(is_record)
    rows = pc.split_pattern(lines, layout.delimiter) if layout.delimiter else pc.ascii_split_whitespace(lines)
    offsets = rows.offsets.to_numpy()
    sizes = np.diff(offsets)

    def column(place: int) -> pa.Array:
        indices = offsets[1:] - 1 if place < 0 else offsets[:-1] + place
        return rows.values.take(pa.array(indices, mask=sizes <= place))

    places = {meaning: -1 if name == "last" else int(name) - 1 for meaning, (name,) in layout.columns}
    ignored = mask(pc.starts_with(lines, "%")) | mask(pc.starts_with(lines, "#"))
    if Quirk.REMOVALS in layout.quirks:
        ignored = ignored | (mask(pc.equal(column(2), "-1")) & (sizes == 4))
    misshapen = ~ignored & ~np.isin(sizes, SHAPES[places["timestamp"]][1])
    return RawCells(
        chunk=pc.list_parent_indices(by_chunk).to_numpy()[is_record],
        columns={meaning: column(place) for meaning, place in places.items()},
        raw=lambda row: lines[row].as_py(),
        ignored=ignored,
        problem=problem_where(misshapen, "not sender, receiver, optional weight and time"),
    )
