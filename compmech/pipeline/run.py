"""One run of the study, from paths to a published result. The first run and a scheduled one are the same."""

import contextlib
import functools
import importlib
import operator
import platform
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib import metadata
from typing import TYPE_CHECKING, NamedTuple

import compmech
from compmech.config import Config, configure
from compmech.engine.progress import Progress
from compmech.engine.session import Engine
from compmech.engine.spread import map_on_executors
from compmech.engine.warmup import compile_meanwhile
from compmech.errors import InputError
from compmech.logs.finding.sources import Found, Skipped, Source, find_sources
from compmech.logs.users import read_aliases, read_users
from compmech.logs.warning_texts import about_ignored, about_letter_case, about_reach, about_sample, about_skipped
from compmech.paths import displayed
from compmech.pipeline.ingest.store import Store
from compmech.storage import integrity, store
from compmech.storage.catalog import REJECTED, TABLES
from compmech.storage.fingerprints import checksum_of
from compmech.storage.lock import Lock
from compmech.storage.manifest import (
    FORMAT_VERSION,
    Counts,
    Delivered,
    File,
    Input,
    Manifest,
    StoredFile,
    Tallies,
    new_run_id,
    tables_of,
)
from compmech.storage.output import OutputFolder
from compmech.storage.own_columns import check_kept
from compmech.zones import DATABASE_VERSION

if TYPE_CHECKING:
    from compmech.pipeline.study import Findings

_PACKAGES = ("numba", "numpy", "pandas", "pyarrow", "pygam", "scipy")
_VERSION = operator.itemgetter("role", "path", "size", "modified")  # of a file
_SMALL_RUN_BYTES, _BYTES_PER_STORED_RECORD = 2**23, 4


class Request(NamedTuple):
    tweets: Sequence[str]
    mentions: Sequence[str] = ()
    users: str | None = None
    rebuild: bool = False
    aliases: str | None = None

    def paths_by_role(self) -> dict[str, list[str]]:
        tables = {"users": self.users, "aliases": self.aliases}
        return {"tweets": [*self.tweets], "mentions": [*self.mentions]} | {
            role: [path] if path else [] for role, path in tables.items()
        }


class Outcome(NamedTuple):
    manifest: Manifest
    published: bool  # False if nothing was new


def run_study(engine: Engine, output: OutputFolder, request: Request, config: Config, progress: Progress) -> Outcome:
    check_kept(config)
    latest = output.latest()  # refuses a newer format before any write
    if latest and latest.get("exported"):
        raise InputError(f"{displayed(output.path)} is a copy made by `compmech export`. Use another output folder.")
    has_store = bool(latest or output.delivered(latest)) and not request.rebuild
    logs, tables = _find_inputs(output, request, has_store)
    run_id = new_run_id()
    with Lock(output.files, output.path, run_id, config.output.lock_timeout) as lock:
        previous = output.restore_latest()
        try:
            run = _Run(run_id, engine, output, lock, config, progress, logs, tables, previous, request)
            manifest = run.write()
            if manifest is None:
                assert previous is not None
                return Outcome(previous, published=False)
            lock.confirm()
            output.publish(manifest)
            return Outcome(manifest, published=True)
        finally:
            with contextlib.suppress(OSError, InputError):  # whatever is left, a later run removes
                if lock.is_held():
                    output.prune(config.output.keep_runs)


def _find_inputs(output: OutputFolder, request: Request, has_store: bool) -> tuple[Found, dict[str, list[Source]]]:
    """A folder of tweets may also hold the other inputs and the output, none of which is a log of posts."""
    named = request.paths_by_role()
    tables = {role: find_sources(output.files, "users", named[role]) for role in ("users", "aliases")}
    logs = Found([], [file for found in tables.values() for file in found.skipped], [output.tables_given], [])
    for role in ("mentions", "tweets"):
        taken = {output.path, *(source.path for found in (*tables.values(), logs) for source in found.sources)}
        found = find_sources(output.files, role, named[role], skip=taken, may_be_empty=has_store)
        logs = Found(*map(operator.add, logs, found))
    return logs, {role: found.sources for role, found in tables.items()}


@dataclass
class _Run:
    run_id: str
    engine: Engine
    output: OutputFolder
    lock: Lock
    config: Config
    progress: Progress
    logs: Found
    people: dict[str, list[Source]]  # the files of "users" and of "aliases"
    previous: Manifest | None
    request: Request

    def __post_init__(self) -> None:
        self.rebuilds = self.request.rebuild
        self.delivered = self.output.delivered(self.previous)
        self.before = self.delivered or self.previous  # whichever says what the store holds
        self.stored = (
            integrity.check_store(self.output, self.before) if self.before and not self.rebuilds else integrity.NOTHING
        )

    def write(self) -> Manifest | None:
        """Write everything but the manifest, and return that; None if the last run is already the answer."""
        started, rows = _now(), Store(self.engine, self.output, self.stored.parts)
        with self.progress.stage("ingest", "Reading the logs"):
            spread = functools.partial(map_on_executors, self.engine)
            intake = store.plan_intake(self.output.files, self.logs, self.stored, self.config, spread)
            settled = None if intake.fresh else self._settled(intake, rows)
            if settled and self._is_current(settled.inputs):
                for warning in self._warnings_of_reading(settled):
                    self.progress.say(f"Warning: {warning}")
                return None
            listed = read_users(self.output.files, self.people["users"], self.config)
            aliases = read_aliases(
                functools.partial(read_users, self.output.files, self.people["aliases"]), self.config
            )
            await_kernels = self._start_engine(intake)
            rows.parse(intake, self.config)
            settled = settled or self._settled(intake, rows)
            rows.check_rejects(settled.inputs, intake.fresh, self.config.input.max_rejected_share)
            settled = settled._replace(inputs=rows.compact(settled.inputs))
            inputs, warnings = settled.inputs, self._warnings_of_reading(settled)
        if not any(entry["used"] for entry in inputs if entry["role"] == "tweets"):
            raise InputError(" ".join([*warnings, "The log is empty: it holds no posts. Check --tweets."]))
        if intake.fresh and not (self.rebuilds and self.before):  # a rebuild forgets nothing unless it succeeds
            self._note_delivered(settled, rows.files_of(inputs))

        from compmech.pipeline.facts.tables import People
        from compmech.pipeline.results.tallies import tally
        from compmech.pipeline.results.writing import Filled, StoredTables
        from compmech.pipeline.study import analyse

        people = People(listed, aliases)
        findings = analyse(self.engine, rows.read(inputs), people, self.config, self.progress, await_kernels)
        with self.progress.stage("write", "Writing the tables"):
            has_rejects = any(entry["rejected"] for entry in inputs)
            rejected = rows.rejected(inputs) if has_rejects else REJECTED.empty()
            tables = functools.partial(StoredTables, self.engine, self.output)
            tables(self.run_id).write((findings.tables | {REJECTED.name: Filled(REJECTED, rejected)}).values())
            tallies = tally(tables(self.run_id), tables(self.previous["run_id"]) if self.previous else None)
        return self._manifest(started, settled._replace(warnings=warnings), rows.files_of(inputs), findings, tallies)

    def _start_engine(self, intake: store.Intake) -> Callable[[], object]:
        """Returns a function that waits for the kernels, which compile meanwhile."""
        models_here = self.config.models.fit if self.engine.is_local else ()
        await_kernels = compile_meanwhile(models_here, self.config.reconstruction.method)
        with ThreadPoolExecutor(1) as meanwhile:  # the models' libraries take seconds to load, and so does Spark
            meanwhile.submit(importlib.import_module, "compmech.pipeline.study")
            self.engine.start(is_small=_is_small(intake))
        return await_kernels

    def _settled(self, intake: store.Intake, rows: Store) -> store.Settled:
        settled = store.settle_inputs(self.output.files, self.logs, intake, self.stored.lost, rows, self.config)
        dropped = [*(self.delivered["dropped"] if self.delivered else ()), *settled.dropped]
        if self.rebuilds and self.before:
            read = {entry["path"] for entry in settled.inputs}
            forgotten = [entry for entry in self.before["inputs"] if not entry["present"] or entry["path"] not in read]
            dropped = store.left_out(forgotten, "are not among the inputs of this rebuild")
        return settled._replace(dropped=dropped)

    def _note_delivered(self, settled: store.Settled, files: dict[str, list[StoredFile]]) -> None:
        """From now on the new posts are safe, whatever becomes of their files and of this run."""
        self.lock.confirm()
        self.output.note_delivered(
            Delivered(
                format_version=FORMAT_VERSION,
                after=self.previous["run_id"] if self.previous else None,
                store=list(files),
                store_files=files,
                inputs=settled.inputs,
                dropped=settled.dropped,
            )
        )

    def _warnings_of_reading(self, settled: store.Settled) -> list[str]:
        counts = store.records_in([entry for entry in settled.inputs if entry["role"] == "tweets"])
        doubts = about_skipped(self._skipped(settled.inputs)), about_ignored(counts["ignored"], counts["records"])
        return [*settled.dropped, *settled.warnings, *filter(None, doubts)]

    def _is_current(self, inputs: Sequence[Input]) -> bool:
        if not self.previous or not self.stored.inputs or self.delivered:
            return False
        had_posts = self.previous["settings"]["output"].get("posts")  # the one such setting that changes a table
        settings = {**self.previous["settings"], "output": self.config.as_dict()["output"] | {"posts": had_posts}}
        tables = [self.output.table_path(self.previous["run_id"], table) for table in tables_of(self.previous)]
        return (
            {(e["id"], e["path"]) for e in inputs} == {(e["id"], e["path"]) for e in self.stored.inputs}
            and self.previous.get("store_files") == self.stored.parts
            and list(map(_VERSION, self.previous["users_files"])) == list(map(_VERSION, self._users_files()))
            and self.previous["versions"]["compmech"] == compmech.__version__
            and self.previous["versions"].get("tzdata") == DATABASE_VERSION
            and TABLES.keys() <= set(tables_of(self.previous))
            and all(map(self.output.has_files, tables))
            and configure(settings) == self.config
        )

    def _users_files(self) -> list[File]:
        return [
            File(role=role, path=one.path, size=one.size, modified=one.modified)
            for role, sources in self.people.items()
            for one in sources
        ]

    def _skipped(self, inputs: Sequence[Input]) -> list[Skipped]:
        members = (Skipped(**member) for entry in inputs for member in entry.get("skipped", []))
        return sorted({*self.logs.skipped, *members})

    def _manifest(
        self,
        started: str,
        settled: store.Settled,
        store_files: dict[str, list[StoredFile]],
        findings: "Findings",
        tallies: Tallies,
    ) -> Manifest:
        earlier = [self.previous["run_id"], *self.previous["earlier_runs"]] if self.previous else []
        totals, inputs, files = findings.totals, settled.inputs, self.output.files
        n_parsed = sum(entry["parsed"] for entry in inputs)
        warnings = [
            *settled.warnings,
            *store.doubts(inputs),
            about_reach(totals.mentions, totals.reached),
            about_sample(totals.sampled),
            about_letter_case(totals.spellings),
            *findings.warnings,
        ]
        return Manifest(
            format_version=FORMAT_VERSION,
            run_id=self.run_id,
            earlier_runs=earlier[: self.config.output.keep_runs - 1],
            started=started,
            finished=_now(),
            versions=_versions(self.engine),
            settings=self.config.as_dict(),
            calendar=findings.calendar.facts(),
            counts=Counts(
                files_parsed=n_parsed,
                files_reused=len(inputs) - n_parsed,
                **store.records_in(inputs),
                merged=max(store.records_in(inputs)["used"] - totals.records, 0),
                posts=totals.posts,
                unlinked=totals.unlinked,
                sampled=totals.sampled,
                mentions=totals.mentions,
                reached=totals.reached,
                **tallies,
            ),
            warnings=[warning for warning in warnings if warning],
            timings=self.progress.timings,
            tables=list(findings.tables),
            store=list(store_files),
            store_files=store_files,
            named={role: list(map(files.qualify, paths)) for role, paths in self.request.paths_by_role().items()},
            users_files=[{**file, "sha256": checksum_of(files, file)} for file in self._users_files()],
            skipped_files=[{"path": file.path, "reason": file.reason} for file in self._skipped(inputs)],
            inputs=inputs,
        )


def _is_small(intake: store.Intake) -> bool:
    stored_bytes = _BYTES_PER_STORED_RECORD * store.records_in([*intake.reused, *intake.former])["records"]
    return stored_bytes + sum(entry["size"] for entry in intake.fresh) < _SMALL_RUN_BYTES


def _now() -> str:
    return f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}"


def _versions(engine: Engine) -> dict[str, str]:
    ours = {"compmech": compmech.__version__, "python": platform.python_version(), "spark": engine.spark.version}
    packages = (*_PACKAGES, *engine.packages)
    return ours | {package: metadata.version(package) for package in packages} | {"tzdata": DATABASE_VERSION}
