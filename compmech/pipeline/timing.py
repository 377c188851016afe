"""The timing model on Spark: pool a bounded sample on the driver, then fit every author where their row lies."""

import math
from collections.abc import Iterable, Iterator
from datetime import timedelta
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from compmech.behavior.timing.authors import SOURCES, Events, Pool, study_authors
from compmech.behavior.timing.clock import DAY, Timeline
from compmech.behavior.timing.members import SAMPLE_MENTIONS, SAMPLE_POSTS, SAMPLE_USERS, Member
from compmech.behavior.timing.pooling import pool_cohort
from compmech.behavior.timing.timeline import timeline_of
from compmech.engine import workers
from compmech.engine.frames import at_once
from compmech.offsets import instant
from compmech.pipeline.calendar import StudyCalendar
from compmech.pipeline.sampling import Sample, minutes_from, sample_authors
from compmech.storage.schemas import TABLES, arrow_schema

_EVENTS_PER_AUTHOR, _EVENTS_PER_TASK, _TASKS_PER_CORE = 30, 2_000_000, 2  # an author costs as much as so many events
_OWN_CURVE_POSTS = 10  # with fewer, a user's curves are the cohort's, and are not stored
_NUMBERS = ("shares", "evidence")
_RESULTS = pa.schema(
    [*arrow_schema("timing"), ("group", pa.string()), *((name, pa.list_(pa.float64())) for name in _NUMBERS)]
)
_RESULTS_DDL = ", ".join(
    [*(f"{name} {kind}" for name, kind in TABLES["timing"].items()), "`group` string"]
    + [f"{name} array<double>" for name in _NUMBERS]
)


class Window(NamedTuple):
    """The calendar in one zone, in UTC minutes."""

    timeline: Timeline
    test_begins: int


def window_in(zone: str, calendar: StudyCalendar) -> Window:
    def midnight(day: int) -> int:
        return instant(calendar.start + timedelta(day), 0, zone) // 60

    begins, ends = max(midnight(0), calendar.covered[0] / 60), min(midnight(calendar.n_days), calendar.covered[1] / 60)
    timeline = timeline_of(zone, int(begins), int(ends), calendar.outages)
    return Window(timeline, midnight(calendar.split(zone).first_test_day))


def pool_authors(authors: DataFrame, windows: dict[str, Window], calendar: StudyCalendar) -> Pool:
    begins = calendar.first_midnight - DAY
    columns = (
        minutes_from("posts", begins, SAMPLE_POSTS),
        minutes_from("mentions", begins, SAMPLE_MENTIONS),
        "time_zone",
    )

    def sample(until: int) -> Sample:
        return sample_authors(authors, range(begins, until), SAMPLE_USERS, *columns)

    def members(drawn: Sample, for_training: bool) -> list[Member]:
        posts, mentions, zones = (drawn.authors[name].to_numpy() for name in ("posts", "mentions", "time_zone"))
        ends = {zone: w.test_begins if for_training else int(w.timeline.ends[-1]) for zone, w in windows.items()}
        return [
            Member(own, heard, windows[zone].timeline, ends[zone], weight)
            for own, heard, zone, weight in zip(posts, mentions, zones, drawn.weights, strict=True)
        ]

    first_test = min(window.test_begins for window in windows.values())
    training, whole = at_once(sample, (first_test, max(int(window.timeline.ends[-1]) for window in windows.values())))
    return pool_cohort(members(training, True), members(whole, False))


def count_tasks(n_authors: int, n_events: int, cores: int) -> int:
    return max(math.ceil((_EVENTS_PER_AUTHOR * n_authors + n_events) / _EVENTS_PER_TASK), _TASKS_PER_CORE * cores)


def fit_authors(
    authors: DataFrame, n_tasks: int, windows: dict[str, Window], pool: Pool, confidence: float
) -> DataFrame:
    """The `timing` table's columns, and each author's `group`, `shares` and `evidence`."""

    def fit(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for batch in batches:
            yield from workers.call(_fit_batch, batch, windows, pool, confidence)

    needed = authors.select("user_id", "group", "time_zone", "posts", "mentions")
    return needed.repartition(n_tasks, "user_id").mapInArrow(fit, _RESULTS_DDL)


def _fit_batch(
    batch: pa.RecordBatch, windows: dict[str, Window], pool: Pool, confidence: float
) -> list[pa.RecordBatch]:
    results = []
    for zone in batch["time_zone"].unique().to_pylist():
        rows = batch.filter(pc.equal(batch["time_zone"], zone))
        found = study_authors(_events(rows["posts"]), _events(rows["mentions"]), *windows[zone], pool, confidence)
        has_curve = (found.active_minutes[:, None] >= _OWN_CURVE_POSTS) & ~np.isnan(found.delay_curves[:, :, 0])
        numbers = {
            "log_loss": found.losses[:, 0],
            "constant_log_loss": found.losses[:, 1],
            "burst_minutes": found.delays[:, 0],
            "response_minutes": found.delays[:, 1],
            "fit_p": found.fit_p,
        }
        columns = {
            "user_id": rows["user_id"].cast(pa.string()),
            "group": rows["group"].cast(pa.string()),
            "active_minutes": found.active_minutes.astype(np.int32),
            **{name: pa.array(values, from_pandas=True) for name, values in numbers.items()},
            "burst_curve": _lists(found.delay_curves[:, 0], has_curve[:, 0]),
            "response_curve": _lists(found.delay_curves[:, 1], has_curve[:, 1]),
            "shares": _lists(found.shares, np.ones(len(rows), bool)),
            "evidence": _lists(found.evidence, found.active_minutes > 0),
        }
        results.append(pa.RecordBatch.from_pydict(columns, _RESULTS))
    return results


def _events(lists: pa.ListArray) -> Events:
    lengths = pc.list_value_length(lists).fill_null(0).to_numpy()
    return Events(lists.flatten().to_numpy().astype(np.int64), np.append(0, np.cumsum(lengths, dtype=np.int64)))


def _lists(values: np.ndarray, is_kept: np.ndarray) -> pa.ListArray:
    """A flat list for each row; an empty one for a row that is not kept."""
    bounds = np.append(0, np.cumsum(is_kept)) * values[0].size
    return pa.ListArray.from_arrays(pa.array(bounds, pa.int32()), pa.array(values[is_kept].ravel()))


def attribution_table(fitted: DataFrame) -> DataFrame:
    def row(place: int, source: str) -> Column:
        numbers = (F.get("shares", 3 * place + i).alias(name) for i, name in enumerate(("share", "low", "high")))
        return F.struct(F.lit(source).alias("driver"), *numbers)

    return fitted.select("user_id", F.inline(F.array(*(row(*source) for source in enumerate(SOURCES)))))
