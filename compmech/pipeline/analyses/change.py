"""The measures period by period, and before and after a date, from exact sums over all authors."""

import math
from collections.abc import Iterable, Iterator, Mapping
from datetime import date, timedelta
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from compmech.behavior.timing import trend
from compmech.behavior.timing.groups import Group
from compmech.behavior.timing.sums import AUTHORS, N_SUMS
from compmech.engine.frames import to_arrow
from compmech.offsets import moment_at
from compmech.pipeline.analyses.base import Analysis, Bucket, Study
from compmech.pipeline.analyses.cohort import measure_cohort
from compmech.pipeline.analyses.shared_timing import NEEDS, FittedTiming, wants_timing, window_in
from compmech.pipeline.calendar.days import reference_zone
from compmech.pipeline.results.writing import Rows
from compmech.storage.catalog import PERIODS, TREND, group_label

_JACKKNIFE_PARTS, _DIGITS = 20, 4
_AMOUNTS = pa.schema(
    {"part": pa.int32(), "group": pa.string(), "stays": pa.bool_(), "cell": pa.int64(), "amount": pa.int64()}
)


class Change(Analysis):
    needs = NEEDS
    tables = (TREND, PERIODS)
    is_asked_for = staticmethod(wants_timing)

    def __init__(self, study: Study) -> None:
        calendar, event, zone = study.calendar, study.config.calendar.event, reference_zone(study.config)
        event_day, midnight = (event - calendar.start).days if event else None, partial(calendar.midnight, zone=zone)
        self._periods = trend.periods_over(window_in(zone, calendar), calendar.n_days, event_day, midnight)
        self._starts = [moment_at(edge, zone).date() for edge in self._periods.edges.tolist()]
        self._timing = study.once(FittedTiming)

    def fit(self, bucket: Bucket) -> dict[str, pa.Table]:
        amounts, authors = trend.amounts_of(bucket.once(self._timing.studied), self._periods), bucket.log.authors
        parts = (authors["draw"].to_numpy() * _JACKKNIFE_PARTS).astype(np.int32)[amounts.authors]
        groups = pa.array(authors["group"], pa.string()).take(amounts.authors)
        return {
            "amounts": _summed(pa.table([parts, groups, amounts.stays, amounts.cell, amounts.amount], _AMOUNTS.names))
        }

    def finish(self, study: Study) -> dict[str, Rows]:
        cohort, calendar, event = study.once(measure_cohort), study.calendar, study.config.calendar.event
        if not cohort.groups:
            return {}
        amounts = study.pieces.frame("amounts", _AMOUNTS, _summed)
        tables = {TREND.name: TREND.from_rows([*self._trend(amounts, cohort.basis, study.config.drivers.confidence)])}
        before, after, can_be_judged = self._periods.around_event()
        if event and not (len(before) and len(after)):
            study.warnings.append(
                f"calendar.event ({event}) is not compared, because the study has too few days on one side of it. It "
                f"runs from {calendar.start} to {calendar.end}."
            )
        elif event:
            last: date = min(self._starts[after[-1] + 1] - timedelta(1), calendar.end)
            span = {"start": max(self._starts[before[0]], calendar.start), "end": last}
            tables[PERIODS.name] = PERIODS.from_rows([row | span for row in self._changes(amounts, cohort.groups)])
            if not can_be_judged:
                study.warnings.append(
                    f"The log is too short to judge {event} against other dates, so `periods` has no p-values. That "
                    f"takes {trend.FEWEST_DATES + 3} weeks, with a tenth of them on either side of the date."
                )
        return tables

    def _sums(self, amounts: DataFrame, part: Column, n_parts: int) -> np.ndarray:
        """[part, period, N_SUMS]"""
        found = to_arrow(amounts.groupBy(part.alias("part"), "cell").agg(F.sum("amount").alias("amount")))
        sums = np.zeros((n_parts, len(self._periods.days) * N_SUMS))
        sums[found["part"].to_numpy(), found["cell"].to_numpy()] = found["amount"].to_numpy() / trend.UNIT
        return sums.reshape(n_parts, -1, N_SUMS)

    def _trend(self, amounts: DataFrame, basis: str, confidence: float) -> Iterator[dict[str, Any]]:
        measured = np.flatnonzero(self._periods.days)
        sums = self._sums(amounts, F.col("part"), _JACKKNIFE_PARTS)[:, measured]
        n_authors = sums[..., AUTHORS].sum(axis=0)
        for (driver, measure), bounds in trend.trend_of(sums, self._periods.days[measured], basis, confidence).items():
            for place, period in enumerate(measured):
                row = {"start": self._starts[period], "driver": driver, "measure": measure}
                yield row | _stored(("estimate", "low", "high"), bounds[:, place]) | {"users": round(n_authors[place])}

    def _changes(self, amounts: DataFrame, groups: Mapping[str | None, Group]) -> Iterator[dict[str, Any]]:
        names = [name for name in groups if name is not None]
        number = F.coalesce(*(F.when(F.col("group") == name, place) for place, name in enumerate(names, 1)), F.lit(0))
        sums = self._sums(amounts, 2 * number + F.col("stays").cast("int"), 2 * (1 + len(names)))
        by_group = sums.reshape(-1, 2, *sums.shape[1:])  # [group, leaves or stays, ...]; the first is all of no group
        by_group[0] = by_group.sum(axis=0)
        for name, (others, stayers) in zip([None, *names], by_group, strict=True):
            changes = trend.changes_of(others + stayers, stayers, self._periods, groups[name].basis)
            for (driver, measure), change in changes.items():
                row = {"group": group_label(name), "driver": driver, "measure": measure}
                yield row | _stored(change._fields, change)


def _summed(amounts: pa.Table) -> pa.Table:
    sums = amounts.group_by(_AMOUNTS.names[:-1], use_threads=False).aggregate([("amount", "sum")])
    return sums.select([*_AMOUNTS.names[:-1], "amount_sum"]).rename_columns(_AMOUNTS.names)


def _stored(names: Iterable[str], values: Iterable[float]) -> dict[str, Any]:
    rounded = (None if math.isnan(value) else round(float(value), _DIGITS) for value in values)
    return dict(zip(names, rounded, strict=True))
