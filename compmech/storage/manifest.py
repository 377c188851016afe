"""A run's manifest, as it stands in JSON, and the checks on it that every reader makes."""

import json
import re
import secrets
from datetime import UTC, datetime
from typing import Any, NotRequired, TypedDict

from compmech.errors import InputError

FORMAT_VERSION = 4
RUN_ID = re.compile(r"\d{8}T\d{6}Z-[0-9a-f]{6}")
# A key that is not required is one that an earlier release did not write.


class File(TypedDict):
    role: str
    path: str
    size: int
    modified: int
    sha256: NotRequired[str | None]  # of all its bytes; None for a very large file


class SkippedFile(TypedDict):
    path: str
    reason: str


class RecordCounts(TypedDict):
    records: int
    used: int
    ignored: int
    rejected: int


class Fingerprint(TypedDict):
    """The digest of the first bytes of a file's content."""

    size: int
    sha256: str


class StoredFile(TypedDict):
    name: str
    size: int
    crc32: int


class Input(File, RecordCounts):
    id: int  # of its rows in the store; each parsing has its own
    fingerprint: NotRequired[Fingerprint]
    format: str | None
    part: str  # of the store
    rows: NotRequired[int]  # in that part; a side file, such as one of profiles, has rows but no records
    reading: str  # a digest of the settings with which it was read
    reader: NotRequired[int]  # the version of the reader that parsed it
    parsed: bool  # by this run
    present: bool
    first_week: NotRequired[int | None]
    last_week: int | None
    warnings: NotRequired[list[str]]
    skipped: NotRequired[list[SkippedFile]]  # members of an archive


class CalendarFacts(TypedDict):
    start: str
    end: str
    time_zone: str
    bins_per_day: int
    train_days: int
    test_days: int
    first_test_day: int
    skipped_days: list[int]
    outages: list[list[str]]


class ModelMeans(TypedDict):
    users: int
    etv: float | None
    score_over_1: float | None
    log_loss: float | None
    of_constant: float | None


class Changed(TypedDict):
    since: str
    architecture: int
    drivers: int
    real_architecture: NotRequired[int]
    real_drivers: NotRequired[int]


class MachineLike(TypedDict):
    scored: int  # the authors with enough posts
    authors: int  # those flagged
    posts: int  # theirs


class Contrasts(TypedDict):
    compared: int  # pairs of groups and measures that have an interval
    found: int  # those that differ, allowing for their number


class Tallies(TypedDict):
    """Counts from a run's tables."""

    users: dict[str, int]
    time_zone_sources: dict[str, int]
    starts_late: int
    ends_early: int
    models: dict[str, ModelMeans]
    architectures: dict[str, dict[str, int]]
    drivers: dict[str, int]
    changed: Changed | None
    placebo_architectures: NotRequired[dict[str, dict[str, int]]]
    with_memory: NotRequired[dict[str, int]]
    stable: NotRequired[dict[str, int]]
    placebo_drivers: NotRequired[dict[str, int]]
    inhibiting: NotRequired[dict[str, int]]
    cohort: NotRequired[list[dict[str, Any]]]
    contrasts: NotRequired[Contrasts]
    periods: NotRequired[list[dict[str, Any]]]
    communities: NotRequired[list[dict[str, Any]]]  # the rows of `all`
    # Of the largest communities, the two that differ most in `replied`, each with its share, if that is a finding.
    reply_extremes: NotRequired[list[tuple[str, float]]]
    machine_like: NotRequired[MachineLike]


class Counts(RecordCounts, Tallies):
    files_parsed: int
    files_reused: int
    merged: NotRequired[int]  # those of the records used that are copies of others
    posts: NotRequired[int]  # each once, however often it was delivered
    unlinked: NotRequired[int]  # those whose parent is not in the log
    sampled: NotRequired[float | None]  # their share of the replies, if that is too large for a whole log
    mentions: NotRequired[int]  # without those of the post's own author
    reached: NotRequired[int]  # those that name an author


class Manifest(TypedDict):
    format_version: int
    run_id: str
    earlier_runs: list[str]
    started: str
    finished: str
    versions: dict[str, str]
    settings: dict[str, dict[str, Any]]
    calendar: CalendarFacts
    counts: Counts
    warnings: list[str]
    timings: dict[str, float]
    tables: NotRequired[list[str]]
    store: list[str]
    store_files: NotRequired[dict[str, list[StoredFile]]]  # of each of those parts
    named: NotRequired[dict[str, list[str]]]  # by role, the files, folders and globs that the run was given
    users_files: list[File]
    skipped_files: NotRequired[list[SkippedFile]]
    inputs: list[Input]
    exported: NotRequired[bool]  # a copy to share: it has no store, and says little of its inputs


class Delivered(TypedDict):
    """What the store holds after a run that read new files and published nothing. It lapses once a run is published."""

    format_version: int
    after: str | None  # the id of the latest run that was published
    store: list[str]
    store_files: dict[str, list[StoredFile]]
    inputs: list[Input]
    dropped: list[str]  # what the next run must still tell the user


_FIRST_TABLES = (
    "users scores machines transitions cross_validation seasonality responses drivers activity volume rejected"
)


def tables_of(manifest: Manifest) -> list[str]:
    """Those that the run wrote. A later release may know more."""
    return manifest.get("tables", _FIRST_TABLES.split())


def new_run_id() -> str:
    return f"{datetime.now(UTC):%Y%m%dT%H%M%SZ}-{secrets.token_hex(3)}"


def parse_latest(text: str, folder: str) -> str:
    if not RUN_ID.fullmatch(text.strip()):
        raise InputError(
            f"{folder}/LATEST does not hold a run's id. Use another output folder, or write there the name of the "
            "newest folder under runs/ that has a manifest.json."
        )
    return text.strip()


def parse_manifest(text: str, where: str, remedy: str = "point LATEST at an earlier run") -> Any:
    """Also of what is Delivered."""
    try:
        manifest = json.loads(text)
        version = int(manifest["format_version"])
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{where} is damaged. Restore it, or {remedy}.") from None
    if version > FORMAT_VERSION:
        raise InputError(
            f"{where} has format version {version}, and this compmech knows up to {FORMAT_VERSION}. "
            "Nothing was changed. Upgrade compmech, or use another output folder."
        )
    return manifest
