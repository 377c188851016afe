"""What becomes of a stored file that has changed or is gone. Every record that was ever delivered counts once."""

from collections.abc import Callable, Sequence
from enum import Enum, auto
from operator import itemgetter
from typing import NamedTuple

from compmech.logs.files import Files, displayed
from compmech.storage.fingerprints import begun_by, head_of, is_whole
from compmech.storage.manifest import Input


class Overwrite(Enum):
    """How a path's new content relates, in time, to what it held."""

    ELSEWHERE = auto()  # as after a rotation
    SHIFTED = auto()  # they share much of their time, but each has some of its own: an export of the latest days
    SAME_TIME = auto()  # a correction, or a longer export


class Succession(NamedTuple):
    kept: list[Input]  # they still count, since no file that exists holds their content
    warnings: list[str]


Pair = tuple[Input, Input]  # the former and the current entry of one path
Judge = Callable[[Sequence[Pair]], list[Overwrite]]


def settle(files: Files, former: list[Input], current: list[Input], lost: set[int], judge: Judge) -> Succession:
    """`current` are the files that exist, with their records counted."""
    former = [entry for entry in former if entry.get("rows", entry["records"])]
    former = _without_grown(files, _without_copied(former, current), current)
    fresh = {_place(entry): entry for entry in current if entry["parsed"] and entry["used"]}
    pairs = [
        (old, fresh[_place(old)]) for old in former if old["present"] and _place(old) in fresh and old["id"] not in lost
    ]
    replaced, warnings = set(), []
    for (old, new), overwrite in zip(pairs, judge(pairs) if pairs else [], strict=True):
        if overwrite is Overwrite.SAME_TIME:
            replaced.add(old["id"])
        if overwrite is Overwrite.SAME_TIME and new["used"] < old["used"]:
            warnings.append(
                f"{displayed(new['path'])} now holds fewer records, and replaces what was stored for it. If it was "
                "rotated, put its earlier content back among the inputs under another name."
            )
        if overwrite is Overwrite.SHIFTED:
            warnings.append(
                f"{displayed(new['path'])} was overwritten with a log that covers part of the same time. Both count, "
                "and a post that is in both counts once. If it was a correction, run with --rebuild."
            )
    kept = [entry for entry in former if entry["id"] not in replaced]
    return Succession([{**entry, "parsed": False, "present": False} for entry in kept], warnings)


def _place(entry: Input) -> tuple[str, str]:
    return entry["role"], entry["path"]


def _without_copied(former: list[Input], current: list[Input]) -> list[Input]:
    """The former files, less those that were merely read again, or copied to a file that is no shorter."""
    read_again, renamed = {_version(entry) for entry in current}, {_status(entry) for entry in current}
    most_records = {_beginning(entry): entry["records"] for entry in sorted(current, key=itemgetter("records"))}

    def lives_on(entry: Input) -> bool:
        if _version(entry) in read_again:
            return True
        if "fingerprint" not in entry:  # formats 1 and 2 kept none
            return _status(entry) in renamed
        records = most_records.get(_beginning(entry))
        return records is not None and (is_whole(entry) or records >= entry["records"])

    return [entry for entry in former if not lives_on(entry)]


def _version(entry: Input) -> tuple:
    return entry["role"], entry["path"], entry["size"], entry["modified"]


def _status(entry: Input) -> tuple:
    return entry["role"], entry["size"], entry["modified"], entry["records"], entry["last_week"]


def _beginning(entry: Input) -> tuple[str, str]:
    return entry["role"], entry["fingerprint"]["sha256"]


def _without_grown(files: Files, former: list[Input], current: list[Input]) -> list[Input]:
    """The former files, less the short ones that a new file continues. The file at the same path is tried first."""
    fresh = {_place(entry): entry for entry in current if entry["parsed"]}

    def begun(new: Input, candidates: list[Input]) -> set[int]:
        found = begun_by(head_of(files, new["path"], new["size"]), candidates)
        return {old["id"] for old in found if old["role"] == new["role"]}

    short = sorted(filter(is_whole, former), key=lambda entry: entry["fingerprint"]["size"])
    grown = {number for old in short if _place(old) in fresh for number in begun(fresh[_place(old)], [old])}
    if others := [old for old in short if old["id"] not in grown]:
        grown.update(*(begun(new, others) for new in fresh.values()))
    return [entry for entry in former if entry["id"] not in grown]
