"""How a file is to be read."""

from collections.abc import Callable, Sequence
from enum import Flag, auto
from typing import Any

import msgspec

Field = tuple[str, ...]  # a column's name, with the names of any objects around it
Values = Callable[[Field], Sequence[str]]  # a column's first values; an empty one for each that is missing
Person = tuple[Any, Any]  # an id and a handle, of which one may be None

ARCHIVES = ("zip", "tar", "xlsx")
COLUMNAR = ("Parquet", "Feather", "ORC")


class Quirk(Flag):
    NONE = 0
    SPLITTABLE = auto()  # a piece of it can be read without what comes before
    PROFILES = auto()  # a side file that describes users
    R_MISSING = auto()  # a bare NA is no value
    NUMERIC_IDS = auto()  # so NULL and nan are no ids
    X_IDS = auto()  # rtweet writes ids as x123
    CUT_IDS = auto()  # a spreadsheet kept 15 digits of each
    ADDRESSES = auto()  # the users are mail addresses, whose case means nothing
    SPACED_NAMES = auto()  # the users have names such as Tilda Marsh, so a space does not separate two
    SURNAMES_FIRST = auto()  # or such as Marsh, Tilda, so a comma does not either
    OWN_OFFSETS = auto()  # the offsets in the times are the users', not an exporter's
    UTC = auto()  # times are in UTC although they carry no offset
    MIDNIGHTS = auto()  # the times seem to be dates alone
    SEEMS_PLAIN = auto()  # the first records of a table in JSON have only a user and a time
    REDDIT = auto()  # its comments and submissions have ids of two kinds
    TAGGED_NAMES = auto()  # such as tilda#1234
    FULL_NAMES = auto()  # its texts may mention an author by a name with spaces
    SALUTATIONS = auto()  # its texts may begin with the name of the author addressed, as on IRC
    WEBHOOKS = auto()  # an id that goes with several names stands for several people
    DIRECT = auto()  # a chat of two, as its name says
    HAS_SENT = auto()  # a phone's messages, of which some are its owner's
    REMOVALS = auto()  # in an edge list, a weight of -1 takes an edge away


class Layout(msgspec.Struct, frozen=True):
    """Small files with equal layouts are converted together."""

    role: str  # tweets, mentions or users
    format: str  # one of config.FORMATS
    framing: str  # rows, edges, lines, documents, entries, or one of ARCHIVES or COLUMNAR
    compression: str | None = None
    encoding: str = "utf-8"
    delimiter: str | None = None  # None in an edge list: any run of blanks
    skip_lines: int = 0  # the header, and any title above it
    header: tuple[str, ...] = ()
    lists: tuple[Field, ...] = ()  # where the records are, if a JSON object wraps them
    nested: tuple[str, ...] = ()  # the keys under which a record of a table holds more records
    columns: tuple[tuple[str, Field], ...] = ()  # what each column in use means
    late_parents: tuple[str, ...] = ()  # keys under which later records in JSON may name a parent, as the first do not
    partitions: tuple[str, ...] = ()  # those of the columns that come from the names of folders
    quirks: Quirk = Quirk.NONE
    date_order: str | None = None  # dmy, mdy, serial, apple, or "undecided" until more of the file is seen
    warnings: tuple[str, ...] = ()  # warnings, each of which goes on from the file's name

    @property
    def stored_columns(self) -> dict[str, Field]:
        return {meaning: field for meaning, field in self.columns if field[0] not in self.partitions}

    @property
    def top_columns(self) -> list[str]:
        return sorted({field[0] for field in self.stored_columns.values()})

    def describe(self) -> str:
        framings = {"rows": f"separated by {self.delimiter!r}", "lines": "JSON Lines", "documents": "JSON"}
        details = [
            self.framing if self.framing in COLUMNAR else framings.get(self.framing, "text"),
            self.compression,
            self.encoding != "utf-8" and self.encoding,
            Quirk.PROFILES in self.quirks and "profiles only",
            len(self.lists) == 1 and f"records under {'.'.join(self.lists[0])!r}",
            self.date_order in ("dmy", "mdy", "serial") and f"dates as {self.date_order}",
            self.date_order == "apple" and "times counted from 2001",
            bool(self.nested) and f"more records under {' and '.join(map(repr, self.nested))}",
            *(f"{meaning} from {'.'.join(field)!r}" for meaning, field in self.columns),
        ]
        return f"{self.format} ({', '.join(detail for detail in details if isinstance(detail, str))})"
