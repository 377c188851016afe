"""Finding the log files that paths, folders and globs stand for."""

import hashlib
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from py4j.protocol import Py4JJavaError

from compmech.engine.hadoop import Entry, FileSystem
from compmech.errors import InputError

_UNFINISHED = (".tmp", ".part", ".partial", ".crdownload", "._COPYING_", "~")


class Source(NamedTuple):
    """One version of one file."""

    role: str  # tweets, mentions or users
    path: str
    size: int
    modified: int

    @property
    def id(self) -> int:
        digest = hashlib.sha256("\n".join(map(str, self)).encode()).digest()
        return int.from_bytes(digest[:8], "big") >> 11  # small enough for any reader of JSON


def find_sources(
    files: FileSystem, role: str, patterns: Iterable[str], *, skip: Collection[str] = (), may_be_empty: bool = False
) -> list[Source]:
    """Folders are searched in depth, except for `skip`, and names that are hidden or marked as unfinished."""

    def visible(entries: list[Entry]) -> Iterator[Entry]:
        for entry in entries:
            if (
                not entry.name.startswith((".", "_"))
                and not entry.name.endswith(_UNFINISHED)
                and entry.path not in skip
            ):
                yield from visible(files.children(entry.path)) if entry.is_folder else [entry]

    found: set[Source] = set()
    for pattern in patterns:
        try:
            matches = files.matches(pattern)
            named = len(matches) == 1 and matches[0].path == files.qualify(pattern)
            if named and matches[0].is_folder:
                matches, named = files.children(matches[0].path), False
            entries = matches if named else list(visible(matches))
        except Py4JJavaError as error:
            raise InputError(f"Cannot list {pattern}: {error.java_exception.getMessage()}. Check the path.") from None
        if not entries and not (may_be_empty and (files.exists(pattern) or "*" in pattern)):
            raise InputError(f"No {role} file found at {pattern}. Check the path.")
        found.update(Source(role, entry.path, entry.size, entry.modified) for entry in entries)
    return sorted(found)
