"""What the reader takes from a file's path."""

import re
from urllib.parse import unquote

_ENDINGS = re.compile(r"(?i)(?:\.(?:txt|(?:weechat)?log(?:\.\d+)?|json|zip|tar|tgz|gz|bz2|xz|zst))+$")


def name_of(path: str) -> str:
    return path.rpartition("/")[2]


def stem_of(path: str) -> str:
    """The name without the endings that logs, their rotated copies and archives have."""
    return _ENDINGS.sub("", name_of(path))


def folder_of(path: str) -> str:
    return path.rpartition("/")[0]


def partition_values(path: str) -> dict[str, str | None]:
    """The columns that Hive, Spark and Arrow keep in the names of folders, as in user_id=7/part-0.parquet."""
    pairs = (folder.split("=", 1) for folder in path.split("/")[:-1] if "=" in folder)
    return {unquote(name): None if value == "__HIVE_DEFAULT_PARTITION__" else unquote(value) for name, value in pairs}
