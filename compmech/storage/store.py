"""The activity kept between runs: which files to parse, and which stored parts to merge.

The store is a list of immutable parts. A manifest names its parts and its input files, and only the rows of those
files count, so replacing a file rewrites nothing.
"""

import hashlib
import json
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from compmech.config import Config
from compmech.logs.files import Files, displayed
from compmech.logs.reading import READER_VERSION, Plan, affected, plan_reading
from compmech.logs.sources import Found, Source
from compmech.storage.manifest import Input, Records, new_run_id

_MOST_PARTS = 8
_MOST_NAMED = 3  # files in warnings of one kind


class Intake(NamedTuple):
    """What this run will do with each file."""

    reused: list[Input]
    fresh: list[Input]  # their records are yet to be counted
    part: str  # where the fresh ones go
    plan: Plan
    warnings: list[str]


def _reading(config: Config) -> str:
    """A digest of the settings that shape the stored rows. Defaults are left out, so that new settings may be added."""
    ours, defaults = config.as_dict(), Config().as_dict()
    changed = [
        (section, key, value)
        for section in ("input", "columns")
        for key, value in sorted(ours[section].items())
        if value != defaults[section][key] and key not in ("max_rejected_share", "group")
    ]
    return hashlib.sha256(json.dumps(changed).encode()).hexdigest()[:12]


def _is_of_this_reader(entry: Input) -> bool:
    return entry.get("reader", 1) == READER_VERSION


def plan_intake(files: Files, found: Found, stored: Sequence[Input], config: Config) -> Intake:
    """A stored file is kept if it is unchanged, or has vanished. It goes if it has changed, or is no longer named."""
    reading, part = _reading(config), new_run_id()
    current = {entry["id"]: entry for entry in stored if entry["reading"] == reading and _is_of_this_reader(entry)}
    unchanged = {source: current[source.id]["format"] for source in found.sources if source.id in current}
    changed = [source for source in found.sources if source not in unchanged]
    to_parse = sorted({*changed, *affected(changed, unchanged)})
    plan = plan_reading(files, to_parse, config)
    fresh = [_new_entry(source, plan, part, reading) for source in to_parse if source.id in plan.reports]

    named = {(source.role, source.path) for source in found.sources}
    replaced = {(entry["role"], entry["path"]) for entry in fresh}
    skipped, tables = {file.path for file in found.skipped}, tuple(f"{folder}/" for folder in found.tables)
    reused: list[Input] = []
    n_unnamed = 0
    for entry in stored:
        role, path = entry["role"], entry["path"]
        if (role, path) in named:
            if (role, path) not in replaced:
                reused.append({**entry, "parsed": False, "present": True})
        elif displayed(path) in skipped or path.startswith(tables):  # a table's own log says which files count
            continue
        elif files.exists(path):
            n_unnamed += 1
        else:
            reused.append({**entry, "parsed": False, "present": False})

    n_other_settings = sum(entry["reading"] != reading for entry in reused)
    n_other_reader = sum(entry["reading"] == reading and not _is_of_this_reader(entry) for entry in reused)
    outdated = "cannot be parsed again, and stay as {} read them. --rebuild leaves them out."
    notes = (
        (n_unnamed, "of the last run still exist but were not named, and are left out."),
        (n_other_settings, outdated.format("the earlier input settings")),
        (n_other_reader, outdated.format("an earlier release")),
    )
    repeated = [warning for entry in reused for warning in entry.get("warnings", [])][:_MOST_NAMED]
    warnings = [*plan.warnings, *repeated, *(f"{count:,} file(s) {note}" for count, note in notes if count)]
    return Intake(reused, fresh, part, plan, warnings)


def _new_entry(source: Source, plan: Plan, part: str, reading: str) -> Input:
    report = plan.reports[source.id]
    return Input(
        id=source.id,
        role=source.role,
        path=source.path,
        size=source.size,
        modified=source.modified,
        format=report.format,
        part=part,
        reading=reading,
        reader=READER_VERSION,
        parsed=True,
        present=True,
        rows=0,
        last_week=None,
        records=0,
        used=0,
        ignored=0,
        rejected=0,
        warnings=report.warnings,
        skipped=[{"path": member.path, "reason": member.reason} for member in report.skipped],
    )


def records_in(inputs: Sequence[Input]) -> Records:
    return Records(
        records=sum(entry["records"] for entry in inputs),
        used=sum(entry["used"] for entry in inputs),
        ignored=sum(entry["ignored"] for entry in inputs),
        rejected=sum(entry["rejected"] for entry in inputs),
    )


def parts_of(inputs: Sequence[Input]) -> list[str]:
    return sorted({entry["part"] for entry in inputs if entry.get("rows", entry["records"])})


def parts_to_merge(inputs: Sequence[Input]) -> list[str]:
    """The small ones. A part larger than all smaller ones together stays, so that each row is rewritten rarely."""
    parts = parts_of(inputs)
    if len(parts) <= _MOST_PARTS:
        return []
    sizes = {part: sum(entry["records"] for entry in inputs if entry["part"] == part) for part in parts}
    parts.sort(key=sizes.__getitem__)
    while len(parts) > _MOST_PARTS // 2 and sizes[parts[-1]] > sum(sizes[part] for part in parts[:-1]):
        parts.pop()
    return parts


def doubts(inputs: Sequence[Input], stored: Sequence[Input]) -> Iterator[str]:
    """Signs that part of the log is missing, and would be read as silence."""
    before = {(entry["role"], entry["path"]): entry for entry in stored}

    def has_shrunk(entry: Input) -> bool:
        earlier = before.get((entry["role"], entry["path"]), entry)
        return entry["id"] != earlier["id"] and entry["used"] < earlier["used"]

    for entry in list(filter(has_shrunk, inputs))[:_MOST_NAMED]:
        yield (
            f"{displayed(entry['path'])} now holds fewer records, and replaces what was stored for it. If it was "
            "rotated, put its earlier content back among the inputs under another name."
        )
    tweets, mentions = (
        max((entry["last_week"] or 0 for entry in inputs if entry["role"] == role), default=0)
        for role in ("tweets", "mentions")
    )
    if 0 < mentions < tweets - 1:
        yield "The mention log ends more than a week before the posts, so the last days count as having no mentions."
