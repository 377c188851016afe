"""Finding the log files that paths, folders and globs stand for."""

import hashlib
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from compmech.errors import InputError
from compmech.logs import delta
from compmech.logs.doubts import about_skipped
from compmech.logs.exports import SIDE_FILE, Skipped, reason_to_skip, side_files
from compmech.logs.files import Entry, Files, displayed

__all__ = ["Found", "Skipped", "Source", "find_sources"]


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


class Found(NamedTuple):
    sources: list[Source]
    skipped: list[Skipped]
    tables: list[str]  # the folders of Delta tables: a file that has left one no longer counts, even if it is gone


def find_sources(
    files: Files, role: str, patterns: Iterable[str], *, skip: Collection[str] = (), may_be_empty: bool = False
) -> Found:
    """Folders are searched in depth, except for the paths in `skip`. A file that is named outright is always taken."""
    search = _Search(files, skip)
    found: set[Source] = set()
    for pattern in patterns:
        try:
            entries = search.entries(pattern)
            may_lack = not entries and may_be_empty and (files.exists(pattern) or "*" in pattern)
        except OSError as error:
            raise InputError(f"Cannot list {pattern}: {error}. Check the path.") from None
        if not entries and not may_lack:
            skipped = about_skipped(sorted(search.skipped))
            advice = f"{skipped} Name a file itself to have it tried." if skipped else "Check the path."
            raise InputError(f"No {role} file found at {pattern}. {advice}")
        found.update(Source(role, entry.path, entry.size, entry.modified) for entry in entries)
    taken = {displayed(source.path) for source in found} if search.skipped else ()
    return Found(sorted(found), sorted(one for one in search.skipped if one.path not in taken), sorted(search.tables))


class _Search:
    def __init__(self, files: Files, skip: Collection[str]) -> None:
        self._files, self._skip = files, skip
        self.skipped: set[Skipped] = set()
        self.tables: dict[str, set[str]] = {}  # the current files of each
        self._looked_at: set[str] = set()

    def entries(self, pattern: str) -> list[Entry]:
        matches = self._files.matches(pattern)
        is_named = len(matches) == 1 and matches[0].path == self._files.qualify(pattern)
        if is_named and not matches[0].is_folder:
            return matches
        for folder in {entry.path.rpartition("/")[0] for entry in matches}:
            self._look_above(folder)
        entries = list(self._within(matches[0].path) if is_named else self._visible(matches))
        reasons = dict.fromkeys(side_files([entry.path for entry in entries]), SIDE_FILE)
        for table, current in self.tables.items():
            inside = {entry.path for entry in entries if entry.path.startswith(table + "/")}
            reasons |= dict.fromkeys(inside - current, "not in the Delta table's current version")
            if is_named and (table + "/").startswith(matches[0].path + "/") and (lost := current - inside):
                raise InputError(
                    f"{displayed(min(lost))} belongs to a Delta table, but is missing. Copy the whole table."
                )
        self.skipped.update(Skipped(displayed(path), reason) for path, reason in reasons.items())
        return [entry for entry in entries if entry.path not in reasons]

    def _look_above(self, folder: str) -> None:
        """A glob or a path may reach into a table's folder, or into its partitions."""
        while "=" in folder.rpartition("/")[2]:
            folder = folder.rpartition("/")[0]
        for table in (folder, folder.removesuffix("/data")):  # Iceberg keeps its files there
            if table not in self._looked_at:
                self._look_at(table, [name for name in (delta.LOG, ".hoodie", "metadata") if self._has(table, name)])

    def _has(self, folder: str, name: str) -> bool:
        return self._files.exists(f"{folder}/{name}")

    def _look_at(self, folder: str, names: Collection[str]) -> None:
        self._looked_at.add(folder)
        delta.refuse_other_tables(self._files, folder, names)
        if delta.LOG in names:
            self.tables[folder] = delta.current_files(self._files, folder)

    def _within(self, folder: str) -> Iterator[Entry]:
        children = self._files.children(folder)
        self._look_at(folder, {entry.name for entry in children})
        return self._visible(children)

    def _visible(self, entries: list[Entry]) -> Iterator[Entry]:
        for entry in entries:
            if entry.path in self._skip or entry.name == delta.LOG:
                continue
            if reason := reason_to_skip(entry.name, entry.is_folder):
                self.skipped.add(Skipped(displayed(entry.path), reason))
            else:
                yield from self._within(entry.path) if entry.is_folder else [entry]
