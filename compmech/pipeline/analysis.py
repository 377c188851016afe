"""The study as a chain of DataFrame transforms, from stored minutes to the result tables."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from datetime import timedelta
from typing import NamedTuple

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from compmech.config import Config
from compmech.engine.progress import Progress
from compmech.engine.session import small_table
from compmech.errors import InputError, RunError
from compmech.pipeline import daycast, fitting, identity, time_zones
from compmech.pipeline.calendar import StudyCalendar, plan_calendar, reference_zone
from compmech.storage.schemas import FITTED_TABLES, ddl

_USERS_PER_FILE = 20_000


class Analysis(NamedTuple):
    calendar: StudyCalendar
    tables: dict[str, DataFrame]
    fits: DataFrame  # cached, and read by most of the tables


def analyse(
    minutes: DataFrame,
    listed: DataFrame | None,
    config: Config,
    keep_activity: Callable[[DataFrame], DataFrame],
    progress: Progress,
) -> Analysis:
    """`listed` is the users table, if any. `keep_activity` stores that table, and returns what reads it back."""
    with progress.stage("bin", "Binning activity"), _binned(minutes, listed, config) as (calendar, activity):
        activity = keep_activity(activity)
    users = fitting.eligible(activity, config)
    n_users = users.count()
    with progress.stage("fit", f"Fitting {n_users:,} users"):
        fits = fitting.fit_users(users, n_users, calendar).persist()
        _refuse_failures(fits, n_users, config)
    dates = (calendar.start + timedelta(day) for day in range(calendar.n_days))
    volume = zip(dates, calendar.daily_volume, calendar.in_outage(reference_zone(config)).tolist(), strict=True)
    tables = {
        "users": fitting.with_status(daycast.describe_users(activity, calendar), fits, config),
        **{
            table: fitting.fitted_table(fits, table).coalesce(1 + n_users // _USERS_PER_FILE) for table in FITTED_TABLES
        },
        "activity": activity,
        "volume": small_table(minutes.sparkSession, list(volume), ddl("volume")),
    }
    return Analysis(calendar, tables, fits)


@contextmanager
def _binned(minutes: DataFrame, listed: DataFrame | None, config: Config) -> Iterator[tuple[StudyCalendar, DataFrame]]:
    with ExitStack() as cleanup:

        def reused(frame: DataFrame) -> DataFrame:
            cleanup.callback(frame.persist().unpersist)
            return frame

        sightings = reused(identity.sightings_in(minutes, listed))
        names = reused(identity.names_in(sightings))
        names.count()  # fill both caches before two threads read them
        weeks, people = identity.identify(minutes, sightings, names)
        posting = daycast.posting_slots(weeks)
        # Small jobs spend most of their time being planned, so they run beside the large one.
        with ThreadPoolExecutor(1) as pool:
            volume = pool.submit(daycast.volume_by_slot, posting)
            users = reused(time_zones.known_zones(people))
            lacks_zones = config.calendar.time_zone == "infer" and users.where("time_zone IS NULL").count() > 0
            slots, counts = volume.result()
        if len(slots) == 0:
            raise InputError("The log is empty: it holds no posts. See how it is read with `compmech inspect`.")
        calendar = plan_calendar(slots, counts, config)
        if config.calendar.time_zone != "infer":
            users = time_zones.default_zones(users, config.calendar.time_zone)
        elif lacks_zones:
            hours = reused(time_zones.training_hours(users, posting, calendar))
            users = reused(time_zones.infer_zones(users, hours, calendar))
        yield calendar, daycast.daycast(weeks, users, calendar)


def _refuse_failures(fits: DataFrame, n_users: int, config: Config) -> None:
    n_failed, example = (
        fits.where("reason IS NOT NULL").agg(F.count("*"), F.min(F.struct("user_id", "reason"))).collect()[0]
    )
    if n_failed > config.models.max_failed_share * n_users:
        raise RunError(
            f"The fits of {n_failed:,} of {n_users:,} users failed, more than models.max_failed_share allows "
            f"({config.models.max_failed_share:.1%}). For example {example['user_id']!r}: {example['reason']}. "
            "Raise that setting to publish the others, with the failures listed in the users table."
        )
