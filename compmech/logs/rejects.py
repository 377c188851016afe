"""When rejected records must stop a run. Each reject here has a `file`, a `reason` and a `raw` text."""

from collections.abc import Mapping, Sequence
from typing import Any

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from compmech.errors import InputError
from compmech.logs.events import RUINED
from compmech.logs.framing import DAMAGED

Reject = Mapping[str, Any]
_REMEDIES = {
    RUINED: "Rounded ids would merge different users. Export the log again with ids as text, or add a column of "
    "handles (username).",
    DAMAGED: "An unknown number of records is lost. Fetch the file again, or move it away.",
}


def examples_of(rejected: DataFrame) -> list[Reject]:
    """One for each reason, the commonest first, with the number of `records`."""
    by_reason = rejected.groupBy("reason").agg(
        F.min(F.struct("file", "raw")).alias("one"), F.count("*").alias("records")
    )
    return [
        row.asDict()
        for row in by_reason.orderBy(F.desc("records"), "reason").select("reason", "records", "one.*").collect()
    ]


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
