"""The `cohort` and `contrasts` tables, from a bounded sample of each group's authors."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from compmech.behavior.timing.attribution import N_CLASSES
from compmech.behavior.timing.groups import Group, bounds, differences, measure_group
from compmech.config import Config
from compmech.engine.frames import arrow_table, small_table, to_arrow
from compmech.pipeline.sampling import lot
from compmech.storage.schemas import EVERYONE, arrow_schema

_SAMPLE_AUTHORS, _SAMPLE_OF_ALL_GROUPS, _MOST_GROUPS = 20_000, 100_000, 50
_FEWEST_AUTHORS = 10  # of a group; with fewer, its interval would not hold
_DELAYS = ("burst_minutes", "response_minutes")


class Cohort(NamedTuple):
    tables: dict[str, pa.Table]
    warnings: list[str]


def measure_cohort(fitted: DataFrame, n_authors: int, config: Config) -> Cohort:
    """`fitted` holds the timing model's results for `n_authors`."""
    active = fitted.where(F.col("active_minutes") > 0).select(
        "user_id", "group", "evidence", "shares", *_DELAYS, lot().alias("lot")
    )
    is_small = n_authors <= _SAMPLE_AUTHORS  # then the sample is everyone, and counts them
    sizes, warnings = _group_sizes(active) if config.columns.group else ({}, [])
    per_group = min(_SAMPLE_AUTHORS, _SAMPLE_OF_ALL_GROUPS // max(len(sizes), 1))
    rates = [(name, per_group / size) for name, size in sizes.items()]
    if sizes:
        by_group = small_table(active.sparkSession, rates, group=pa.string(), rate=pa.float64())
        active = active.join(F.broadcast(by_group), "group", "left")
    rate = F.greatest(F.col("rate") if sizes else F.lit(0.0), F.lit(_SAMPLE_AUTHORS / n_authors))
    sample = to_arrow(active.where(F.col("lot") < rate)).sort_by("user_id")

    lots, names, confidence = sample["lot"].to_numpy(), sample["group"].to_numpy(), config.drivers.confidence
    groups = {
        _distinct(name): _measure(name, sample.filter((names == name) & (lots < rate)), sizes[name])
        for name, rate in rates
    }
    everyone, measured = sample.filter(lots < _SAMPLE_AUTHORS / n_authors), {}
    if len(everyone):
        measured[EVERYONE] = _measure(EVERYONE, everyone, len(sample) if is_small else active.count())
    rows: dict[str, list[tuple]] = {
        "cohort": [
            (name, *measure, *bounds(draws, confidence), group.users, group.delays.get(measure))
            for name, group in (measured | groups).items()
            for measure, draws in group.measures.items()
        ],
        "contrasts": [(one, other, *measure, *gap) for one, other, measure, gap in differences(groups, confidence)],
    }
    return Cohort({name: arrow_table(its_rows, arrow_schema(name)) for name, its_rows in rows.items()}, warnings)


def _measure(name: str, sample: pa.Table, users: int) -> Group:
    evidence, shares = (sample[column].combine_chunks().flatten().to_numpy() for column in ("evidence", "shares"))
    delays = np.column_stack([sample[column].to_numpy() for column in _DELAYS])
    return measure_group(name, evidence.reshape(-1, 2, 2, N_CLASSES), shares.reshape(-1, 3, 3)[:, 1:, 0], delays, users)


def _group_sizes(active: DataFrame) -> tuple[dict[str, int], list[str]]:
    counts = active.where(F.col("group").isNotNull()).groupBy("group").count()
    largest = counts.orderBy(F.desc("count"), "group").take(_MOST_GROUPS + 1)
    warnings = []
    if not largest:
        warnings.append(
            "columns.group is set, but no author has a group. Check that --users names them as the log does."
        )
    if len(largest) > _MOST_GROUPS:
        warnings.append(f"Only the {_MOST_GROUPS} largest groups are measured. Merge the others in the users table.")
    if small := [row["group"] for row in largest if row["count"] < _FEWEST_AUTHORS]:
        warnings.append(
            f"{len(small)} group(s), such as {small[0]!r}, have fewer than {_FEWEST_AUTHORS} authors and are not "
            "measured. Merge them in the users table."
        )
    return {row["group"]: row["count"] for row in largest[:_MOST_GROUPS] if row["group"] not in small}, warnings


def _distinct(name: str) -> str:
    return f"{name} (group)" if name == EVERYONE else name
