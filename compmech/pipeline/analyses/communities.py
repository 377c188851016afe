"""Which communities answer their members, how soon, whether newcomers return, and whether a reply goes with that."""

import math
from collections.abc import Iterator, Mapping
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyspark.sql import DataFrame, Row
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import from_arrow_schema

from compmech.behavior.communities import MEASURES, OF_POSTS, OF_THREADS, PARTS, Estimate, difference, measure_community
from compmech.behavior.timing.groups import bounds, q_values
from compmech.behavior.timing.measures import NO_BASIS
from compmech.behavior.timing.trend import UNIT
from compmech.engine import workers
from compmech.engine.frames import at_once
from compmech.pipeline.analyses.base import Analysis, Bucket, Study
from compmech.pipeline.analyses.cohort import measure_cohort, why_no_answers
from compmech.pipeline.analyses.shared_timing import NEEDS, FittedTiming, wants_timing
from compmech.pipeline.calendar.days import reference_zone
from compmech.pipeline.forums import sums, threads
from compmech.pipeline.results.writing import Rows
from compmech.storage.catalog import COMMUNITIES, COMMUNITY_CONTRASTS, EVERYONE, THREADS, community_label

MOST_CONTRASTED, _DIGITS = 20, 4
_OF_ANSWERS = ("answer_share", "answer_rate")
_BOT_SECONDS, _FEWEST_BOT_REPLIES, _MOST_BOTS = 60, 10, 3
# Beside the table's own columns, what a contrast needs of each Estimate.
_MEASURED = pa.schema(
    [
        *COMMUNITIES.schema,
        *((name, pa.float64()) for name in ("value", "below", "above", "doubt")),
        *(("by_author", pa.list_(pa.float64())), ("size", pa.int64())),
    ]
)


class Communities(Analysis):
    needs = NEEDS
    tables = (THREADS, COMMUNITIES, COMMUNITY_CONTRASTS)
    is_asked_for = staticmethod(wants_timing)

    def __init__(self, study: Study) -> None:
        self._timing, self._has_threads = study.once(FittedTiming), study.facts.has_threads
        self._begins, self._ends = study.calendar.logged

    def fit(self, bucket: Bucket) -> dict[str, pa.Table]:
        if not self._has_threads:
            return {}
        post_sums = sums.sums_of_posts(bucket.once(self._timing.studied))
        return {"openings": threads.openings_in(bucket.log, self._begins), "post_sums": post_sums}

    def finish(self, study: Study) -> dict[str, Rows]:
        if not self._has_threads:
            return {}
        engine, posts, calendar = study.engine, study.facts.posts, study.calendar
        openings = study.pieces.frame("openings", threads.OPENINGS)
        every = engine.keep(threads.threads_of(engine, posts, openings, self._ends))
        first, stop = (calendar.midnight(day, reference_zone(study.config)) for day in (0, calendar.n_days))
        studied = every.where(F.col("time").between(first, stop - 1))
        cells = sums.cells_of(posts, study.pieces.frame("post_sums", sums.POST_SUMS), studied, self._begins)
        measured = engine.keep(_measured(cells, study))

        named = measured.where(F.col("community") != EVERYONE).orderBy(F.desc("size"), "community", "measure")
        most_rows = len(MEASURES) * MOST_CONTRASTED
        largest, bots = at_once(lambda query: query.collect(), [named.limit(most_rows + 1), _bots(studied)])
        study.warnings += _about_bots(bots, study.facts.authors)
        if len(largest) > most_rows:
            study.warnings.append(f"Only the {MOST_CONTRASTED} largest communities are in `community_contrasts`.")
        contrasts = _contrasts(largest[:most_rows], study.config.drivers.confidence)
        return {
            THREADS.name: _thread_table(every),
            COMMUNITIES.name: measured.select(*COMMUNITIES.names),
            COMMUNITY_CONTRASTS.name: contrasts,
        }


def _thread_table(rows: DataFrame) -> DataFrame:
    columns = {
        "opened": F.when(F.col("time").between(1, 2**63 // 10**9), F.timestamp_seconds("time")),
        "first_reply_minutes": F.round(F.col("wait").cast("double") / 60, _DIGITS),
        "returned": F.when(F.col("watched") >= threads.RETURNS_UNTIL, F.col("returns")),
    }
    return rows.withColumns(columns).select(*THREADS.names)


def _measured(cells: DataFrame, study: Study) -> DataFrame:
    cohort, confidence, sampled = (
        study.once(measure_cohort),
        study.config.drivers.confidence,
        study.facts.totals.sampled,
    )
    unmeasured = dict.fromkeys(_OF_ANSWERS if cohort.basis == NO_BASIS else (), why_no_answers(sampled))
    everyone = cohort.groups[None].measures if cohort.groups else {}
    of_cohort = {name: bounds(everyone.get(("social", name)), confidence) for name in _OF_ANSWERS}
    rows_of = partial(_rows_of, confidence, unmeasured, why_no_answers(sampled) if sampled else None, of_cohort)

    def of_bucket(its_cells: pd.DataFrame) -> pd.DataFrame:
        return workers.call(rows_of, its_cells)

    by_bucket = cells.withColumn("bucket", F.pmod("community", F.lit(study.facts.n_buckets))).groupBy("bucket")
    return by_bucket.applyInPandas(of_bucket, from_arrow_schema(_MEASURED))


def _rows_of(
    confidence: float,
    unmeasured: Mapping[str, str],
    why_none: str | None,
    of_cohort: Mapping[str, Any],
    cells: pd.DataFrame,
) -> pd.DataFrame:
    """`unmeasured` says why a measure is withheld, and `why_none` why all are. `all` has the cohort's own figures."""
    cells, rows = cells.sort_values([*sums.CELL]), []
    columns = {name: cells[name].to_numpy() / UNIT for name in (*OF_POSTS, *OF_THREADS)}
    columns |= {name: cells[name].to_numpy() for name in (*sums.CELL, "name", "size")}
    for places in cells.groupby("community").indices.values():
        own = {name: values[places] for name, values in columns.items()}
        is_all = own["community"][0] == sums.ALL
        if not is_all and not own["size"].any():  # only accounts that are left out have posted there
            continue
        found, name = measure_community(own, confidence), EVERYONE if is_all else community_label(own["name"].max())
        for measure, one in found.estimates.items():
            if why := why_none or unmeasured.get(measure):
                one = Estimate(one.n, withheld=why)
            row = dict(zip(("estimate", "low", "high"), _stored(one, measure), strict=True))
            if is_all and measure in of_cohort and not one.withheld:
                row = dict(zip(row, of_cohort[measure], strict=True))
            if measure == "reply_effect" and not why:
                row |= zip(("placebo", "placebo_low", "placebo_high"), _stored(found.placebo, measure), strict=True)
            curve = found.curve.round(_DIGITS) if measure == "first_reply_minutes" and not why else np.zeros(0)
            rows.append(
                one._asdict() | row | {"community": name, "measure": measure, "curve": curve, "size": own["size"].max()}
            )
    return pd.DataFrame(rows, columns=_MEASURED.names)


def _stored(one: Estimate, measure: str) -> np.ndarray:
    least, most = -1 if measure == "reply_effect" else 0, math.inf if measure == "first_reply_minutes" else 1
    return np.asarray(np.clip([one.value, *one.bounds()], least, most).round(_DIGITS))


def _contrasts(largest: list[Row], confidence: float) -> pa.Table:
    def estimate(row: Row) -> Estimate:
        numbers = np.array([row[name] for name in ("value", "below", "above", "doubt")], float)
        return Estimate(row["n"], *numbers, by_author=np.array(row["by_author"]))  # type: ignore[misc]

    pairs = [
        (one, other)
        for one, other in combinations(sorted(largest, key=lambda row: row["community"]), 2)
        if one["measure"] == other["measure"]
    ]
    gaps = np.reshape([difference(estimate(one), estimate(other)) for one, other in pairs], (-1, 3))
    gaps[np.isnan(gaps).any(axis=1), 1:] = np.nan
    return COMMUNITY_CONTRASTS.from_columns(
        community=[one["community"] for one, _ in pairs],
        other=[other["community"] for _, other in pairs],
        measure=[one["measure"] for one, _ in pairs],
        **dict(zip(("estimate", "low", "high"), gaps.round(_DIGITS).T, strict=True)),
        q_value=[float(f"{q:.3g}") for q in q_values(gaps, confidence, PARTS // 2)],
    )


def _bots(rows: DataFrame) -> DataFrame:
    """The accounts that give most of a community's first replies within seconds."""
    quick = F.when(F.col("wait") <= _BOT_SECONDS, F.col("replier")).alias("author")
    counts = rows.where(F.col("wait").isNotNull()).groupBy("community", quick).count()
    most = F.max(F.when(F.col("author").isNotNull(), F.struct(F.col("count").alias("quick"), "author")))
    found = counts.groupBy("community").agg(F.sum("count").alias("replies"), most.alias("most"))
    found = found.select("community", "replies", *(F.col("most")[name].alias(name) for name in ("quick", "author")))
    is_bot = (2 * F.col("quick") > F.col("replies")) & (F.col("quick") >= _FEWEST_BOT_REPLIES)
    return found.where(is_bot).orderBy(F.desc("quick"), "community").limit(_MOST_BOTS)


def _about_bots(bots: list[Row], authors: DataFrame) -> Iterator[str]:
    theirs = authors.where(F.col("author").isin([bot["author"] for bot in bots])).select("author", "user_id")
    names = dict(map(tuple, theirs.collect())) if bots else {}
    for bot in bots:
        name, where = names[bot["author"]], f" in {bot['community']!r}" if bot["community"] else ""
        yield (
            f"{name!r} gave {bot['quick']:,} of the {bot['replies']:,} first replies{where} within a minute, as a "
            "welcome bot does. To count only people's replies, leave it out with the setting exclude.users."
        )
