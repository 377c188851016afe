"""Which files in a folder or an archive are not logs, as their names alone show."""

import re
from collections.abc import Collection

from compmech.logs.formats import PLATFORMS
from compmech.logs.formats.base import Format, SideFiles

SIDE_FILE = "a side file of an export"
LINK = "a link inside an archive"
_MEDIA = (
    "jpe?g|png|gif|webp|heic|svg|ico|bmp|tiff?|tgs|mp[34]|m4[av]|mov|webm|mkv|avi|3gp|opus|og[ga]|wav|aac|pdf|docx?"
    "|pptx?|vcf|html?|css|ttf|woff2?"
)
_OF_ANYTHING = {
    # zulip-archive spells a topic's odd characters as .E2.9C.94, also at the start of a file's name.
    "hidden": r"(?!\.[0-9A-F]{2}.*\.json$)\..*|__MACOSX|Thumbs\.db|desktop\.ini|~\$.*",
    "unfinished": r".*(?:\.tmp|\.part|\.partial|\.crdownload|\._COPYING_|~)|_temporary",
    "a marker of Hadoop or Spark": r"_SUCCESS|_(?:started|committed)_\w*\d|_(?:common_|spark_)?metadata|.*_\$folder\$",
}
_OF_FILES = {
    "a picture, recording or page": rf"(?i:.*\.(?:{_MEDIA}))",
    "documentation": r"(?i:(?:readme|licen[cs]e)\.(?:md|txt|rst))|(?:README|LICEN[CS]E)(?:\.(?!csv|json|tsv).*)?",
}
_PATTERNS = {reason: re.compile(pattern, re.DOTALL) for reason, pattern in (_OF_ANYTHING | _OF_FILES).items()}
_KONECT = SideFiles(r"out\.[^/]+", r"(?:meta|ent|rel)\.(?!csv|json|tsv)[^/]+")
# What people uploaded may be anything, even a log. Such a folder is read only if there is nothing beside or above it.
_ATTACHMENTS = SideFiles("[^/]+", "(?:.*/)?[Aa]ttachments/.*")


def _marker_of(rule: SideFiles) -> re.Pattern[str]:
    return re.compile(f"/(?:{rule.marker})$")


_SIDE_FILE_RULES = [
    (_marker_of(rule), re.compile(rule.side))
    for rule in (_KONECT, _ATTACHMENTS, *(rule for platform in PLATFORMS.values() for rule in platform.side_files))
]


def reason_to_skip(name: str, is_folder: bool = False) -> str | None:
    if is_folder and re.match(r"[^.=][^=]*=", name):  # a partition, whose value may end in anything
        return None
    return next(
        (reason for reason in (_OF_ANYTHING if is_folder else _PATTERNS) if _PATTERNS[reason].fullmatch(name)), None
    )


def reasons_within_archive(paths: Collection[str]) -> dict[str, str]:
    reasons = dict.fromkeys(side_files_among(paths), SIDE_FILE)
    for path in paths:
        *folders, name = path.replace("/./", "/").split("/")
        of_folders = (reason_to_skip(folder, is_folder=True) for folder in folders if folder != "..")
        if reason := next(filter(None, of_folders), None) or reason_to_skip(name):
            reasons[path] = reason
    return reasons


def side_files_among(paths: Collection[str]) -> set[str]:
    found = set()
    for marker, side in _SIDE_FILE_RULES:
        if roots := {path[: mark.start()] for path in paths if (mark := marker.search(path))}:
            for path in paths:
                slashes = (slash.start() for slash in re.finditer("/", path))
                if any(path[:end] in roots and side.fullmatch(path, end + 1) for end in slashes):
                    found.add(path)
    return found


def is_named_as_export(path: str, platform: Format) -> bool:
    return any(_marker_of(rule).search(path) for rule in platform.side_files)
