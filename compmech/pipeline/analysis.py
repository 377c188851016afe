"""The study as a chain of DataFrame transforms, from stored minutes to the result tables."""

from collections.abc import Callable
from datetime import timedelta
from typing import NamedTuple, TypeAlias

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from compmech.config import Config
from compmech.engine.progress import Progress
from compmech.engine.session import Engine
from compmech.errors import InputError, RunError
from compmech.pipeline import fitting
from compmech.pipeline.calendar import StudyCalendar, plan_calendar, reference_zone
from compmech.pipeline.daycast import daycast, describe_users
from compmech.pipeline.people import People, gather_people
from compmech.pipeline.time_zones import with_time_zones
from compmech.pipeline.volume import measure_volume
from compmech.storage.schemas import FITTED_TABLES, TABLES, arrow_schema

Table: TypeAlias = DataFrame | pa.Table  # one that the driver has made is written without a Spark job
_USERS_PER_FILE = 20_000


class Analysis(NamedTuple):
    calendar: StudyCalendar
    people: People
    tables: dict[str, Table]  # all but `rejected`; they read what the engine keeps
    warnings: list[str]


def analyse(
    engine: Engine,
    minutes: DataFrame,
    listed: pa.Table | None,
    config: Config,
    progress: Progress,
    before_fitting: Callable[[], object] = lambda: None,
) -> Analysis:
    """`listed` is the users table, if any."""
    with progress.stage("bin", "Binning activity"):
        people = gather_people(minutes, listed, engine.keep)
        volume = measure_volume(people.rows)
        if len(volume.slots) == 0:
            raise InputError("The log is empty: it holds no posts. See how it is read with `compmech inspect`.")
        calendar = plan_calendar(volume.slots, volume.users, config)
        binned = daycast(*with_time_zones(people, volume, calendar), calendar)
        users = engine.keep(binned.drop("posts", "mentions"))
        n_eligible = _count_eligible(users, calendar)
        before_fitting()

    with progress.stage("fit", f"Fitting {n_eligible:,} users"):
        eligible = users.where(fitting.is_eligible(config))
        fits = engine.keep(fitting.fit_users(eligible, n_eligible, engine.cores, calendar))
        _refuse_failures(fits, n_eligible, config)

    n_files = 1 + n_eligible // _USERS_PER_FILE
    frames = {
        "activity": users,
        "users": fitting.with_status(describe_users(users, calendar), fits, config),
        **{table: fitting.fitted_table(fits, table).coalesce(n_files) for table in FITTED_TABLES},
    }
    tables: dict[str, Table] = {name: frame.select(*TABLES[name]) for name, frame in frames.items()}
    return Analysis(calendar, people, tables | {"volume": _volume_table(calendar)}, calendar.warnings)


def _count_eligible(users: DataFrame, calendar: StudyCalendar) -> int:
    """Also refuses a calendar that leaves too few days in any user's zone."""
    eligible = F.count(F.when(fitting.is_eligible(calendar.config), True))
    by_zone = {row[0]: row[1] for row in users.groupBy("time_zone").agg(eligible).collect()}
    for zone in sorted(by_zone):
        calendar.checked_split(zone)
    return sum(by_zone.values())


def _refuse_failures(fits: DataFrame, n_users: int, config: Config) -> None:
    failures = fits.where(F.col("reason").isNotNull())
    n_failed, example = failures.agg(F.count("*"), F.min(F.struct("user_id", "reason"))).collect()[0]
    if n_failed > config.models.max_failed_share * n_users:
        raise RunError(
            f"The fits of {n_failed:,} of {n_users:,} users failed, more than models.max_failed_share allows "
            f"({config.models.max_failed_share:.1%}). For example {example['user_id']!r}: {example['reason']}. "
            "Raise that setting to publish the others, with the failures listed in the users table."
        )


def _volume_table(calendar: StudyCalendar) -> pa.Table:
    dates = [calendar.start + timedelta(day) for day in range(calendar.n_days)]
    in_outage = calendar.in_outage(reference_zone(calendar.config))
    return pa.table([dates, calendar.daily_volume, in_outage], schema=arrow_schema("volume"))
