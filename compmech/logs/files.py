"""All that the reader asks of storage, and the answer for a local disk."""

import glob
import os
import re
import stat
from typing import IO, NamedTuple, Protocol


class Entry(NamedTuple):
    path: str  # qualified: with its scheme, and not URL-encoded
    size: int
    modified: int  # epoch milliseconds
    is_folder: bool

    @property
    def name(self) -> str:
        return self.path.rsplit("/", 1)[-1]


class Files(Protocol):
    """Picklable, since `open` is also called on the executors. A failure is an OSError."""

    def qualify(self, path: str) -> str: ...

    def exists(self, path: str) -> bool: ...

    def matches(self, pattern: str) -> list[Entry]:
        """The file or folder of that very name, else whatever the glob matches."""

    def children(self, folder: str) -> list[Entry]:
        """In order of name; none if there is no such folder."""

    def open(self, path: str) -> IO[bytes]:
        """A seekable stream."""


def local_path(path: str) -> str | None:
    """Of a qualified path."""
    return re.sub("^file:(//)?", "", path) if path.startswith("file:") else None


def displayed(path: str) -> str:
    return local_path(path) or path


def is_remote(path: str) -> bool:
    """Whether the path names a scheme other than `file`. A colon alone does not: file names may hold one."""
    return bool(re.match(r"(?!file:)[A-Za-z][A-Za-z0-9+.-]*:/", path))


class LocalFiles:
    def qualify(self, path: str) -> str:
        return "file:" + os.path.abspath(displayed(path))

    def exists(self, path: str) -> bool:
        return os.path.exists(displayed(path))

    def matches(self, pattern: str) -> list[Entry]:
        if self.exists(pattern):
            return [_entry(os.path.abspath(displayed(pattern)))]
        globs = (choice.replace("[^", "[!") for choice in glob_alternatives(displayed(pattern)))
        paths = {os.path.abspath(path) for one in globs for path in glob.glob(one, include_hidden=True)}
        return _entries(sorted(paths))

    def children(self, folder: str) -> list[Entry]:
        folder = os.path.abspath(displayed(folder))
        if not os.path.isdir(folder):
            return []
        return _entries([os.path.join(folder, name) for name in sorted(os.listdir(folder))])

    def open(self, path: str) -> IO[bytes]:
        return open(displayed(path), "rb")


def glob_alternatives(pattern: str) -> list[str]:
    """Hadoop's globs have {a,b} and backslash escapes, which Python's lack."""
    if not (braces := re.search(r"(?<!\\)\{([^{}]*)\}", pattern)):
        return [re.sub(r"\\(.)", lambda escaped: glob.escape(escaped[1]), pattern)]
    before, after = pattern[: braces.start()], pattern[braces.end() :]
    return [whole for choice in braces[1].split(",") for whole in glob_alternatives(before + choice + after)]


def _entry(path: str) -> Entry:
    status = os.stat(path)
    return Entry("file:" + path, status.st_size, status.st_mtime_ns // 10**6, stat.S_ISDIR(status.st_mode))


def _entries(paths: list[str]) -> list[Entry]:
    entries = []
    for path in paths:
        try:
            entries.append(_entry(path))
        except FileNotFoundError:  # renamed since it was listed, or a link to nothing
            if os.path.islink(path) and not os.path.basename(path).startswith("."):
                raise
    return entries
