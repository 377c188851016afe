"""Records that are not used, the reasons for rejecting them, and when rejects must stop a run."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from compmech.errors import InputError

EXCERPT = 2000  # characters kept of a rejected record
CUT_OFF = "the file ends in the middle of a record"
ROUNDED_ID = "an id was rounded by a spreadsheet or a float"
DAMAGED = "the compressed data is damaged"
EXPANDS = "the archive expands to over 200 times its size"
NO_DAY = "a line of IRC has a time of day, but nothing gives its date"
UNCLOSED = "a JSON object is never closed, and hides the records after it"

Reject = Mapping[str, Any]  # with a `file`, a `reason` and a `raw` text
_REMEDIES = {
    ROUNDED_ID: "Rounded ids would merge different authors. Export the log again with ids as text, or add a column of "
    "handles (username).",
    DAMAGED: "An unknown number of records is lost. Fetch the file again, or move it away.",
    EXPANDS: "If you trust it, unpack it and name the folder.",
    NO_DAY: "Put the date in the name of each file, as in 2021-09-22.log.",
    UNCLOSED: "Mend that record, or fetch the file again.",
}


class Unused(NamedTuple):
    """A record that is rejected, if it has a reason, and otherwise ignored by design."""

    raw: str = ""
    reason: str | None = None


IGNORE = Unused()


def example(reject: Reject) -> str:
    return f"{reject['file']}: {reject['reason']}: {reject['raw'][:160]!r}"


def refuse_fatal(rejects: Sequence[Reject]) -> None:
    """Some faults spoil more than their own record, so no share of them is tolerable."""
    for reject in rejects:
        if reject["reason"] in _REMEDIES:
            raise InputError(f"{example(reject)}. {_REMEDIES[reject['reason']]}")


def too_many(rejected: int, records: int, limit: float, rejects: Sequence[Reject]) -> InputError:
    examples = "".join(f"\n  {example(reject)}" for reject in rejects[:5])
    return InputError(
        f"{rejected:,} of {records:,} records ({rejected / records:.1%}) were rejected, more than "
        f"input.max_rejected_share allows ({limit:.1%}). For example:{examples}\n"
        "See how the log is read with `compmech inspect`, then correct it or raise that setting."
    )
