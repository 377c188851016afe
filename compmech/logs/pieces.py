"""The units of reading: a Part is one file or member with its layout, and a Piece is a task's share of it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from compmech.logs.layout import ARCHIVES, Layout, Person


@dataclass
class Part:
    """A file, a member of an archive or a sheet, with what it needs to know of other files."""

    path: str
    layout: Layout
    members: dict[int, "Part"] = field(default_factory=dict)  # of an archive, by their place in it
    owner: Person = (None, None)  # of a personal archive
    listed: tuple[Person, ...] = ()  # by a side file: its format's `Roll`
    partitions: Mapping[str, str | None] = field(default_factory=dict)  # the columns that a table's files lack

    def leaves(self) -> list["Part"]:
        if self.layout.framing in ARCHIVES:
            return [leaf for member in self.members.values() for leaf in member.leaves()]
        return [self]


class Piece(NamedTuple):
    """What one task reads of one file: the records that begin in a range of its bytes."""

    file: int  # the id of its Source
    part: Part
    start: int
    end: int
    file_size: int

    @property
    def size(self) -> int:
        return self.end - self.start
