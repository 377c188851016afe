"""The `trend` and `periods` tables, from exact sums over all authors. Their size depends on the calendar alone."""

import math
from collections.abc import Iterable, Iterator, Mapping
from datetime import date, datetime, timedelta
from functools import partial

import numpy as np
import pyarrow as pa
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from compmech.behavior.timing.timeline import Window
from compmech.behavior.timing.trend import (
    AUTHORS,
    FEWEST_DATES,
    N_SUMS,
    UNIT,
    Periods,
    changes_of,
    periods_over,
    trend_of,
)
from compmech.engine.frames import arrow_table, to_arrow
from compmech.pipeline.calendar import StudyCalendar, reference_zone
from compmech.pipeline.cohort import Cohort
from compmech.pipeline.sampling import uniform_draw
from compmech.storage.schemas import EVERYONE, arrow_schema, group_label
from compmech.zones import zone_info

_JACKKNIFE_PARTS, _DIGITS = 20, 4


def plan_periods(calendar: StudyCalendar, window: Window) -> Periods:
    """`window` is the calendar in its reference zone."""
    event, midnight = calendar.config.calendar.event, partial(calendar.midnight, zone=reference_zone(calendar.config))
    return periods_over(window, calendar.n_days, (event - calendar.start).days if event else None, midnight)


def measure_change(
    fitted: DataFrame, periods: Periods, cohort: Cohort, calendar: StudyCalendar
) -> tuple[dict[str, pa.Table], list[str]]:
    """The tables, and warnings. `fitted` holds the timing model's results."""
    if not cohort.bases:
        return {}, []
    amounts = fitted.select("user_id", "group", F.inline("each_amount"))
    zone, event = zone_info(reference_zone(calendar.config)), calendar.config.calendar.event
    starts = [datetime.fromtimestamp(edge, zone).date() for edge in periods.edges.tolist()]
    rows = {"trend": _trend(amounts, periods, starts, cohort.basis, calendar.config.drivers.confidence)}
    before, after, can_be_judged = periods.around_event()
    warnings = []
    if event and not (len(before) and len(after)):
        warnings.append(
            f"calendar.event ({event}) is not compared, because the study has too few days on one side of it. It "
            f"runs from {calendar.start} to {calendar.end}."
        )
    elif event:
        span = max(starts[before[0]], calendar.start), min(starts[after[-1] + 1] - timedelta(1), calendar.end)
        rows["periods"] = ((*row, *span) for row in _periods(amounts, periods, cohort.bases))
        if not can_be_judged:
            warnings.append(
                f"The log is too short to judge {event} against other dates, so `periods` has no p-values. That takes "
                f"{FEWEST_DATES + 3} weeks, with a tenth of them on either side of the date."
            )
    return {name: arrow_table(its_rows, arrow_schema(name)) for name, its_rows in rows.items()}, warnings


def _sums(amounts: DataFrame, part: Column, n_parts: int, periods: Periods) -> np.ndarray:
    """[part, period, N_SUMS]"""
    found = to_arrow(amounts.groupBy(part.alias("part"), "cell").agg(F.sum("amount").alias("amount")))
    sums = np.zeros((n_parts, len(periods.days) * N_SUMS))
    sums[found["part"].to_numpy(), found["cell"].to_numpy()] = found["amount"].to_numpy() / UNIT
    return sums.reshape(n_parts, -1, N_SUMS)


def _trend(amounts: DataFrame, periods: Periods, starts: list[date], basis: str, confidence: float) -> Iterator[tuple]:
    measured = np.flatnonzero(periods.days)
    sums = _sums(amounts, F.floor(uniform_draw() * _JACKKNIFE_PARTS), _JACKKNIFE_PARTS, periods)[:, measured]
    trend, n_authors = trend_of(sums, periods.days[measured], basis, confidence), sums[..., AUTHORS].sum(axis=0)
    for place, period in enumerate(measured):
        for measure, bounds in trend.items():
            yield starts[period], *measure, *_stored(bounds[:, place]), round(n_authors[place])


def _periods(amounts: DataFrame, periods: Periods, bases: Mapping[str | None, str]) -> Iterator[tuple]:
    groups = [group for group in bases if group is not None]
    number = F.coalesce(*(F.when(F.col("group") == group, place) for place, group in enumerate(groups, 1)), F.lit(0))
    sums = _sums(amounts, 2 * number + F.col("stays").cast("int"), 2 * (1 + len(groups)), periods)
    by_group = sums.reshape(-1, 2, *sums.shape[1:])  # [group, leaves or stays, ...]; the first is all of no group
    by_group[0] = by_group.sum(axis=0)
    for group, (others, stayers) in zip([None, *groups], by_group, strict=True):
        for measure, change in changes_of(others + stayers, stayers, periods, bases[group]).items():
            yield EVERYONE if group is None else group_label(group), *measure, *_stored(change)


def _stored(values: Iterable[float]) -> list[float | None]:
    return [None if math.isnan(value) else round(float(value), _DIGITS) for value in values]
