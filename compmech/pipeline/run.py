"""One run of the study, from paths to a published result. The first run and a scheduled one are the same."""

import contextlib
import platform
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from importlib import metadata
from typing import Any, NamedTuple

from py4j.protocol import Py4JError
from pyspark.sql import DataFrame

import compmech
from compmech.config import Config, configure
from compmech.engine.progress import Progress
from compmech.engine.session import is_local
from compmech.engine.warmup import compile_meanwhile
from compmech.errors import InputError
from compmech.logs.reading import read_users
from compmech.logs.sources import Source, find_sources
from compmech.logs.times import iso
from compmech.pipeline.analysis import analyse
from compmech.pipeline.calendar import StudyCalendar, reference_zone
from compmech.pipeline.minutes import rejected_table
from compmech.storage import store
from compmech.storage.lock import Lock
from compmech.storage.manifest import FORMAT_VERSION, Manifest, new_run_id
from compmech.storage.output import OutputFolder
from compmech.storage.tallies import tally

_PACKAGES = ("numba", "numpy", "pandas", "pyarrow", "pygam", "scipy")
_WRITERS = 4  # most tables are small, and their jobs mostly wait


class Request(NamedTuple):
    tweets: Sequence[str]
    mentions: Sequence[str] = ()
    users: str | None = None
    rebuild: bool = False


class Outcome(NamedTuple):
    manifest: Manifest
    published: bool  # False if nothing was new


def run_study(output: OutputFolder, request: Request, config: Config, progress: Progress) -> Outcome:
    has_store = output.latest() is not None and not request.rebuild  # refuses a newer format before any write
    # A folder of tweets may also hold the other inputs and the output, none of which is a log of posts.
    users = find_sources(output.files, "users", [request.users] if request.users else [])
    logs: list[Source] = []
    for role, patterns in (("mentions", request.mentions), ("tweets", request.tweets)):
        taken = {output.path, *(source.path for source in (*users, *logs))}
        logs += find_sources(output.files, role, patterns, skip=taken, may_be_empty=has_store)
    run_id = new_run_id()
    with Lock(output.files, output.path, run_id, config.output.lock_timeout) as lock:
        previous = output.latest() or output.restore_latest()
        try:
            manifest = _write_run(output, run_id, logs, users, previous, request.rebuild, config, progress)
            if manifest is None:
                assert previous is not None
                return Outcome(previous, published=False)
            lock.confirm()
            output.publish(manifest)
            return Outcome(manifest, published=True)
        finally:
            with contextlib.suppress(Py4JError, OSError, InputError):  # whatever is left, a later run removes
                if lock.is_held():
                    output.prune(config.output.keep_runs)


def _write_run(
    output: OutputFolder,
    run_id: str,
    logs: list[Source],
    users: list[Source],
    previous: Manifest | None,
    rebuild: bool,
    config: Config,
    progress: Progress,
) -> Manifest | None:
    """Write everything but the manifest, and return that; None if the last run is already the answer."""
    started = _now()
    with progress.stage("ingest", "Reading the logs"):
        intake = store.plan_intake(output, logs, None if rebuild else previous, config)
        if previous and not rebuild and _is_current(previous, intake, users, config):
            for warning in intake.warnings:
                progress.say(f"Warning: {warning}")
            return None
        await_kernels = compile_meanwhile(config.models.fit if is_local(output.spark) else ())
        with ThreadPoolExecutor(1) as pool:
            reading_users = pool.submit(read_users, output.spark, users, config)
            inputs = store.ingest(output, intake, config)
            listed = reading_users.result()
    if not any(entry["used"] for entry in inputs if entry["role"] == "tweets"):
        raise InputError(" ".join([*intake.warnings, "The log is empty: it holds no posts. Check --tweets."]))
    minutes = store.read_store(output, store.parts_of(inputs), inputs)

    def keep_activity(activity: DataFrame) -> DataFrame:
        output.write_table(run_id, "activity", activity)
        await_kernels()
        return output.read_table(run_id, "activity")

    calendar, tables, fits = analyse(minutes, listed, config, keep_activity, progress)
    with progress.stage("write", "Writing the tables"), ThreadPoolExecutor(_WRITERS) as pool:
        tables["rejected"] = rejected_table(minutes, store.file_names(inputs))
        del tables["activity"]
        list(pool.map(lambda table: output.write_table(run_id, table, tables[table]), tables))
        fits.unpersist()
        counts = tally(output, run_id, previous and previous["run_id"], pool)  # type: ignore[arg-type]

    earlier = [previous["run_id"], *previous["earlier_runs"]] if previous else []
    return {
        "format_version": FORMAT_VERSION,
        "run_id": run_id,
        "earlier_runs": earlier[: config.output.keep_runs - 1],
        "started": started,
        "finished": _now(),
        "versions": _versions(output),
        "settings": config.as_dict(),
        "calendar": _describe(calendar),
        "counts": {
            "files_parsed": len(intake.fresh),
            "files_reused": len(intake.reused),
            **{count: sum(entry[count] for entry in inputs) for count in ("records", "used", "ignored", "rejected")},
            **counts,
        },
        "warnings": [*intake.warnings, *store.doubts(inputs, None if rebuild else previous), *calendar.warnings],
        "timings": progress.timings,
        "store": store.parts_of(inputs),
        "users_files": [source._asdict() for source in users],
        "inputs": inputs,
    }


def _is_current(previous: Manifest, intake: store.Intake, users: list[Source], config: Config) -> bool:
    settings = {**previous["settings"], "output": config.as_dict()["output"]}
    return (
        not intake.fresh
        and len(intake.reused) == len(previous["inputs"])
        and previous["users_files"] == [source._asdict() for source in users]
        and previous["versions"]["compmech"] == compmech.__version__
        and configure(settings) == config
    )


def _now() -> str | None:
    return iso(int(datetime.now(UTC).timestamp()))


def _versions(output: OutputFolder) -> dict[str, str]:
    ours = {"compmech": compmech.__version__, "python": platform.python_version(), "spark": output.spark.version}
    return ours | {package: metadata.version(package) for package in _PACKAGES}


def _describe(calendar: StudyCalendar) -> dict[str, Any]:
    zone = reference_zone(calendar.config)
    split = calendar.split(zone)
    return {
        "start": calendar.start.isoformat(),
        "end": calendar.end.isoformat(),
        "time_zone": zone,
        "bins_per_day": calendar.config.calendar.bins_per_day,
        **{name: getattr(split, name) for name in ("train_days", "test_days", "first_test_day", "skipped_days")},
        "outages": [[iso(start), iso(end)] for start, end in calendar.outages],
    }
