"""The timing model's results for a batch of authors, as one Arrow row each. This runs on the workers."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from compmech.behavior.timing import delays
from compmech.behavior.timing.attribution import SELF, SOCIAL
from compmech.behavior.timing.authors import CONSTANT_LOSS, MODEL_LOSS, Studied, in_portions, study_authors
from compmech.behavior.timing.excerpts import excerpts_of
from compmech.behavior.timing.histories import every_post
from compmech.behavior.timing.pairs import pairs_of
from compmech.behavior.timing.pooling import Pool
from compmech.behavior.timing.timeline import Window
from compmech.behavior.timing.trend import Periods, amounts_of
from compmech.config import Config
from compmech.storage.schemas import arrow_schema

_OWN_CURVE_MINUTES = 10  # with fewer active ones, an author's curves are the cohort's, and are not stored
_DIGITS = 4  # of what is stored for each post or pair
_LAST_SECOND = 2**63 // 10**9  # Spark writes timestamps that are read as nanoseconds, and refuses ancient ones


def _rows_of(table: str) -> pa.ListType:
    return pa.list_(pa.struct([field for field in arrow_schema(table) if field.name != "user_id"]))


RESULTS = pa.schema(
    [
        *arrow_schema("timing"),
        ("group", pa.string()),
        ("shares", pa.list_(pa.float64())),  # [source, estimate or low or high]
        ("packed", pa.list_(pa.float32())),  # what the cohort's measures need; see `Authors.packed`
        ("each_pair", _rows_of("pairs")),
        ("each_amount", pa.list_(pa.struct({"cell": pa.int32(), "amount": pa.int64(), "stays": pa.bool_()}))),
        ("each_post", _rows_of("posts")),  # empty without output.posts
    ]
)


class Job(NamedTuple):
    windows: dict[str, Window]  # by zone
    pool: Pool
    periods: Periods
    config: Config


def fit_batch(batch: pa.RecordBatch, job: Job) -> Iterator[pa.RecordBatch]:
    """From rows as pipeline/people.py makes them to rows of RESULTS."""
    for rows in in_portions(pa.Table.from_batches([batch])):
        studied = study_authors(rows, job.windows, job.pool, job.config.drivers.confidence)
        authors, curves = studied.authors, delays.curves(studied.histograms)
        has_curve = (authors.active_minutes[:, None] >= _OWN_CURVE_MINUTES) & ~np.isnan(curves).any(axis=2)
        numbers = {
            "active_minutes": authors.active_minutes,
            "log_loss": authors.losses[:, MODEL_LOSS],
            "constant_log_loss": authors.losses[:, CONSTANT_LOSS],
            "burst_minutes": authors.delays[:, SELF],
            "response_minutes": authors.delays[:, SOCIAL],
            "fit_p": authors.fit_p,
            "posts": authors.posts,
            "mentions": authors.mentions,
            "answered": authors.answered,
            "replies": authors.replies,
        }
        columns = {
            **{name: rows[name].combine_chunks().cast(pa.string()) for name in ("user_id", "group")},
            **{name: _array(values, RESULTS.field(name).type) for name, values in numbers.items()},
            "burst_curve": _lists(curves[:, SELF], has_curve[:, SELF]),
            "response_curve": _lists(curves[:, SOCIAL], has_curve[:, SOCIAL]),
            "shares": _lists(authors.shares, np.ones(len(rows), bool)),
            "packed": _lists(authors.packed(), authors.posts > 0),
            "excerpt": _nested("excerpt", len(rows), **excerpts_of(studied)._asdict()),
            "each_pair": _nested("each_pair", len(rows), **pairs_of(studied)._asdict()),
            "each_amount": _nested("each_amount", len(rows), **amounts_of(studied, job.periods)._asdict()),
            "each_post": _posts(rows, studied) if job.config.output.posts else _empty_lists("each_post", len(rows)),
        }
        yield pa.RecordBatch.from_pydict(columns, RESULTS)


def _posts(rows: pa.Table, studied: Studied) -> pa.ListArray:
    """Every post. One outside the calendar has null chances."""
    posts, post_ids, is_seen = every_post(rows, studied.histories.timelines)
    answer, burst = np.full((2, len(is_seen)), np.nan)
    answer[is_seen], burst[is_seen] = studied.answers, studied.bursts
    is_stray = (posts.seconds <= 0) | (posts.seconds >= _LAST_SECOND)
    timestamp = pa.array(posts.seconds, pa.timestamp("s", "UTC"), mask=is_stray)
    columns = {"post_id": post_ids, "timestamp": timestamp, "answer": answer, "burst": burst}
    return _nested("each_post", len(rows), posts.authors, **columns)


def _array(values: Any, kind: pa.DataType) -> pa.Array:
    """NaN becomes null."""
    return pa.array(values, from_pandas=True).cast(kind)


def _lists(values: np.ndarray, is_kept: np.ndarray) -> pa.ListArray:
    """A flat list for each row; an empty one for a row that is not kept."""
    bounds = np.append(0, np.cumsum(is_kept)) * values[0].size
    return pa.ListArray.from_arrays(pa.array(bounds, pa.int32()), pa.array(values[is_kept].ravel()))


def _nested(name: str, n_authors: int, authors: np.ndarray, **columns: Any) -> pa.ListArray:
    """That column of RESULTS, from items whose `authors` ascend."""
    fields = list(RESULTS.field(name).type.value_type)
    columns |= {field.name: columns[field.name].round(_DIGITS) for field in fields if field.type == pa.float64()}
    items = pa.StructArray.from_arrays([_array(columns[field.name], field.type) for field in fields], fields=fields)
    return pa.ListArray.from_arrays(pa.array(np.searchsorted(authors, np.arange(n_authors + 1)), pa.int32()), items)


def _empty_lists(name: str, n_authors: int) -> pa.ListArray:
    no_items = pa.array([], RESULTS.field(name).type.value_type)
    return pa.ListArray.from_arrays(np.zeros(n_authors + 1, np.int32), no_items)
