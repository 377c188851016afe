"""The `automation` table: each busy author's signs, then their score against a bounded sample of the cohort's."""

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from compmech.behavior.automation import FEWEST_POSTS, FLAG_AT, ORDERS, Signs, judge, learn_usual, signs_of
from compmech.engine import workers
from compmech.engine.frames import Keep, from_arrow, to_arrow
from compmech.pipeline.calendar import StudyCalendar, reference_zone
from compmech.pipeline.sampling import uniform_draw
from compmech.storage.schemas import arrow_schema, ddl

_SAMPLE_AUTHORS = 5000
_LISTS = ("gaps", "on_timer")
_SIGNS = ", ".join(["user_id string", *(f"{n} {'array<double>' if n in _LISTS else 'double'}" for n in Signs._fields)])


def score_authors(people: DataFrame, calendar: StudyCalendar, keep: Keep) -> DataFrame:
    """A row for each author with enough posts in the calendar."""
    zone = reference_zone(calendar.config)
    span = [calendar.midnight(day, zone) for day in (0, calendar.n_days)]

    def find_signs(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for batch in batches:
            yield from workers.call(_signs_in, batch, span)

    details = [
        F.col(f"{event}_details.{field}").alias(f"{event}_{field}s")
        for event in ("post", "mention")
        for field in ("time", "order")
    ]
    busy = people.where(F.size("posts") >= FEWEST_POSTS).select("user_id", "posts", "mentions", *details)
    signs = keep(busy.mapInArrow(find_signs, _SIGNS))
    sample = to_arrow(signs.orderBy(uniform_draw(), "user_id").limit(_SAMPLE_AUTHORS))
    if not len(sample):
        return from_arrow(people.sparkSession, arrow_schema("automation").empty_table())
    usual = learn_usual(_unpacked(sample.sort_by("user_id")))

    def score(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for batch in filter(len, batches):
            own = _unpacked(pa.table(batch))
            scores, reasons = judge(own, usual)
            columns = [batch["user_id"], scores, scores >= FLAG_AT, reasons, own.n_posts.astype(np.int64)]
            yield pa.record_batch(columns, schema=arrow_schema("automation"))

    return keep(signs.mapInArrow(score, ddl("automation")))


def _signs_in(batch: pa.RecordBatch, span: list[int]) -> list[pa.RecordBatch]:
    posts, mentions = _stamps(batch, "post", 0, span), _stamps(batch, "mention", ORDERS - 1, span)
    busy = [author for author, stamps in enumerate(posts) if len(stamps) >= FEWEST_POSTS]
    if not busy:
        return []
    signs = signs_of([posts[author] for author in busy], [mentions[author] for author in busy])
    columns = {name: values.astype(float).tolist() for name, values in signs._asdict().items()}
    return [pa.record_batch({"user_id": batch["user_id"].take(busy).cast(pa.string()), **columns})]


def _stamps(batch: pa.RecordBatch, event: str, unknown_order: int, span: list[int]) -> list[np.ndarray]:
    """By author. A mention of unknown order goes last in its second, since it may be a reply to the post."""
    found = []
    for lists in zip(*(batch[f"{event}{name}"] for name in ("s", "_times", "_orders")), strict=True):
        seconds, times, orders = (items.values.to_numpy().astype(np.int64, copy=False) for items in lists)
        if len(times) < len(seconds):
            times, orders = seconds, np.full(len(seconds), unknown_order)
        within = (times >= span[0]) & (times < span[1])
        found.append(np.sort(times[within] * ORDERS + np.minimum(orders[within], ORDERS - 1)))
    return found


def _unpacked(rows: pa.Table) -> Signs:
    return Signs(*(np.array(rows[name].to_pylist()) for name in Signs._fields))
