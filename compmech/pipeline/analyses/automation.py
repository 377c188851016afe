"""Machine-like timing: each busy author's signs, and then their score against a bounded sample of the cohort's."""

from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
from pyspark.sql import DataFrame

from compmech.behavior.automation import FEWEST_POSTS, FLAG_AT, ORDERS, Signs, Usual, judge, learn_usual, signs_of
from compmech.behavior.timing.log import NO_ORDER, detail_of
from compmech.config import Config
from compmech.engine.frames import from_arrow, to_arrow
from compmech.pipeline.analyses.base import Analysis, Bucket, Study
from compmech.pipeline.analyses.shared_timing import FittedTiming, wants_timing
from compmech.pipeline.calendar.days import reference_zone
from compmech.pipeline.results.writing import Rows
from compmech.storage.catalog import AUTOMATION

_SAMPLE_AUTHORS = 5000
_SIGNS = pa.schema(
    {"user_id": pa.string(), "draw": pa.float64(), "posts": pa.int64()}
    | {name: pa.list_(pa.float64()) if name in ("gaps", "on_timer") else pa.float64() for name in Signs._fields}
)


class Automation(Analysis):
    needs = ("posts", "mentions", "details")
    tables = (AUTOMATION,)

    @staticmethod
    def is_asked_for(config: Config) -> bool:
        """To leave the flagged authors out, it is carried out before all the others."""
        return wants_timing(config) and not config.exclude.machine_like

    def __init__(self, study: Study) -> None:
        calendar = study.calendar
        self._span = [calendar.midnight(day, reference_zone(study.config)) for day in (0, calendar.n_days)]
        self._timing = study.once(FittedTiming) if self.is_asked_for(study.config) else None

    def fit(self, bucket: Bucket) -> dict[str, pa.Table]:
        log = bucket.log.as_it_happened()
        is_within = log.posts["time"].between(*self._span, inclusive="left")
        busy = np.flatnonzero(np.bincount(log.posts["row"][is_within]) >= FEWEST_POSTS)
        if not len(busy):
            return {}
        # A mention of unknown order goes last in its second, since it may be a reply to the post.
        signs = signs_of(self._stamps(log.posts, busy, 0), self._stamps(log.mentions, busy, ORDERS - 1))
        columns = {name: values.astype(float).tolist() for name, values in signs._asdict().items()}
        whose = {"user_id": bucket.user_ids.take(busy), "draw": log.authors["draw"].to_numpy()[busy]}
        # The count of the `timing` table, which knows each author's zone and the outages, is the one to report.
        posts = bucket.once(self._timing.studied).authors.posts[busy] if self._timing else signs.n_posts
        return {"signs": pa.table(whose | {"posts": posts} | columns, _SIGNS)}

    def finish(self, study: Study) -> dict[str, Rows]:
        return {AUTOMATION.name: study.once(scores_of)}

    def _stamps(self, events: pd.DataFrame, rows: np.ndarray, unknown_order: int) -> list[np.ndarray]:
        """For each of those authors. Their orders count only if all are known."""
        times, orders, found = events["time"].to_numpy(), detail_of(events, "order"), []
        for own in map(slice, *(np.searchsorted(events["row"].to_numpy(), rows + end) for end in (0, 1))):
            order = unknown_order if NO_ORDER in orders[own] else np.minimum(orders[own], ORDERS - 1)
            is_within = (times[own] >= self._span[0]) & (times[own] < self._span[1])
            found.append((times[own] * ORDERS + order)[is_within])
        return found


def scores_of(study: Study) -> DataFrame:
    """The `automation` table."""
    sample = to_arrow(study.pieces.frame("signs", _SIGNS).orderBy("draw", "user_id").limit(_SAMPLE_AUTHORS))
    if not len(sample):
        return from_arrow(study.engine.spark, AUTOMATION.empty())
    usual = learn_usual(_unpacked(sample.sort_by("user_id")))
    return study.pieces.frame("signs", AUTOMATION.schema, partial(_scored, usual))


def _scored(usual: Usual, rows: pa.Table) -> pa.Table:
    scores, reasons = judge(_unpacked(rows), usual)
    columns = {"score": scores, "flagged": scores >= FLAG_AT, "reasons": reasons, "posts": rows["posts"]}
    return AUTOMATION.from_columns(user_id=rows["user_id"], **columns)


def _unpacked(rows: pa.Table) -> Signs:
    return Signs(*(np.array(rows[name].to_pylist()) for name in Signs._fields))
