"""The `cohort` and `contrasts` tables, from a bounded sample of each group's authors."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from compmech.behavior.timing.authors import Authors
from compmech.behavior.timing.groups import NO_BASIS, Group, bounds, differences, measure_group
from compmech.config import Config
from compmech.engine.frames import arrow_table, small_table, to_arrow
from compmech.logs.warning_texts import about_reach
from compmech.pipeline.people import People
from compmech.pipeline.sampling import uniform_draw
from compmech.storage.schemas import EVERYONE, arrow_schema, group_label

_SAMPLE_AUTHORS, _SAMPLE_OF_ALL_GROUPS, _MOST_GROUPS = 20_000, 100_000, 50
_FEWEST_AUTHORS = 10  # of a group; with fewer, its interval would not hold


class Cohort(NamedTuple):
    tables: dict[str, pa.Table]
    bases: dict[str | None, str]  # of each group that is measured, and under None of everyone
    warnings: list[str]

    @property
    def basis(self) -> str:
        return self.bases.get(None, NO_BASIS)


def measure_cohort(
    fitted: DataFrame, automation: DataFrame, n_authors: int, people: People, placebo: float | None, config: Config
) -> Cohort:
    """`fitted` holds the timing model's results for `n_authors`.

    A few authors may get most of the mentions. So those with more than the mean are sampled more often, in proportion,
    and weighted to undo that. This at most doubles the sample.
    """
    priority = F.greatest(F.lit(1.0), F.col("mentions") / max(people.reached / n_authors, 1.0)).alias("priority")
    active = fitted.where(F.col("posts") > 0).select(
        "user_id", "group", "packed", uniform_draw().alias("draw"), priority
    )
    sizes, warnings = _group_sizes(active) if config.columns.group else ({}, [])
    per_group = min(_SAMPLE_AUTHORS, _SAMPLE_OF_ALL_GROUPS // max(len(sizes), 1))
    rates, overall_rate = [(name, per_group / size) for name, size in sizes.items()], _SAMPLE_AUTHORS / n_authors
    if sizes:
        by_group = small_table(active.sparkSession, rates, group=pa.string(), rate=pa.float64())
        active = active.join(F.broadcast(by_group), "group", "left")
    rate = F.greatest(F.col("rate") if sizes else F.lit(0.0), F.lit(overall_rate))
    drawn = active.where(F.col("draw") < rate * F.col("priority"))
    with_flags = drawn.join(automation.select("user_id", "flagged"), "user_id", "left").fillna({"flagged": False})
    sample = to_arrow(with_flags).sort_by("user_id")
    if not len(sample):
        return Cohort({}, {}, warnings)

    n_active = len(sample) if overall_rate >= 1 else active.count()
    everyone = _measure(EVERYONE, sample, overall_rate, n_active, not about_reach(people.mentions, people.reached))
    shows_answers, confidence = everyone.basis != NO_BASIS, config.drivers.confidence
    groups = {
        name: _measure(name, sample.filter(pc.field("group") == name), rate, sizes[name], shows_answers)
        for name, rate in rates
    }
    labelled, unflagged = {group_label(name): group for name, group in groups.items()}, {}
    if 0 < len(others := sample.filter(~pc.field("flagged"))) < len(sample):
        rest = _measure(EVERYONE, others, overall_rate, n_active, shows_answers)
        unflagged = {(EVERYONE, measure): bounds(draws, confidence)[0] for measure, draws in rest.measures.items()}
    placebos = {(EVERYONE, ("social", "share")): placebo} if everyone.basis == "timing" else {}
    rows: dict[str, list[tuple]] = {
        "cohort": [
            (
                *(name, *measure, *bounds(draws, confidence), group.users, group.delays.get(measure)),
                *(group.basis, group.poor_fit, placebos.get((name, measure)), unflagged.get((name, measure))),
            )
            for name, group in ({EVERYONE: everyone} | labelled).items()
            for measure, draws in group.measures.items()
        ],
        "contrasts": [(one, other, *measure, *gap) for one, other, measure, gap in differences(labelled, confidence)],
    }
    tables = {name: arrow_table(its_rows, arrow_schema(name)) for name, its_rows in rows.items()}
    return Cohort(tables, {None: everyone.basis, **{name: group.basis for name, group in groups.items()}}, warnings)


def _measure(name: str, sample: pa.Table, rate: float, users: int, may_show_answers: bool) -> Group:
    chances = np.minimum(1, rate * sample["priority"].to_numpy())
    is_drawn = sample["draw"].to_numpy() < chances
    packed = sample["packed"].filter(is_drawn).combine_chunks().flatten().to_numpy()
    return measure_group(name, Authors.unpacked(packed), users, 1 / chances[is_drawn], may_show_answers)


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
