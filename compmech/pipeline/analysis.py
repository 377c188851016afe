"""The study as a chain of DataFrame transforms, from stored rows to the result tables."""

from collections.abc import Callable
from datetime import timedelta
from typing import NamedTuple, TypeAlias

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from compmech.config import Config
from compmech.engine.frames import at_once, from_arrow
from compmech.engine.progress import Progress
from compmech.engine.session import Engine
from compmech.errors import InputError, RunError
from compmech.pipeline import exclusion, fitting, timing
from compmech.pipeline.author_rows import Job
from compmech.pipeline.automation import score_authors
from compmech.pipeline.calendar import StudyCalendar, plan_calendar, reference_zone
from compmech.pipeline.cohort import measure_cohort
from compmech.pipeline.daycast import daycast
from compmech.pipeline.people import People, gather_people, is_author
from compmech.pipeline.tables import Table
from compmech.pipeline.time_zones import with_time_zones
from compmech.pipeline.trend import measure_change, plan_periods
from compmech.pipeline.volume import Volume, measure_volume
from compmech.storage.schemas import FITTED_TABLES, TABLES, TIMING_TABLES, arrow_schema

_Fitted: TypeAlias = tuple[dict[str, Table], list[str]]  # tables and warnings
_FITS_PER_FILE, _AUTHORS_PER_FILE, _EVENTS_PER_FILE = 20_000, 250_000, 10_000_000


class Analysis(NamedTuple):
    calendar: StudyCalendar
    people: People
    tables: dict[str, Table]  # all but `rejected`; valid until the engine is closed
    warnings: list[str]


class _Scope(NamedTuple):
    """Who and when the study is about."""

    people: People
    volume: Volume
    calendar: StudyCalendar
    automation: DataFrame  # also of those who were left out for it
    warnings: list[str]


class _Sizes(NamedTuple):
    zones: list[str]
    eligible: int  # for the models in bins
    authors: int
    events: int


def analyse(
    engine: Engine,
    stored: DataFrame,
    listed: pa.Table | None,
    config: Config,
    progress: Progress,
    before_fitting: Callable[[], object] = lambda: None,
) -> Analysis:
    """`listed` is the users table, if any."""
    with progress.stage("bin", "Binning activity"):
        scope = _scope(gather_people(stored, listed, engine.keep), config, engine)
        people, calendar = scope.people, scope.calendar
        zoned = with_time_zones(people, calendar, engine.keep)
        users, wants_timing = engine.keep(daycast(zoned.rows, zoned.zones, calendar)), "timing" in config.models.fit
        sizes = _sizes(users, calendar)
        before_fitting()

    description = f"Fitting {sizes.eligible:,} authors in bins" + f" and {sizes.authors:,} by the minute" * wants_timing
    with progress.stage("fit", description, fits=sizes.eligible + sizes.authors * wants_timing):
        stages = [lambda: _fit_bins(engine, users, sizes, calendar)]
        if wants_timing:
            authors = zoned.rows.where(is_author())
            # Drawn first, so that the driver pools them while the workers fit the bins.
            samples = timing.draw_samples(authors, sizes.zones, calendar)
            stages.append(lambda: _fit_timing(engine, authors, samples, scope, sizes))
        fitted = at_once(lambda stage: stage(), stages)

    tables: dict[str, Table] = {name: arrow_schema(name).empty_table() for name in TIMING_TABLES}
    tables |= {"activity": users.select(*TABLES["activity"]), "volume": _volume_table(calendar)}
    tables["automation"] = scope.automation.coalesce(1 + sizes.authors // _AUTHORS_PER_FILE)
    warnings = [*scope.warnings, *calendar.warnings, *zoned.warnings]
    for its_tables, its_warnings in fitted:
        tables, warnings = tables | its_tables, warnings + its_warnings
    return Analysis(calendar, people, tables, warnings)


def _scope(people: People, config: Config, engine: Engine) -> _Scope:
    warnings: list[str] = []
    if config.exclude.users:
        people, warnings = exclusion.without_listed(people, config.exclude.users)
    volume, calendar = _plan(people, config)
    automation = from_arrow(engine.spark, arrow_schema("automation").empty_table())
    if "timing" in config.models.fit or config.exclude.machine_like:
        automation = score_authors(people.rows, calendar, engine.keep)
    if config.exclude.machine_like:
        people = exclusion.without_flagged(people, automation)
        volume, calendar = _plan(people, config)
    return _Scope(people, volume, calendar, automation, warnings)


def _plan(people: People, config: Config) -> tuple[Volume, StudyCalendar]:
    volume = measure_volume(people.rows)
    if len(volume.slots) == 0 and people.posts:
        raise InputError("The settings under `exclude` leave no author in the study. Leave out fewer.")
    if len(volume.slots) == 0:
        raise InputError("The log is empty: it holds no posts. See how it is read with `compmech inspect`.")
    return volume, plan_calendar(volume.slots, volume.authors, config)


def _sizes(users: DataFrame, calendar: StudyCalendar) -> _Sizes:
    """Counts the work ahead, and refuses a calendar that leaves too few days in anyone's zone."""
    counts = [F.count(F.when(fitting.is_eligible(calendar.config), True)).alias("eligible")]  # Spark 3.5 needs a name
    counts += [F.count(F.when(F.col("is_author"), True)), F.sum("n_events")]
    by_zone = {zone: numbers for zone, *numbers in users.groupBy("time_zone").agg(*counts).collect()}
    for zone in sorted(by_zone):
        calendar.checked_split(zone)
    return _Sizes(sorted(by_zone), *map(sum, zip(*by_zone.values(), strict=True)))


def _fit_bins(engine: Engine, users: DataFrame, sizes: _Sizes, calendar: StudyCalendar) -> _Fitted:
    config = calendar.config
    fits = engine.keep(
        fitting.fit_in_bins(users.where(fitting.is_eligible(config)), sizes.eligible, engine.cores, calendar)
    )
    _refuse_failures(fits, sizes.eligible, config)
    frames = {table: fitting.fitted_table(fits, table) for table in FITTED_TABLES}
    frames["drivers"] = fitting.with_q_values(frames["drivers"])
    frames = {name: frame.coalesce(1 + sizes.eligible // _FITS_PER_FILE) for name, frame in frames.items()}
    frames["users"] = fitting.with_status(users, fits, config)
    return {name: frame.select(*TABLES[name]) for name, frame in frames.items()}, []


def _fit_timing(engine: Engine, authors: DataFrame, samples: timing.Samples, scope: _Scope, sizes: _Sizes) -> _Fitted:
    calendar, config = scope.calendar, scope.calendar.config
    pool = timing.pool_samples(samples, scope.volume, calendar)
    periods = plan_periods(calendar, timing.window_in(reference_zone(config), calendar))
    n_tasks = timing.count_tasks(sizes.authors, sizes.events, engine.cores)
    fitted = engine.keep(timing.fit_authors(authors, n_tasks, Job(samples.windows, pool, periods, config)))
    cohort = measure_cohort(fitted, scope.automation, sizes.authors, scope.people, pool.placebo, config)
    changes, warnings = measure_change(fitted, periods, cohort, calendar)
    n_files = 1 + sizes.authors // _AUTHORS_PER_FILE + sizes.events // _EVENTS_PER_FILE
    frames = {name: frame.coalesce(n_files) for name, frame in timing.tables_of(fitted, cohort.basis).items()}
    if not config.output.posts:
        del frames["posts"]
    return {**frames, **cohort.tables, **changes}, cohort.warnings + warnings


def _refuse_failures(fits: DataFrame, n_fitted: int, config: Config) -> None:
    failures = fits.where(F.col("reason").isNotNull())
    n_failed, example = failures.agg(F.count("*"), F.min(F.struct("user_id", "reason"))).collect()[0]
    if n_failed > config.models.max_failed_share * n_fitted:
        raise RunError(
            f"The fits of {n_failed:,} of {n_fitted:,} authors failed, more than models.max_failed_share allows "
            f"({config.models.max_failed_share:.1%}). For example {example['user_id']!r}: {example['reason']}. "
            "Raise that setting to publish the others, with the failures listed in the `users` table."
        )


def _volume_table(calendar: StudyCalendar) -> pa.Table:
    dates = [calendar.start + timedelta(day) for day in range(calendar.n_days)]
    in_outage = calendar.in_outage(reference_zone(calendar.config))
    return pa.table([dates, calendar.daily_volume, in_outage], schema=arrow_schema("volume"))
