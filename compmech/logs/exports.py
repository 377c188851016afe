"""Which files in a folder or an archive are no logs, by their names alone."""

import re
from collections.abc import Collection
from typing import NamedTuple

from compmech.logs.formats import PLATFORMS
from compmech.logs.formats.base import Export

SIDE_FILE = "a side file of an export"
_MEDIA = (
    "jpe?g|png|gif|webp|heic|svg|ico|bmp|tiff?|tgs|mp[34]|m4[av]|mov|webm|mkv|avi|3gp|opus|og[ga]|wav|aac|pdf|docx?"
    "|pptx?|vcf|html?|css|ttf|woff2?"
)
_BY_NAME = {
    "hidden": r"\..*|__MACOSX|Thumbs\.db|desktop\.ini|~\$.*",
    "unfinished": r".*(?:\.tmp|\.part|\.partial|\.crdownload|\._COPYING_|~)|_temporary",
    "a marker of Hadoop or Spark": r"_SUCCESS|_(?:started|committed)_\w*\d|_(?:common_|spark_)?metadata|.*_\$folder\$",
    "a picture, recording or page": rf"(?i:.*\.(?:{_MEDIA}))",
    "documentation": r"(?i:(?:readme|licen[cs]e)\.(?:md|txt|rst))|(?:README|LICEN[CS]E)(?:\.(?!csv|json|tsv).*)?",
}
_ANY_NAME = re.compile("|".join(f"({pattern})" for pattern in _BY_NAME.values()), re.DOTALL)
_KONECT = Export(r"out\.[^/]+", r"(?:meta|ent|rel)\.(?!csv|json|tsv)[^/]+")
_EXPORTS = [
    (re.compile(f"/(?:{export.marker})$"), re.compile(export.side))
    for export in (_KONECT, *(export for platform in PLATFORMS.values() for export in platform.exports))
]


class Skipped(NamedTuple):
    path: str  # as displayed
    reason: str


def reason_to_skip(name: str, is_folder: bool = False) -> str | None:
    if not (found := _ANY_NAME.fullmatch(name)):
        return None
    place = (found.lastindex or 0) - 1
    return None if is_folder and place > 2 else list(_BY_NAME)[place]  # a folder may be named anything else


def side_files(paths: Collection[str]) -> set[str]:
    found = set()
    for marker, side in _EXPORTS:
        if roots := {path[: mark.start()] for path in paths if (mark := marker.search(path))}:
            for path in paths:
                slashes = (slash.start() for slash in re.finditer("/", path))
                if any(path[:end] in roots and side.fullmatch(path, end + 1) for end in slashes):
                    found.add(path)
    return found
