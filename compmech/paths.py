"""How paths are spelled, on every system. No other module needs to know of drives or backslashes.

A qualified path has a scheme and forward slashes, as in Hadoop: file:/logs/a.csv, file:/C:/logs/a.csv or
hdfs://host/logs/a.csv. A displayed path is the same without `file:`, and the system takes it as it is.
"""

import os
import re
from urllib.parse import unquote

from compmech import system

_ENDINGS = re.compile(r"(?i)(?:\.(?:txt|(?:weechat)?log(?:\.\d+)?|json|zip|tar|tgz|gz|bz2|xz|zst))+$")
_SCHEME = re.compile(r"(?!file:)[A-Za-z][A-Za-z0-9+.-]+:/")  # one letter is a drive


def is_remote(path: str) -> bool:
    """Whether the path names a scheme other than `file`. A colon alone does not: file names may hold one."""
    return bool(_SCHEME.match(path))


def displayed(path: str | os.PathLike[str]) -> str:
    path = re.sub("^file:(//)?", "", os.fspath(path))
    if not system.IS_WINDOWS or is_remote(path):
        return path
    path = path.replace("\\", "/").replace("//?/UNC/", "//").removeprefix("//?/")
    return re.sub("^/?([A-Za-z]):", lambda drive: f"{drive[1].upper()}:", path)


def absolute(path: str | os.PathLike[str]) -> str:
    """Of a local path; displayed."""
    return displayed(os.path.abspath(displayed(path)))


def qualified(path: str | os.PathLike[str]) -> str:
    """Of a local path."""
    whole = as_text_path(absolute(path))
    # A drive gets a slash before it, and a network share an empty host.
    return "file:" + ("//" if whole.startswith("//") else "" if whole.startswith("/") else "/") + whole


def plain_path(path: str | os.PathLike[str]) -> str:
    """Displayed, and without a closing slash unless it is a root."""
    return re.sub("(?<=[^/])(?<!^.:)/+$", "", displayed(path))


def as_text_path(path: str) -> str:
    """Bytes of a name that are not UTF-8 are written out, as in caf\\xe9, so that any path can be shown."""
    return os.fsencode(path).decode(errors="backslashreplace")


def on_disk(path: str) -> str:
    """The name that the system knows, with any such bytes put back."""
    path = displayed(path)
    if "\\x" not in path or os.path.lexists(path):
        return path
    return os.fsdecode(
        re.sub(rb"\\x([89a-f][0-9a-f])", lambda code: bytes.fromhex(code[1].decode()), os.fsencode(path))
    )


def name_of(path: str) -> str:
    return path.rpartition("/")[2]


def stem_of(path: str) -> str:
    """The name without the endings that logs, their rotated copies and archives have."""
    return _ENDINGS.sub("", name_of(path))


def folder_of(path: str) -> str:
    return path.rpartition("/")[0]


def folders_above(path: str) -> list[str]:
    """Of a qualified path: from the one that holds it upward, without a disk's root."""
    root = re.match(r"file:////[^/]*/|file:/(?:[A-Z]:/)?|[^:]*://[^/]*?(?=/)|[^:]*:/", path)
    ends = [slash.start() for slash in re.finditer("/", path) if root and slash.start() >= root.end()]
    return [path[:end] for end in reversed(ends)]


def partition_values(path: str) -> dict[str, str | None]:
    """The columns that Hive, Spark and Arrow keep in the names of folders, as in user_id=7/part-0.parquet."""
    pairs = (folder.split("=", 1) for folder in path.split("/")[:-1] if "=" in folder)
    return {unquote(name): None if value == "__HIVE_DEFAULT_PARTITION__" else unquote(value) for name, value in pairs}
