"""The activity kept between runs: parse only what is new, and keep the stored files few.

The store is a list of immutable parts. A manifest names its parts and its input files, and only the rows of those
files count, so replacing a file rewrites nothing.
"""

import hashlib
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from compmech.config import Config
from compmech.engine.hadoop import displayed, literal
from compmech.engine.session import small_table
from compmech.logs import rejects
from compmech.logs.events import IGNORED, REJECTED
from compmech.logs.reading import Plan, plan_reading, read_events
from compmech.logs.sources import Source
from compmech.pipeline.minutes import MINUTES, rejected_table, to_minutes
from compmech.storage.manifest import Manifest, new_run_id
from compmech.storage.output import OutputFolder

_MOST_PARTS = 8
Input = dict[str, Any]  # an entry of the manifest's `inputs`


@dataclass
class Intake:
    """What this run will do with each file."""

    reused: list[Input]
    fresh: list[Source]
    plan: Plan
    warnings: list[str] = field(default_factory=list)


def _reading(config: Config) -> str:
    """A digest of the settings that shape the stored rows. Defaults are left out, so that new settings may be added."""
    ours, defaults = config.as_dict(), Config().as_dict()
    changed = [
        (section, key, value)
        for section in ("input", "columns")
        for key, value in sorted(ours[section].items())
        if value != defaults[section][key] and key != "max_rejected_share"
    ]
    return hashlib.sha256(json.dumps(changed).encode()).hexdigest()[:12]


def plan_intake(output: OutputFolder, sources: Sequence[Source], previous: Manifest | None, config: Config) -> Intake:
    """A stored file is kept if it is unchanged, or has vanished. It goes if it has changed, or is no longer named."""
    stored: list[Input] = previous["inputs"] if previous else []
    reading = _reading(config)
    unchanged = {entry["id"] for entry in stored if entry["reading"] == reading} & {source.id for source in sources}
    if any(source.path.endswith("/account.js") and source.id not in unchanged for source in sources):
        unchanged -= {entry["id"] for entry in stored if entry["format"] == "twitter_archive"}  # it names their author
    plan = plan_reading(output.spark, [source for source in sources if source.id not in unchanged], config)
    fresh = [source for source in sources if source.id not in unchanged and source not in plan.unfinished]
    named, replaced = ({(source.role, source.path) for source in some} for some in (sources, fresh))

    intake, n_dropped = Intake([], fresh, plan, list(plan.warnings)), 0
    for entry in stored:
        key = (entry["role"], entry["path"])
        if key not in named and output.files.exists(entry["path"]):
            n_dropped += 1
        elif key not in replaced:
            intake.reused.append({**entry, "parsed": False, "present": key in named})
    if n_dropped:
        intake.warnings.append(
            f"{n_dropped:,} file(s) of the last run still exist but were not named, and are left out."
        )
    if outdated := sum(entry["reading"] != reading for entry in intake.reused):
        intake.warnings.append(
            f"{outdated:,} file(s) cannot be parsed again, and stay as the earlier input settings read "
            "them. --rebuild leaves them out."
        )
    return intake


def read_store(output: OutputFolder, parts: Sequence[str], inputs: Sequence[Input]) -> DataFrame:
    spark = output.spark
    if not parts:
        return small_table(spark, [], MINUTES)
    rows = spark.read.schema(MINUTES).parquet(*(literal(output.part_path(part)) for part in parts))
    current = [f"{entry['id']}" for entry in inputs if entry["part"] in parts]
    return rows.where(f"file IN ({', '.join(current) or 'NULL'})")


def parts_of(inputs: Sequence[Input]) -> list[str]:
    return sorted({entry["part"] for entry in inputs if entry["records"]})


def file_names(inputs: Sequence[Input]) -> dict[int, str]:
    return {entry["id"]: displayed(entry["path"]) for entry in inputs}


def ingest(output: OutputFolder, intake: Intake, config: Config) -> list[Input]:
    """Parse the fresh files into a new part, and return every input that now counts."""
    part = new_run_id()
    formats = {source.id: layout.format for layout, sources in intake.plan.groups.items() for source in sources}
    tallies = dict.fromkeys(("records", "used", "ignored", "rejected"), 0)
    fresh = {
        source.id: {"id": source.id, **source._asdict(), "format": formats.get(source.id), "part": part}
        | {"reading": _reading(config), "parsed": True, "present": True, "last_week": None, **tallies}
        for source in intake.fresh
    }
    if intake.plan.groups:
        groups = (to_minutes(read_events(output.spark, *group, config)) for group in intake.plan.groups.items())
        reduce(DataFrame.unionByName, groups).write.parquet(output.part_path(part))
        parsed = read_store(output, [part], list(fresh.values()))
        for file, kind, records, week in parsed.groupBy("file", "kind").agg(F.sum("records"), F.max("week")).collect():
            fresh[file]["last_week"] = fresh[file]["last_week"] if week is None else week
            fresh[file][{IGNORED: "ignored", REJECTED: "rejected"}.get(kind, "used")] += records
            fresh[file]["records"] += records
    inputs = sorted([*intake.reused, *fresh.values()], key=lambda entry: (entry["role"], entry["path"]))
    _check_rejects(output, inputs, config)
    return _compact(output, inputs)


def doubts(inputs: list[Input], previous: Manifest | None) -> Iterator[str]:
    """Signs that part of the log is missing, and would be read as silence."""
    before = {(entry["role"], entry["path"]): entry["used"] for entry in previous["inputs"]} if previous else {}
    for entry in [entry for entry in inputs if entry["used"] < before.get((entry["role"], entry["path"]), 0)][:3]:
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


def _check_rejects(output: OutputFolder, inputs: list[Input], config: Config) -> None:
    """The limit holds for the whole log and for what is new, so that a year of good files cannot hide a bad one."""
    fresh = [entry for entry in inputs if entry["parsed"]]
    for entries, allowance in ((inputs, 0), (fresh, len(fresh))):  # a file that is being written has one cut line
        rejected, records = (sum(entry[count] for entry in entries) for count in ("rejected", "records"))
        too_many = rejected > allowance and rejected > config.input.max_rejected_share * records
        if too_many or (rejected and entries is fresh):
            examples = rejects.examples_of(
                rejected_table(read_store(output, parts_of(entries), entries), file_names(entries))
            )
            rejects.refuse_fatal(examples)
            if too_many:
                raise rejects.too_many(rejected, records, config.input.max_rejected_share, examples)


def _compact(output: OutputFolder, inputs: list[Input]) -> list[Input]:
    """Merge the small parts. One larger than all smaller ones together stays, so each row is rewritten rarely."""
    parts = parts_of(inputs)
    if len(parts) <= _MOST_PARTS:
        return inputs
    sizes = {part: sum(entry["records"] for entry in inputs if entry["part"] == part) for part in parts}
    parts.sort(key=sizes.__getitem__)
    while len(parts) > _MOST_PARTS // 2 and sizes[parts[-1]] > sum(sizes[part] for part in parts[:-1]):
        parts.pop()
    merged = new_run_id()
    read_store(output, parts, inputs).hint("rebalance").write.parquet(output.part_path(merged))
    return [{**entry, "part": merged} if entry["part"] in parts else entry for entry in inputs]
