"""Where each author's posts come from, how soon, and whom they answer."""

from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from compmech.behavior.timing import delays
from compmech.behavior.timing.attribution import ESTIMATE, HIGH, LOW, SELF, SOCIAL
from compmech.behavior.timing.authors import CONSTANT_LOSS, MODEL_LOSS, SOURCES, Studied
from compmech.behavior.timing.excerpts import excerpts_of
from compmech.behavior.timing.measures import NO_BASIS
from compmech.behavior.timing.pairs import pairs_of
from compmech.pipeline.analyses.base import Analysis, Bucket, Study
from compmech.pipeline.analyses.cohort import measure_cohort
from compmech.pipeline.analyses.shared_timing import NEEDS, FittedTiming, wants_timing
from compmech.pipeline.results.writing import Rows
from compmech.storage.catalog import ATTRIBUTION, PAIRS, TIMING

DIGITS = 4  # of what is stored for each post or pair
_OWN_CURVE_MINUTES = 10  # with fewer active ones, an author's curves are the cohort's, and are not stored


class TimingOfAuthors(Analysis):
    needs = NEEDS
    tables = (TIMING, ATTRIBUTION, PAIRS)
    is_asked_for = staticmethod(wants_timing)

    def __init__(self, study: Study) -> None:
        self._timing = study.once(FittedTiming)

    def fit(self, bucket: Bucket) -> dict[str, pa.Table]:
        studied, user_ids = bucket.once(self._timing.studied), bucket.user_ids
        is_author, pairs = bucket.log.authors["n_posts"].to_numpy() > 0, pairs_of(studied)
        return {
            TIMING.name: _timing(user_ids, studied).filter(is_author),
            ATTRIBUTION.name: _attribution(user_ids.filter(is_author), studied.authors.shares[is_author]),
            PAIRS.name: PAIRS.from_columns(
                user_id=user_ids.take(pairs.authors),
                other=pairs.other,
                mentions=pairs.mentions,
                answers=pairs.answers.round(DIGITS),
                delay_minutes=pairs.delay_minutes.round(DIGITS),
            ),
        }

    def finish(self, study: Study) -> dict[str, Rows]:
        """What the log cannot show on the cohort's basis is null."""
        basis = study.once(measure_cohort).basis
        if basis != NO_BASIS:
            timing = study.rows_of(TIMING, partial(nulled, [] if basis == "links" else ["replies"]))
            return super().finish(study) | {TIMING.name: timing}
        return {
            TIMING.name: study.rows_of(TIMING, _timing_without_answers),
            ATTRIBUTION.name: study.rows_of(ATTRIBUTION, _attribution_without_answers),
            PAIRS.name: study.rows_of(PAIRS, partial(nulled, ["answers", "delay_minutes"])),
        }


def nulled(names: list[str], rows: pa.Table) -> pa.Table:
    columns = [pa.nulls(len(rows), field.type) if field.name in names else rows[field.name] for field in rows.schema]
    return pa.table(columns, schema=rows.schema)


def _timing(user_ids: pa.Array, studied: Studied) -> pa.Table:
    authors, curves, excerpts = studied.authors, delays.curves(studied.histograms), excerpts_of(studied)
    has_curve = (authors.active_minutes[:, None] >= _OWN_CURVE_MINUTES) & ~np.isnan(curves).any(axis=2)
    chances = (pa.array(values.round(DIGITS), from_pandas=True) for values in (excerpts.answer, excerpts.burst))
    events = pa.StructArray.from_arrays([excerpts.time, excerpts.is_mention, *chances], excerpts._fields[1:])
    return TIMING.from_columns(
        user_id=user_ids,
        **{name: getattr(authors, name) for name in ("active_minutes", "posts", "mentions", "answered", "replies")},
        log_loss=authors.losses[:, MODEL_LOSS],
        constant_log_loss=authors.losses[:, CONSTANT_LOSS],
        burst_minutes=authors.delays[:, SELF],
        response_minutes=authors.delays[:, SOCIAL],
        fit_p=authors.fit_p,
        burst_curve=_lists(curves[:, SELF], has_curve[:, SELF]),
        response_curve=_lists(curves[:, SOCIAL], has_curve[:, SOCIAL]),
        excerpt=pa.ListArray.from_arrays(np.searchsorted(excerpts.authors, np.arange(len(user_ids) + 1)), events),
    )


def _lists(values: np.ndarray, is_kept: np.ndarray) -> pa.ListArray:
    """A list for each row; an empty one for a row that is not kept."""
    return pa.ListArray.from_arrays(np.append(0, np.cumsum(is_kept)) * values.shape[1], values[is_kept].ravel())


def _attribution(user_ids: pa.Array, shares: np.ndarray) -> pa.Table:
    """From `shares[author, source, ESTIMATE or LOW or HIGH]`."""
    authors, sources = np.indices(shares.shape[:2]).reshape(2, -1)
    bounds = {
        "share": shares[..., ESTIMATE].ravel(),
        "low": shares[..., LOW].ravel(),
        "high": shares[..., HIGH].ravel(),
    }
    return ATTRIBUTION.from_columns(user_id=user_ids.take(authors), driver=pa.array(SOURCES).take(sources), **bounds)


def _attribution_without_answers(rows: pa.Table) -> pa.Table:
    bursts = rows.filter(pc.field("driver") == "self")
    own = np.column_stack([bursts[name] for name in ("share", "low", "high")])
    by_source = {"background": 1 - own[:, [ESTIMATE, HIGH, LOW]], "self": own, "social": np.full(own.shape, np.nan)}
    return _attribution(bursts["user_id"], np.stack([by_source[source] for source in SOURCES], axis=1))


def _timing_without_answers(rows: pa.Table) -> pa.Table:
    excerpts = rows["excerpt"].combine_chunks()
    events = nulled(["answer"], pa.Table.from_struct_array(excerpts.values)).to_struct_array().combine_chunks()
    columns = {"excerpt": pa.ListArray.from_arrays(excerpts.offsets, events), "response_curve": [[]] * len(rows)}
    rows = nulled(["replies", "response_minutes", "answered"], rows)
    return TIMING.from_columns(**({name: rows[name] for name in TIMING.names} | columns))
