"""The interface through which files are listed and opened, and its implementation for a local disk."""

import contextlib
import errno
import glob
import os
import re
import stat
from collections.abc import Iterator
from typing import IO, NamedTuple, Protocol

from compmech.errors import InputError, RunError
from compmech.paths import absolute, displayed, name_of, on_disk, qualified
from compmech.system import once_released

_ABSENT = (errno.ENOENT, errno.ENOTDIR, errno.EINVAL)  # the last is what Windows says of a name with * or ?
_LASTING_ERRORS = (errno.ELOOP, errno.ENAMETOOLONG)
_LASTING_IN_HADOOP = re.compile("AccessControl|AccessDenied|UnsupportedFileSystem|ClassNotFound|IllegalArgument")


class Entry(NamedTuple):
    path: str  # qualified: with its scheme, and not URL-encoded
    size: int
    modified: int  # epoch milliseconds
    is_folder: bool

    @property
    def name(self) -> str:
        return name_of(self.path)


class Skipped(NamedTuple):
    path: str  # as displayed
    reason: str


class Files(Protocol):
    """A file system. It must be picklable, since the executors also call `open`. Any failure is an OSError."""

    def qualify(self, path: str) -> str: ...

    def exists(self, path: str) -> bool: ...

    def matches(self, pattern: str) -> list[Entry]:
        """The file or folder of that very name, else whatever the glob matches."""

    def children(self, folder: str) -> list[Entry]:
        """In order of name; none if there is no such folder."""

    def open(self, path: str) -> IO[bytes]:
        """A seekable stream."""


@contextlib.contextmanager
def reading_errors(path: str) -> Iterator[None]:
    """A wrong path or permission becomes an InputError. Other faults may pass, so they become a RunError to retry."""
    try:
        yield
    except OSError as error:
        is_lasting = isinstance(error, PermissionError | NotADirectoryError) or error.errno in _LASTING_ERRORS
        if is_lasting or _LASTING_IN_HADOOP.search(str(error)) or _is_broken_link(error.filename):
            raise InputError(f"Cannot read {displayed(path)}: {error}. Check the path and its permissions.") from None
        raise RunError(f"Cannot read {displayed(path)}: {error}. The fault may pass: run again.") from None


def _is_broken_link(path: str | None) -> bool:
    return path is not None and os.path.islink(path) and not os.path.exists(path)


class LocalFiles:
    def qualify(self, path: str) -> str:
        return qualified(path)

    def exists(self, path: str) -> bool:
        try:
            os.stat(on_disk(path))
        except OSError as error:
            if error.errno not in _ABSENT:  # any other error does not say that the file is gone
                raise
            return False
        return True

    def matches(self, pattern: str) -> list[Entry]:
        if self.exists(pattern):
            return [_entry(on_disk(pattern))]
        globs = (choice.replace("[^", "[!") for choice in glob_alternatives(displayed(pattern)))
        paths = {absolute(path) for one in globs for path in glob.glob(one, include_hidden=True)}
        return _entries(sorted(paths))

    def children(self, folder: str) -> list[Entry]:
        folder = on_disk(folder)
        try:
            names = os.listdir(folder)
        except (FileNotFoundError, NotADirectoryError):
            return []
        return _entries([os.path.join(folder, name) for name in sorted(names)])

    def open(self, path: str) -> IO[bytes]:
        return once_released(lambda: open(on_disk(path), "rb"))


def glob_alternatives(pattern: str) -> list[str]:
    """Hadoop's globs have {a,b} and backslash escapes, which Python's lack."""
    if not (braces := re.search(r"(?<!\\)\{([^{}]*)\}", pattern)):
        return [re.sub(r"\\(.)", lambda escaped: glob.escape(escaped[1]), pattern)]
    before, after = pattern[: braces.start()], pattern[braces.end() :]
    return [whole for choice in braces[1].split(",") for whole in glob_alternatives(before + choice + after)]


def _entry(path: str) -> Entry:
    status = os.stat(path)
    return Entry(qualified(path), status.st_size, status.st_mtime_ns // 10**6, stat.S_ISDIR(status.st_mode))


def _entries(paths: list[str]) -> list[Entry]:
    entries = []
    for path in paths:
        try:
            entries.append(_entry(path))
        except FileNotFoundError:  # renamed since it was listed, or a link to nothing
            if os.path.islink(path) and not os.path.basename(path).startswith("."):
                raise
    return entries
