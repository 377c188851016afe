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

_LASTING_ERRORS = (errno.ELOOP, errno.ENAMETOOLONG)
_LASTING_IN_HADOOP = re.compile("AccessControl|AccessDenied|UnsupportedFileSystem|ClassNotFound|IllegalArgument")


class Entry(NamedTuple):
    path: str  # qualified: with its scheme, and not URL-encoded
    size: int
    modified: int  # epoch milliseconds
    is_folder: bool

    @property
    def name(self) -> str:
        return self.path.rsplit("/", 1)[-1]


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


def local_path(path: str) -> str | None:
    """A qualified path without its file: scheme, or None if it is not local."""
    return re.sub("^file:(//)?", "", path) if path.startswith("file:") else None


def displayed(path: str) -> str:
    return local_path(path) or path


def is_remote(path: str) -> bool:
    """Whether the path names a scheme other than `file`. A colon alone does not: file names may hold one."""
    return bool(re.match(r"(?!file:)[A-Za-z][A-Za-z0-9+.-]*:/", path))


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


def as_text_path(path: str) -> str:
    """Bytes of a name that are not UTF-8 are written out, as in caf\\xe9, so that any path can be shown."""
    return os.fsencode(path).decode(errors="backslashreplace")


def _on_disk(path: str) -> str:
    path = displayed(path)
    if "\\x" not in path or os.path.lexists(path):
        return path
    return os.fsdecode(
        re.sub(rb"\\x([89a-f][0-9a-f])", lambda code: bytes.fromhex(code[1].decode()), os.fsencode(path))
    )


class LocalFiles:
    def qualify(self, path: str) -> str:
        return "file:" + as_text_path(os.path.abspath(displayed(path)))

    def exists(self, path: str) -> bool:
        try:
            os.stat(_on_disk(path))
        except (FileNotFoundError, NotADirectoryError):  # any other error does not say that the file is gone
            return False
        return True

    def matches(self, pattern: str) -> list[Entry]:
        if self.exists(pattern):
            return [_entry(os.path.abspath(_on_disk(pattern)))]
        globs = (choice.replace("[^", "[!") for choice in glob_alternatives(displayed(pattern)))
        paths = {os.path.abspath(path) for one in globs for path in glob.glob(one, include_hidden=True)}
        return _entries(sorted(paths))

    def children(self, folder: str) -> list[Entry]:
        folder = os.path.abspath(_on_disk(folder))
        try:
            names = os.listdir(folder)
        except (FileNotFoundError, NotADirectoryError):
            return []
        return _entries([os.path.join(folder, name) for name in sorted(names)])

    def open(self, path: str) -> IO[bytes]:
        return open(_on_disk(path), "rb")


def glob_alternatives(pattern: str) -> list[str]:
    """Hadoop's globs have {a,b} and backslash escapes, which Python's lack."""
    if not (braces := re.search(r"(?<!\\)\{([^{}]*)\}", pattern)):
        return [re.sub(r"\\(.)", lambda escaped: glob.escape(escaped[1]), pattern)]
    before, after = pattern[: braces.start()], pattern[braces.end() :]
    return [whole for choice in braces[1].split(",") for whole in glob_alternatives(before + choice + after)]


def _entry(path: str) -> Entry:
    status = os.stat(path)
    return Entry(
        "file:" + as_text_path(path), status.st_size, status.st_mtime_ns // 10**6, stat.S_ISDIR(status.st_mode)
    )


def _entries(paths: list[str]) -> list[Entry]:
    entries = []
    for path in paths:
        try:
            entries.append(_entry(path))
        except FileNotFoundError:  # renamed since it was listed, or a link to nothing
            if os.path.islink(path) and not os.path.basename(path).startswith("."):
                raise
    return entries
