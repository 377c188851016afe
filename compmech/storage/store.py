"""What is kept between runs: which files to parse, and which stored parts to merge.

The store is a list of immutable parts. A manifest names its inputs, each with its part, and only those rows count, so
replacing a file rewrites nothing.
"""

import hashlib
import json
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from compmech.config import Config
from compmech.errors import InputError, RunError
from compmech.logs.detection.scanning import Spread
from compmech.logs.files import Files, reading_errors
from compmech.logs.finding.sources import Found, Source
from compmech.logs.reading import READER_VERSION, Plan, affected, plan_reading
from compmech.paths import displayed, folder_of
from compmech.storage.fingerprints import fingerprint_of, head_of
from compmech.storage.integrity import Holdings
from compmech.storage.manifest import Fingerprint, Input, RecordCounts, new_run_id
from compmech.storage.succession import StoredPosts, settle

_MOST_PARTS = 8
_MOST_NAMED = 3  # files in warnings of one kind
_APPLIED_LATER = ("max_rejected_share", "max_missing_parents", "overwritten", "group")  # settings that shape no row


class Intake(NamedTuple):
    """What this run will do with each file."""

    reused: list[Input]
    fresh: list[Input]  # their records are yet to be counted
    former: list[Input]  # stored, but changed, gone, or to be parsed again
    part: str  # where the fresh ones go
    plan: Plan


class Settled(NamedTuple):
    inputs: list[Input]  # all that now count
    dropped: list[str]  # what the user is told of the posts that no longer do
    warnings: list[str]


def _reading(config: Config) -> str:
    """A digest of the settings that shape the stored rows. Defaults are left out, so that new settings may be added."""
    ours, defaults = config.as_dict(), Config().as_dict()
    changed = [
        (section, key, value)
        for section in ("input", "columns")
        for key, value in sorted(ours[section].items())
        if value != defaults[section][key] and key not in _APPLIED_LATER
    ]
    return hashlib.sha256(json.dumps(changed).encode()).hexdigest()[:12]


def _is_of_this_reader(entry: Input) -> bool:
    return entry.get("reader", 1) == READER_VERSION


def plan_intake(files: Files, found: Found, holdings: Holdings, config: Config, spread: Spread | None = None) -> Intake:
    """A file is parsed unless its rows are stored as this run would read them."""
    reading, part = _reading(config), new_run_id()
    usable = [
        entry
        for entry in holdings.inputs
        if entry["reading"] == reading and _is_of_this_reader(entry) and entry["id"] not in holdings.lost
    ]
    by_source = {(entry["role"], entry["path"], entry["size"], entry["modified"]): entry for entry in usable}
    known = {source: by_source.pop(source.version) for source in found.sources if source.version in by_source}
    changed = [source for source in found.sources if source not in known]
    for source in affected(changed, {source: entry["format"] for source, entry in known.items()}):
        del known[source]

    prints = {source: _fingerprint(files, source) for source in found.sources if source not in known}
    moved = {_kept_by_renaming(Source(*version), entry["fingerprint"]): entry for version, entry in by_source.items()}
    for source in changed:
        if entry := moved.pop(_kept_by_renaming(source, prints[source]), None):
            known[source] = entry

    to_parse = {source._replace(parsing=part): prints[source] for source in found.sources if source not in known}
    plan = plan_reading(files, to_parse, config, spread)
    fresh = [_new_entry(*item, plan, reading) for item in to_parse.items() if item[0].id in plan.reports]
    reused: list[Input] = [
        {**entry, "path": source.path, "parsed": False, "present": True} for source, entry in known.items()
    ]
    still_there = {entry["id"] for entry in reused}
    return Intake(reused, fresh, [entry for entry in holdings.inputs if entry["id"] not in still_there], part, plan)


def _fingerprint(files: Files, source: Source) -> Fingerprint:
    with reading_errors(source.path):
        return fingerprint_of(head_of(files, source.path, source.size))


def _kept_by_renaming(source: Source, fingerprint: Fingerprint) -> tuple:
    """What renaming a file within its folder does not change. A folder's name can be data, as a partition's is."""
    return source.role, folder_of(source.path), source.size, source.modified, fingerprint["sha256"]


def refuse_if_rotated_meanwhile(files: Files, fresh: Sequence[Input]) -> None:
    """A file may grow while it is parsed. But if it was replaced, its stored rows would not match its fingerprint."""
    listed = {file.path: file for folder in {_folder(entry) for entry in fresh} for file in files.children(folder)}
    for entry in fresh:
        path, size, now = entry["path"], entry["fingerprint"]["size"], listed.get(entry["path"])
        if now and (now.size, now.modified) == (entry["size"], entry["modified"]):
            continue
        if not files.exists(path) or fingerprint_of(head_of(files, path, entry["size"])[:size]) != entry["fingerprint"]:
            raise RunError(f"{displayed(path)} was replaced while it was read. Nothing was changed: run again.")


def _folder(entry: Input) -> str:
    return folder_of(entry["path"]) + "/"


def settle_inputs(
    files: Files, found: Found, intake: Intake, lost: set[int], stored: StoredPosts, config: Config
) -> Settled:
    """Decides which stored files still count, once the records of the fresh ones are counted.

    A former file counts unless another file holds its posts, or it still exists and this run did not name it. The first
    of `found.tables` is the folder of a caller's own tables, which count for one run.
    """
    named = {(source.role, source.path) for source in found.sources}
    skipped, tables = {file.path for file in found.skipped}, tuple(f"{folder}/" for folder in found.tables)

    def is_named(entry: Input) -> bool:
        return (entry["role"], entry["path"]) in named

    def is_no_log(entry: Input) -> bool:  # it is skipped, or a Delta table no longer lists it
        return not is_named(entry) and (displayed(entry["path"]) in skipped or entry["path"].startswith(tables))

    current, former = [*intake.reused, *intake.fresh], [entry for entry in intake.former if not is_no_log(entry)]
    kept, withdrawn, overwritten = settle(files, former, current, lost, stored, config.input.overwritten)
    were_there = {entry["id"] for entry in former if entry["present"] and not is_named(entry)}
    unnamed = [entry for entry in kept if entry["id"] in were_there and files.exists(entry["path"])]
    unnamed_ids = {entry["id"] for entry in unnamed}
    kept = [entry for entry in kept if entry["id"] not in unnamed_ids]
    _refuse_losses([entry for entry in kept if entry["id"] in lost])

    reading = _reading(config)
    outdated = "cannot be parsed again, and stay as {} read them. --rebuild leaves them out."
    notes = {
        "had lost or damaged rows in the store, which this run has mended.": len(lost),
        outdated.format("the earlier input settings"): sum(entry["reading"] != reading for entry in kept),
        outdated.format("an earlier release"): sum(e["reading"] == reading and not _is_of_this_reader(e) for e in kept),
    }
    warnings = [
        *intake.plan.warnings,
        *[warning for entry in (*intake.reused, *kept) for warning in entry.get("warnings", [])][:_MOST_NAMED],
        *overwritten[:_MOST_NAMED],
        *(f"{count:,} file(s) {note}" for note, count in notes.items() if count),
        *(f"{pattern} holds no log now. What earlier runs read from there still counts." for pattern in found.empty),
    ]
    removed = [entry for entry in intake.former if is_no_log(entry) and not entry["path"].startswith(tables[0])]
    dropped = [
        *withdrawn[:_MOST_NAMED],
        *[f"So it is with {len(withdrawn) - _MOST_NAMED:,} more file(s)."] * (len(withdrawn) > _MOST_NAMED),
        *left_out(unnamed, "still exist but were not named"),
        *left_out(removed, "are no longer part of their table, or are now skipped"),
    ]
    return Settled(sorted([*current, *kept], key=lambda entry: (entry["role"], entry["path"])), dropped, warnings)


def left_out(entries: Sequence[Input], why: str) -> list[str]:
    """The warning, if any."""
    n_records = records_in(entries)["used"]
    return [f"{len(entries):,} stored file(s) {why}. Their {n_records:,} record(s) are left out."] * bool(entries)


def _refuse_losses(entries: Sequence[Input]) -> None:
    if entries:
        names = ", ".join(displayed(entry["path"]) for entry in entries[:_MOST_NAMED])
        raise InputError(
            f"Files of the output folder's store are missing or damaged. They held {records_in(entries)['used']:,} "
            f"records from {len(entries):,} file(s) that are lost, since they cannot be parsed again: {names}"
            f"{' and others' * (len(entries) > _MOST_NAMED)}. Restore the folder store/ from a backup, or put those "
            "files back among the inputs. Or run with --rebuild, to study only the files that exist."
        )


def _new_entry(source: Source, fingerprint: Fingerprint, plan: Plan, reading: str) -> Input:
    report = plan.reports[source.id]
    return Input(
        id=source.id,
        fingerprint=fingerprint,
        role=source.role,
        path=source.path,
        size=source.size,
        modified=source.modified,
        format=report.format,
        part=source.parsing,
        reading=reading,
        reader=READER_VERSION,
        parsed=True,
        present=True,
        rows=0,
        first_week=None,
        last_week=None,
        records=0,
        used=0,
        ignored=0,
        rejected=0,
        warnings=report.warnings,
        skipped=[{"path": member.path, "reason": member.reason} for member in report.skipped],
    )


def records_in(inputs: Sequence[Input]) -> RecordCounts:
    return RecordCounts(
        records=sum(entry["records"] for entry in inputs),
        used=sum(entry["used"] for entry in inputs),
        ignored=sum(entry["ignored"] for entry in inputs),
        rejected=sum(entry["rejected"] for entry in inputs),
    )


def parts_of(inputs: Sequence[Input]) -> list[str]:
    return sorted({entry["part"] for entry in inputs if entry.get("rows", entry["records"])})


def parts_to_merge(inputs: Sequence[Input]) -> list[str]:
    """The small parts. One larger than all smaller ones together stays, so that each row is rewritten rarely."""
    parts = parts_of(inputs)
    if len(parts) <= _MOST_PARTS:
        return []
    sizes = {part: sum(entry["records"] for entry in inputs if entry["part"] == part) for part in parts}
    parts.sort(key=sizes.__getitem__)
    while len(parts) > _MOST_PARTS // 2 and sizes[parts[-1]] > sum(sizes[part] for part in parts[:-1]):
        parts.pop()
    return parts


def doubts(inputs: Sequence[Input]) -> Iterator[str]:
    """Signs that part of the log is missing, and would be read as silence."""
    tweets, mentions = (
        max((entry["last_week"] or 0 for entry in inputs if entry["role"] == role), default=0)
        for role in ("tweets", "mentions")
    )
    if 0 < mentions < tweets - 1:
        yield "The mention log ends more than a week before the posts, so the last days count as having no mentions."
