"""The form that every kind of file has before validation: a row for each record, and a column for each meaning.

A *meaning* is what a column is used for, such as user_id, timestamp or parent_id, whatever the file calls it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from compmech.logs.arrow_helpers import TEXT, as_text, texts_of
from compmech.logs.rejects import Unused


class Chunk(NamedTuple):
    """Some whole records of one file, in whatever form its reader gathers them."""

    content: Any
    size: int  # roughly, in bytes


class Roster(NamedTuple):
    """What must be known of all the authors of a table, before any of its rows is validated."""

    authors: dict[str, str]  # for each of their names, in lower case, the id or handle that it stands for
    shared_ids: set[str]  # ids that go with several names, as a webhook's does
    are_full_names: bool  # whether most names have a space


@dataclass
class RawCells:
    chunk: np.ndarray  # for each row, the place of its chunk among those that were gathered
    columns: dict[str, pa.Array]
    raw: Callable[[int], str]  # gives a row as it was written; called only for rejected rows
    ignored: np.ndarray | bool = False
    problem: pa.Array | None = None  # why a row is rejected, if that is known already
    rosters: Sequence[Roster] = ()  # one for each chunk, if the layout calls for them

    def __len__(self) -> int:
        return len(self.chunk)

    def text(self, meaning: str) -> pa.Array:
        """The column of that meaning as text, or all null if there is none."""
        return as_text(self.columns[meaning]) if meaning in self.columns else pa.nulls(len(self), TEXT)


def chunk_of_each(contents: Sequence[Any]) -> np.ndarray:
    return np.repeat(np.arange(len(contents)), [len(content) for content in contents])


def problem_where(where: np.ndarray, reason: str) -> pa.Array | None:
    return pc.if_else(where, reason, None) if where.any() else None


def unused_cells(records: Sequence[Unused]) -> RawCells:
    reasons = [record.reason for record in records]
    ignored = np.array([reason is None for reason in reasons])
    return RawCells(np.arange(len(records)), {}, lambda row: records[row].raw, ignored, texts_of(reasons))
