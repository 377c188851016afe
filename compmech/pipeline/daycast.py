"""UTC minutes to one row per user of local daytime bins, in Spark SQL alone."""

from datetime import date

import numpy as np
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from compmech.engine.session import small_table
from compmech.logs.events import MENTION, POST
from compmech.pipeline.calendar import StudyCalendar
from compmech.pipeline.minutes import WEEK
from compmech.pipeline.outages import SLOT_SECONDS
from compmech.storage.schemas import TABLES

# A user's collection plainly starts late, or ends early, if this much silence is far beyond their longest break.
_EDGE_DAYS, _EDGE_FACTOR, _EDGE_EVIDENCE = 14, 3, 10


def posting_slots(weeks: DataFrame) -> DataFrame:
    """By user and week, the distinct ten-minute `slots` with a post, so that duplicate posts count once."""
    # Shuffled first: collecting lists before the shuffle as well would make them no smaller, and double the time.
    by_week = weeks.where(F.col("kind") == POST).repartition("user_id", "week").groupBy("user_id", "week")
    merged = by_week.agg(F.flatten(F.collect_list("minutes")).alias("minutes"))
    slots = F.expr(f"transform(minutes, m -> smallint(m DIV {SLOT_SECONDS // 60}))")
    return merged.select("user_id", "week", F.array_distinct(slots).alias("slots"))


def volume_by_slot(posting: DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The slots in which anyone posted, and how many users did. Bounded by time, not by the cohort."""
    slot = F.col("week").cast("long") * (WEEK * 60 // SLOT_SECONDS) + F.col("slot")
    rows = posting.select("week", F.explode("slots").alias("slot")).groupBy(slot).count().collect()
    slots, counts = np.array(sorted(map(tuple, rows)), np.int64).reshape(-1, 2).T
    return slots, counts


def _offset_at(minute: str) -> str:
    return f"(unix_seconds(from_utc_timestamp(timestamp_seconds(({minute}) * 60), time_zone)) DIV 60 - ({minute}))"


def _weeks_by_zone(days: DataFrame, origin: int, n_days: int) -> DataFrame:
    """Each zone's weeks near the calendar. A minute of the week plus `shift` counts local minutes from `origin`."""
    end = n_days * 1440
    nearby = F.sequence(F.lit((origin - 1440) // WEEK), F.lit((origin + end + 1440) // WEEK))
    weeks = days.withColumn("week", F.explode(nearby)).withColumn("begins", F.col("week").cast("long") * WEEK)
    weeks = weeks.withColumn("shift", F.expr(f"begins + {_offset_at('begins')} - {origin}"))
    is_steady = f"{_offset_at('begins')} = {_offset_at(f'begins + {WEEK}')}"
    # Nearly every week lies inside the calendar and has no day to skip, and needs no second pass.
    skips = f"exists(skipped_days, day -> day * 1440 - shift BETWEEN -2880 AND {WEEK + 1440})"
    is_clear = f"shift + {WEEK + 1440} < {end} AND NOT {skips}"
    return weeks.withColumns({"is_steady": F.expr(is_steady), "is_clear": F.expr(is_clear)})


def daycast(weeks: DataFrame, users: DataFrame, calendar: StudyCalendar) -> DataFrame:
    """The `activity` table. Bin number `day * bins_per_day + slot` counts days from the calendar's start."""
    settings = calendar.config.calendar
    bins, origin = settings.bins_per_day, (calendar.start - date(1970, 1, 1)).days * 1440 + settings.first_minute
    zones = sorted(row["time_zone"] for row in users.select("time_zone").distinct().collect())
    splits = [(zone, *calendar.checked_split(zone)[:2]) for zone in zones]
    days = small_table(users.sparkSession, splits, "time_zone string, skipped_days array<int>, first_test_day int")
    located = weeks.join(users.select("user_id", "time_zone"), "user_id", "inner").join(
        F.broadcast(_weeks_by_zone(days, origin, calendar.n_days)), ["time_zone", "week"], "inner"
    )

    def bin_at(t: str) -> str:
        """`t` counts local minutes from the first day's opening. Outside the calendar the number is out of range."""
        number = f"int({t} DIV 1440 * {bins} + {t} % 1440 DIV {settings.bin_minutes})"
        return f"IF({t} % 1440 BETWEEN 0 AND {settings.window_minutes - 1} AND {t} >= 0, {number}, -1)"

    # Only in a week in which the clocks change does each minute need its own look-up.
    changing = f"transform(minutes, m -> begins + m + {_offset_at('begins + m')} - {origin})"
    numbers = (
        f"IF(is_steady, transform(minutes, m -> {bin_at('(m + shift)')}), transform({changing}, t -> {bin_at('t')}))"
    )
    usable = f"bin < {calendar.n_days * bins} AND NOT array_contains(skipped_days, int(bin DIV {bins}))"
    binned = located.withColumn("bins", F.expr(numbers)).withColumn(
        "bins", F.expr(f"IF(is_clear, bins, filter(bins, bin -> {usable}))")
    )

    def all_of(kind: int) -> Column:
        return F.array_distinct(F.flatten(F.collect_list(F.when(F.col("kind") == kind, F.col("bins")))))

    by_user = binned.groupBy("user_id").agg(
        *(
            F.sort_array(F.array_remove(all_of(kind), -1)).alias(name)
            for name, kind in (("active", POST), ("mentioned", MENTION))
        )
    )
    empty = {name: F.coalesce(name, F.array().cast("array<int>")) for name in ("active", "mentioned")}
    users = users.join(F.broadcast(days), "time_zone", "inner")
    return users.join(by_user, "user_id", "left").withColumns(empty).select(*TABLES["activity"])


def describe_users(activity: DataFrame, calendar: StudyCalendar) -> DataFrame:
    """The `users` table without `status` and `reason`."""
    bins = calendar.config.calendar.bins_per_day
    train_days = F.expr("first_test_day - size(filter(skipped_days, day -> day < first_test_day))")
    usable_days = calendar.n_days - F.size("skipped_days")
    days = f"array_distinct(transform(active, bin -> int(bin DIV {bins})))"
    inner = f"get(active, 0) < {_EDGE_DAYS * bins} AND array_max(active) >= {(calendar.n_days - _EDGE_DAYS) * bins}"
    # Active days by their place among the usable days; not needed for a user seen near both ends.
    ranks = F.expr(f"IF({inner}, NULL, transform({days}, day -> day - size(filter(skipped_days, s -> s < day))))")
    longest_break = F.expr("array_max(transform(ranks, (day, i) -> get(ranks, i + 1) - day))")
    too_long = F.when(F.size("ranks") >= _EDGE_EVIDENCE, F.greatest(F.lit(_EDGE_DAYS), _EDGE_FACTOR * longest_break))
    return activity.withColumn("ranks", ranks).select(
        "user_id",
        "handle",
        "time_zone",
        "time_zone_source",
        train_days.alias("train_days"),
        (usable_days - train_days).alias("test_days"),
        F.size("active").alias("active_bins"),
        F.size("mentioned").alias("mentioned_bins"),
        F.coalesce(F.array_min("ranks") > too_long, F.lit(False)).alias("starts_late"),
        F.coalesce(usable_days - 1 - F.array_max("ranks") > too_long, F.lit(False)).alias("ends_early"),
    )
