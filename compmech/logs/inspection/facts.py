"""Reading a whole log for the facts that `compmech inspect --json` prints."""

from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

import numpy as np
import pyarrow.compute as pc

from compmech.config import Config
from compmech.errors import InputError
from compmech.logs import warning_texts
from compmech.logs.events import IGNORED, POST, PROFILE, REJECTED
from compmech.logs.fields.times import iso
from compmech.logs.files import Files
from compmech.logs.finding.sources import find_sources
from compmech.logs.inspection.counting import LogCounts
from compmech.logs.layout import KEPT, Field, Layout
from compmech.logs.parsing.nested_posts import ADDED_KEYS
from compmech.logs.parsing.validation import Records
from compmech.logs.reading import Plan, plan_reading, read_records
from compmech.logs.rejects import refuse_fatal
from compmech.paths import displayed

_EXAMPLES = 5
_BY_VALUES = {
    "timestamp": "its values are the times that best tell the rows apart",
    "user_id": "its values could be people, and no better column is named so",
    "handle": "its names go with the authors",
    "text": "its values are words, and differ from row to row",
    "post_id": "each value goes with one post",
    "parent_id": "its values are the ids of other posts",
    "replied": "its values are authors",
    "path": "its values begin with the ids of other posts",
}


def inspect_logs(files: Files, paths: Sequence[str], config: Config) -> dict[str, Any]:
    found = find_sources(files, "tweets", paths)
    plan = plan_reading(files, found.sources, config)
    skipped = [*found.skipped, *(one for report in plan.reports.values() for one in report.skipped)]
    warnings = [*plan.warnings, *filter(None, [warning_texts.about_skipped(skipped)])]
    if not plan.pieces:
        raise InputError(" ".join([*warnings, f"The log at {', '.join(paths)} is empty. Check the path."]))

    names = {source.id: displayed(source.path) for source in found.sources}
    kinds = np.zeros(PROFILE + 1, int)
    rejects: dict[tuple[int, str], dict[str, Any]] = {}
    earliest: list[tuple[int, str, list[str]]] = []
    last = None
    with ExitStack() as stack:
        counts = LogCounts(stack)
        for records, _ in read_records(files, plan.pieces, config):
            counts.add(records)
            kinds += np.bincount(records.kind, minlength=len(kinds))
            _note_rejects(records, names, rejects)
            earliest = sorted([*earliest, *_earliest_posts(records)])[:_EXAMPLES]
            last = max((time for time in (last, pc.max(records.time).as_py()) if time is not None), default=None)
        totals, spellings = counts.totals(), counts.spellings()
        warnings += counts.shared_ids.warnings()

    n_records = int(kinds.sum() - kinds[PROFILE])
    of_the_whole = (
        warning_texts.about_ignored(int(kinds[IGNORED]), n_records),
        totals["posts"] and warning_texts.about_reach(totals["mentions"], totals["reached"]),
        warning_texts.about_letter_case(spellings),
    )
    warnings += [warning for warning in of_the_whole if warning]
    if kinds[REJECTED] > config.input.max_rejected_share * n_records:
        warnings.append("More records are rejected than input.max_rejected_share allows, so a run would stop.")
    commonest = sorted(rejects.values(), key=lambda reject: (-reject["records"], reject["file"], reject["reason"]))
    return {
        "format": "+".join(sorted({leaf.layout.format for piece in plan.pieces for leaf in piece.part.leaves()})),
        **totals,
        "first": iso(earliest[0][0]) if earliest else None,
        "last": iso(last),
        "events": [{"user": user, "time": iso(time), "mentions": others} for time, user, others in earliest],
        "records": n_records,
        "used": totals["posts"],
        "merged": int(kinds[POST]) - totals["posts"],
        "ignored": int(kinds[IGNORED]),
        "rejected": int(kinds[REJECTED]),
        "rejects": commonest[: 2 * _EXAMPLES],
        "layouts": _layouts(plan, config),
        "skipped_files": [one.path for one in skipped],
        "skipped_because": dict(skipped),
        "warnings": warnings,
    }


def _note_rejects(records: Records, names: dict[int, str], rejects: dict[tuple[int, str], dict[str, Any]]) -> None:
    """One example, and a count, for each file and reason."""
    rows = np.flatnonzero(records.kind == REJECTED)
    reasons, raws = records.reason.take(rows).to_pylist(), records.raw.take(rows).to_pylist()
    for file, reason, raw in zip(records.file[rows].tolist(), reasons, raws, strict=True):
        if (file, reason) not in rejects:
            rejects[file, reason] = {"file": names[file], "reason": reason, "records": 0, "raw": raw}
            refuse_fatal([rejects[file, reason]])
        rejects[file, reason]["records"] += 1


def _earliest_posts(records: Records) -> list[tuple[int, str, list[str]]]:
    posts = np.flatnonzero(records.kind == POST)
    earliest = []
    for row in posts[np.argsort(records.time.take(posts).to_numpy(), kind="stable")[:_EXAMPLES]]:
        author = records.user_id[row].as_py() or records.handle[row].as_py().lower()
        mentions = records.mentions.where(records.mentions.record == row)
        others = pc.coalesce(pc.utf8_lower(mentions.handle), mentions.user_id).unique().to_pylist()
        earliest.append(
            (records.time[row].as_py(), author, [name for name in others if name.lower() != author.lower()])
        )
    return earliest


def _layouts(plan: Plan, config: Config) -> list[dict[str, Any]]:
    leaves = [leaf for piece in plan.pieces if piece.start == 0 for leaf in piece.part.leaves()]
    descriptions = {layout: layout.describe() for layout in {leaf.layout for leaf in leaves}}
    counts = Counter(descriptions[leaf.layout] for leaf in leaves)
    examples = {descriptions[leaf.layout]: displayed(leaf.path) for leaf in reversed(leaves)}
    columns = {descriptions[leaf.layout]: leaf.layout for leaf in reversed(leaves)}
    return [
        {"read_as": text, "files": count, "example": examples[text], "columns": _columns(columns[text], config)}
        for text, count in counts.items()
    ]


def _columns(layout: Layout, config: Config) -> list[dict[str, str]]:
    """What each was taken for, and why."""

    def why(meaning: str, field: Field) -> str:
        if getattr(config.columns, meaning, None) or meaning.startswith(KEPT):
            return "the settings name it"
        if field[0] in ADDED_KEYS:
            return "by where the post stands"
        return _BY_VALUES.get(meaning, "by its name") if meaning in layout.by_values else "by its name"

    every = (*layout.columns, *layout.carried, *layout.spellings) if layout.format == "table" else ()
    return [{"meaning": meaning, "column": ".".join(field), "why": why(meaning, field)} for meaning, field in every]
