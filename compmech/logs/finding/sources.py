"""Finding the log files that paths, folders and globs stand for."""

import contextlib
import hashlib
from collections.abc import Collection, Iterable, Iterator
from typing import Any, NamedTuple

from compmech.errors import InputError, RunError
from compmech.logs.files import Entry, Files, Skipped, reading_errors
from compmech.logs.finding import delta
from compmech.logs.finding.skipping import SIDE_FILE, reason_to_skip, side_files_among
from compmech.logs.warning_texts import about_skipped
from compmech.paths import as_text_path, displayed, folder_of, folders_above

__all__ = ["Found", "Listed", "Skipped", "Source", "find_sources"]


class Source(NamedTuple):
    """One version of one file."""

    role: str  # tweets, mentions or users
    path: str
    size: int
    modified: int
    parsing: str = ""  # tells apart two parsings of it, so that their rows are never mixed
    in_table: delta.InTable | None = None

    @property
    def version(self) -> tuple[str, str, int, int]:
        return self.role, self.path, self.size, self.modified

    @property
    def id(self) -> int:
        digest = hashlib.sha256("\n".join(map(str, (*self.version, self.parsing))).encode()).digest()
        return int.from_bytes(digest[:8], "big") >> 11  # small enough for any reader of JSON


class Listed(Source):
    """One of several files that a folder or a glob stands for. It equals the same file when that is named outright."""

    listing: tuple[str, int]  # that folder or glob, and the number of its files

    @classmethod
    def of(cls, source: Source, listing: tuple[str, int]) -> "Listed":
        listed = cls(*source)
        listed.listing = listing
        return listed

    def _replace(self, **changes: Any) -> "Listed":
        return self.of(Source(*self)._replace(**changes), self.listing)


class Found(NamedTuple):
    sources: list[Source]
    skipped: list[Skipped]
    tables: list[str]  # the folders of Delta tables: a file that has left one no longer counts, even if it is gone
    empty: list[str]  # the patterns that stand for no file


def find_sources(
    files: Files, role: str, patterns: Iterable[str], *, skip: Collection[str] = (), may_be_empty: bool = False
) -> Found:
    """Folders are searched in depth, except for the paths in `skip`.

    A file that is named outright is taken, unless it is one of several paths and has left its Delta table.
    """
    patterns = list(patterns)
    search = _Search(files, skip, is_one_path=len(patterns) == 1)
    found: set[Source] = set()
    empty = []
    for pattern in patterns:
        with reading_errors(pattern):
            n_skipped, entries = len(search.skipped), search.entries(pattern)
            may_lack = not entries and may_be_empty and (files.exists(pattern) or "*" in pattern)
        sources = {
            Source(role, one.path, one.size, one.modified, in_table=search.in_table(one.path)) for one in entries
        }
        if len(sources) > 1:
            found.update(Listed.of(source, (pattern, len(sources))) for source in sources)
        else:
            found -= sources  # to be named outright counts for more than to be listed too
            found |= sources
        # A shell expands * to every name in a folder, including a Delta table's log and its outdated files.
        is_from_a_shell = len(patterns) > 1 and (len(search.skipped) > n_skipped or pattern.endswith(delta.LOG))
        if not entries and not is_from_a_shell:
            empty.append(as_text_path(pattern))
            if not may_lack:
                raise search.nothing_found(role, pattern)
    if patterns and not found and not may_be_empty:
        raise search.nothing_found(role, patterns[0])
    taken = {displayed(source.path) for source in found} if search.skipped else ()
    skipped = sorted(one for one in search.skipped if one.path not in taken)
    return Found(sorted(found), skipped, sorted(search.tables), empty)


class _Search:
    def __init__(self, files: Files, skip: Collection[str], is_one_path: bool) -> None:
        self._files, self._skip, self._is_one_path = files, skip, is_one_path
        self.skipped: set[Skipped] = set()
        self.tables: dict[str, dict[str, delta.InTable]] = {}  # the current files of each
        self._looked_at: set[str] = set()

    def nothing_found(self, role: str, pattern: str) -> InputError:
        skipped = about_skipped(sorted(self.skipped))
        advice = f"{skipped} Name a file itself to have it tried." if skipped else "Check the path."
        return InputError(f"No {role} file found at {pattern}. {advice}")

    def entries(self, pattern: str) -> list[Entry]:
        matches = self._files.matches(pattern)
        is_named = len(matches) == 1 and matches[0].path == self._files.qualify(pattern)
        if is_named and not matches[0].is_folder and self._is_one_path:
            return matches
        for path in {folder_of(entry.path): entry.path for entry in matches}.values():
            self._look_above(path)
        if not is_named or matches[0].name == delta.LOG:
            entries = list(self._visible(matches))
        else:
            entries = list(self._within(matches[0].path)) if matches[0].is_folder else matches
        reasons = dict.fromkeys(side_files_among([entry.path for entry in entries]), SIDE_FILE)
        for table, current in self.tables.items():
            inside = {entry.path for entry in entries if entry.path.startswith(table + "/")}
            reasons |= dict.fromkeys(inside - current.keys(), "not in the Delta table's current version")
            if is_named and (table + "/").startswith(matches[0].path + "/"):
                entries += [self._unlisted(table, path) for path in sorted(current.keys() - inside)]
        self.skipped.update(Skipped(displayed(path), reason) for path, reason in reasons.items())
        return [entry for entry in entries if entry.path not in reasons]

    def in_table(self, path: str) -> delta.InTable | None:
        return next((current[path] for current in self.tables.values() if path in current), None)

    def _unlisted(self, table: str, path: str) -> Entry:
        """A file of a table that its folder did not show: a commit may have landed since the listing."""
        if self._files.exists(path):
            return self._files.matches(path)[0]
        if path not in delta.current_files(self._files, table):
            raise RunError(f"The Delta table {displayed(table)} changed while it was listed. Run again.")
        raise InputError(f"{displayed(path)} belongs to a Delta table, but is missing. Copy the whole table.")

    def _look_above(self, path: str) -> None:
        """A glob or a path may reach into a table's folder, at any depth."""
        for folder in folders_above(path):
            if folder not in self._looked_at:
                self._look_at(folder, [name for name in (delta.LOG, ".hoodie", "metadata") if self._has(folder, name)])

    def _has(self, folder: str, name: str) -> bool:
        """A reader may be barred from the folders above their own."""
        with contextlib.suppress(InputError), reading_errors(folder):
            return self._files.exists(f"{folder}/{name}")
        return False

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
