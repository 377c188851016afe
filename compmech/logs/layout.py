"""The Layout of a file: all that detection learns about it, and that parsing needs to read it."""

from collections.abc import Callable, Sequence
from enum import Flag, auto
from typing import Any

import msgspec

Field = tuple[str, ...]  # a column's name, with the names of any objects around it
Values = Callable[[Field], Sequence[str]]  # a column's first values; an empty one for each that is missing
Person = tuple[Any, Any]  # an id and a handle, of which one may be None

ARCHIVES = ("zip", "tar", "xlsx")
COLUMNAR = ("Parquet", "Feather", "ORC")
KEPT = "kept "  # with a name from columns.keep after it, the meaning of that column


class Quirk(Flag):
    """A property of a file that changes how it is read."""

    NONE = 0
    SPLITTABLE = auto()  # a piece of it can be read without what comes before
    PROFILES = auto()  # a side file that gives people's handles or zones
    R_MISSING = auto()  # R wrote it, so an unquoted NA is a missing value
    NUMERIC_IDS = auto()  # the ids are numbers, so NULL and nan are missing values
    X_IDS = auto()  # rtweet writes ids as x123
    CUT_IDS = auto()  # a spreadsheet kept only 15 digits of each id
    ADDRESSES = auto()  # the authors are mail addresses, whose case means nothing
    SPACED_NAMES = auto()  # authors have names such as Tilda Marsh, so a space does not separate two
    SURNAMES_FIRST = auto()  # authors have names such as Marsh, Tilda, so a comma does not separate two
    OWN_OFFSETS = auto()  # the offsets in the times are the authors', not an exporter's
    UTC = auto()  # times are in UTC although they carry no offset
    MIDNIGHTS = auto()  # the times seem to be dates alone
    SEEMS_PLAIN = auto()  # the first records of a table in JSON have only an author and a time
    REDDIT = auto()  # a table of Reddit's, where a comment and a submission may have the same id
    TAGGED_NAMES = auto()  # names end in a number, as in tilda#1234
    FULL_NAMES = auto()  # its texts may mention an author by a name with spaces
    SALUTATIONS = auto()  # its texts may begin with the name of the author addressed, as on IRC
    WEBHOOKS = auto()  # an id that goes with several names stands for several people
    DIRECT = auto()  # a chat of two, according to the file's name
    HAS_SENT = auto()  # a phone's messages, of which some are its owner's
    REMOVALS = auto()  # in an edge list, a weight of -1 takes an edge away
    ROOTS = auto()  # the column of threads points to their first posts, so 0 and -1 mean none, as for a parent
    SUBMISSIONS = auto()  # the threads are Reddit's, whose ids may have the prefix t3_
    WRAPPED = auto()  # a record of JSON is no post, but holds some


class Layout(msgspec.Struct, frozen=True):
    """It is hashable, so that small files with equal layouts can be converted in one batch."""

    role: str  # tweets, mentions or users
    format: str  # one of config.FORMATS
    # How the file is cut into records: "rows" of delimited text, "edges" of an edge list, "lines" of JSON,
    # "documents" of JSON over several lines, "entries" of a chat or mailbox, or one of ARCHIVES or COLUMNAR.
    framing: str
    compression: str | None = None
    encoding: str = "utf-8"
    delimiter: str | None = None  # None in an edge list: any run of blanks
    skip_lines: int = 0  # the header, and any title above it
    header: tuple[str, ...] = ()
    lists: tuple[Field, ...] = ()  # where the records are, if a JSON object wraps them
    nested: tuple[str, ...] = ()  # the keys under which a record of a table holds more records
    columns: tuple[tuple[str, Field], ...] = ()  # what each column in use means
    spellings: tuple[tuple[str, Field], ...] = ()  # the same for nested posts of another kind, where their keys differ
    by_values: tuple[str, ...] = ()  # the meanings whose columns were chosen by their values, and not by their names
    path_mark: str = ""  # what separates the steps in the column that means `path`
    # The same for thread_id, community, content and the KEPT columns, which decide nothing about how a record is read.
    carried: tuple[tuple[str, Field], ...] = ()
    community: str | None = None  # of a whole table, if the file's name gives it
    late_parents: tuple[str, ...] = ()  # keys for a parent that the first JSON records lack and later ones may have
    partitions: tuple[str, ...] = ()  # those of the columns that come from the names of folders, or a table's log
    renamed: tuple[tuple[str, str], ...] = ()  # each column's name in the file, and in the table that it is a part of
    quirks: Quirk = Quirk.NONE
    date_order: str | None = None  # dmy, mdy, serial, apple, or "undecided" until more of the file is seen
    warnings: tuple[str, ...] = ()  # each is shown after the file's name

    @property
    def stored_columns(self) -> dict[str, Field]:
        """The columns that are in the file itself, and not in the names of its folders."""
        return {meaning: field for meaning, field in self.columns + self.carried if field[0] not in self.partitions}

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
            *(f"{meaning} from {'.'.join(field)!r}" for meaning, field in self.columns + self.carried),
        ]
        return f"{self.format} ({', '.join(detail for detail in details if isinstance(detail, str))})"
