"""The timing model on Spark: pool a bounded sample on the driver, then fit every author where their row lies."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import pyarrow as pa
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import from_arrow_schema

from compmech.behavior.timing.authors import SOURCES
from compmech.behavior.timing.crowd import crowd_of
from compmech.behavior.timing.groups import NO_BASIS
from compmech.behavior.timing.pooling import SAMPLE_AUTHORS, SAMPLE_MENTIONS, SAMPLE_POSTS, Pool, Sample, pool_cohort
from compmech.behavior.timing.timeline import DAY, Window, timeline_of
from compmech.engine import workers
from compmech.engine.frames import at_once
from compmech.pipeline.author_rows import RESULTS, Job, fit_batch
from compmech.pipeline.calendar import StudyCalendar
from compmech.pipeline.sampling import first_times, sample_authors
from compmech.pipeline.volume import Volume
from compmech.storage.schemas import TABLES

_EVENTS_PER_AUTHOR, _EVENTS_PER_TASK, _TASKS_PER_CORE = 30, 2_000_000, 2  # an author costs as much as so many events


class Samples(NamedTuple):
    """Of the authors, for the driver to learn the cohort's priors from."""

    training: Sample  # chosen by their posts on the training days
    whole: Sample
    windows: dict[str, Window]  # by zone
    minutes: range  # those that any of the windows covers


def window_in(zone: str, calendar: StudyCalendar) -> Window:
    def midnight(day: int) -> int:
        return calendar.midnight(day, zone) // 60

    begins, ends = max(midnight(0), calendar.covered[0] / 60), min(midnight(calendar.n_days), calendar.covered[1] / 60)
    timeline = timeline_of(zone, int(begins), int(ends), calendar.outages)
    return Window(timeline, midnight(calendar.split(zone).first_test_day))


def draw_samples(authors: DataFrame, zones: Iterable[str], calendar: StudyCalendar) -> Samples:
    windows = {zone: window_in(zone, calendar) for zone in zones}
    begins = min(int(window.timeline.starts[0]) for window in windows.values())
    first_test = min(window.test_begins for window in windows.values())
    ends = max(int(window.timeline.ends[-1]) for window in windows.values())
    posts = first_times("posts", 60 * begins, SAMPLE_POSTS)
    mentions = first_times("mentions", 60 * (begins - DAY), SAMPLE_MENTIONS)
    details = _details_of("post_details", posts), _details_of("mention_details", mentions)

    def sample(until: int) -> Sample:
        columns = ("time_zone", "group", posts, mentions, *(details if until == ends else ()))
        return sample_authors(authors, range(60 * begins, 60 * until), SAMPLE_AUTHORS, *columns)

    training, whole = at_once(sample, (first_test, ends))
    return Samples(training, whole, windows, range(begins, ends))


def pool_samples(samples: Samples, volume: Volume, calendar: StudyCalendar) -> Pool:
    crowd = crowd_of(volume.slots, volume.authors, samples.minutes, calendar.outages)
    with_placebo = calendar.config.checks.enabled
    return pool_cohort(samples.training, samples.whole, samples.windows, crowd, with_placebo=with_placebo)


def _details_of(name: str, times: Column) -> Column:
    """Those within the span of the times. Each is paired with that span, since a lambda would work it out anew."""
    span = F.struct(F.array_min(times).alias("first"), F.array_max(times).alias("last"))
    paired = F.arrays_zip(F.col(name).alias("item"), F.array_repeat(span, F.size(name)).alias("span"))
    kept = F.filter(paired, lambda pair: pair["item"]["time"].between(pair["span"]["first"], pair["span"]["last"]))
    return F.transform(kept, lambda pair: pair["item"]).alias(name)


def count_tasks(n_authors: int, n_events: int, cores: int) -> int:
    return max(math.ceil((_EVENTS_PER_AUTHOR * n_authors + n_events) / _EVENTS_PER_TASK), _TASKS_PER_CORE * cores)


def fit_authors(authors: DataFrame, n_tasks: int, job: Job) -> DataFrame:
    """One row for each, as `author_rows.RESULTS` describes it."""

    def fit(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for batch in batches:
            yield from workers.stream(fit_batch, batch, job)

    needed = authors.select("user_id", "group", "time_zone", "posts", "mentions", "post_details", "mention_details")
    return needed.repartition(n_tasks, "user_id").mapInArrow(fit, from_arrow_schema(RESULTS))


def tables_of(fitted: DataFrame, basis: str) -> dict[str, DataFrame]:
    """What the log cannot show on that basis is null."""
    shows_answers = basis != NO_BASIS
    if basis != "links":
        fitted = fitted.withColumn("replies", F.lit(None).cast("long"))
    tables = {
        "timing": fitted,
        "attribution": fitted.select("user_id", F.inline(_shares(shows_answers))),
        "pairs": fitted.select("user_id", F.inline("each_pair")),
        "posts": fitted.select("user_id", F.inline("each_post")),
    }
    if not shows_answers:
        unknown = F.lit(None).cast("double")
        excerpt = F.transform("excerpt", lambda event: event.withField("answer", unknown))
        tables["timing"] = fitted.withColumns(
            {"response_minutes": unknown, "answered": unknown, "excerpt": excerpt}
            | {"response_curve": F.array().cast("array<double>")}
        )
        tables["pairs"] = tables["pairs"].withColumns({"answers": unknown, "delay_minutes": unknown})
        tables["posts"] = tables["posts"].withColumn("answer", unknown)
    return {name: table.select(*TABLES[name]) for name, table in tables.items()}


def _shares(shows_answers: bool) -> Column:
    bounds = {source: [F.get("shares", 3 * place + i) for i in range(3)] for place, source in enumerate(SOURCES)}
    if not shows_answers:
        share, low, high = bounds["self"]
        bounds |= {"background": [1 - share, 1 - high, 1 - low], "social": [F.lit(None).cast("double")] * 3}
    return F.array(
        *(
            F.struct(F.lit(source).alias("driver"), share.alias("share"), low.alias("low"), high.alias("high"))
            for source, (share, low, high) in bounds.items()
        )
    )
