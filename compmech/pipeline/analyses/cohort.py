"""The measures of everyone and of each group, and the differences between groups, from a bounded sample of authors."""

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from compmech.behavior.timing.authors import Authors
from compmech.behavior.timing.groups import Bounds, Group, bounds, differences, measure_group
from compmech.behavior.timing.measures import MEASURES, NO_BASIS, Name
from compmech.behavior.timing.trend import UNIT
from compmech.engine.frames import small_table, to_arrow
from compmech.logs.warning_texts import about_reach
from compmech.pipeline.analyses.automation import Automation, scores_of
from compmech.pipeline.analyses.base import Analysis, Bucket, Study
from compmech.pipeline.analyses.shared_timing import NEEDS, FittedTiming, samples_of, wants_timing
from compmech.pipeline.results.writing import Rows
from compmech.storage.catalog import COHORT, CONTRASTS, EVERYONE, group_label

_SAMPLE_AUTHORS, _SAMPLE_OF_ALL_GROUPS, _MOST_GROUPS = 20_000, 100_000, 50
_FEWEST_AUTHORS = 10  # of a group; with fewer, its interval would not hold
_FEWEST_THREADS = 20  # with fewer, the threads are the setting of the study, and no sample of any
_SUMMED = ("posts", "answers", "mentions", "due", "answered")  # exactly, over all authors, in multiples of 1 / UNIT
_TOO_SMALL = "Too few authors or threads for an interval"
_SHARE, _RATE = ("social", "answer_share"), ("social", "answer_rate")
# The authors with a post in the calendar. `packed` is null for one who cannot be drawn.
_ACTIVE = pa.schema(
    {"user_id": pa.string(), "group": pa.string(), "draw": pa.float64(), "priority": pa.float64()}
    | {"packed": pa.list_(pa.float32())}
    | dict.fromkeys(_SUMMED, pa.int64())
)


class CohortMeasures(NamedTuple):
    groups: dict[str | None, Group]  # under None, everyone
    unflagged: Group | None  # everyone without the authors who are flagged as machine-like, if any are
    counts: dict[Name, tuple[int, int]]  # of everyone: a measure's numerator and denominator

    @property
    def basis(self) -> str:
        return self.groups[None].basis if self.groups else NO_BASIS


class Cohort(Analysis):
    """A few authors may get most of the mentions. So those with more than the mean are sampled more often, in
    proportion, and weighted to undo that. This at most doubles the sample."""

    needs = NEEDS
    tables = (COHORT, CONTRASTS)
    is_asked_for = staticmethod(wants_timing)

    def __init__(self, study: Study) -> None:
        self._timing, self._mean_mentions = study.once(FittedTiming), study.facts.totals.reached / study.n_authors
        self._highest_rate = 1 if study.config.columns.group else _SAMPLE_AUTHORS / study.n_authors

    def fit(self, bucket: Bucket) -> dict[str, pa.Table]:
        found, authors = bucket.once(self._timing.studied).authors, bucket.log.authors
        priority = np.maximum(1, found.mentions / max(self._mean_mentions, 1.0))
        may_be_drawn = authors["draw"].to_numpy() < self._highest_rate * priority
        packed = found.packed()
        ends = np.append(0, np.cumsum(may_be_drawn)) * packed.shape[1]
        lists = pa.ListArray.from_arrays(ends, packed[may_be_drawn].ravel(), mask=pa.array(~may_be_drawn))
        columns = [bucket.user_ids, pa.array(authors["group"], pa.string()), authors["draw"], priority, lists]
        sums = found.posts, found.answers(), found.mentions, found.due, found.answered
        columns += [np.rint(UNIT * one).astype(np.int64) for one in sums]
        return {"active": pa.table(columns, schema=_ACTIVE).filter(found.posts > 0)}

    def finish(self, study: Study) -> dict[str, Rows]:
        measured, confidence = study.once(measure_cohort), study.config.drivers.confidence
        cohort = [
            _row(group_label(own), name, bounds(draws, confidence))
            | {"users": group.users, "basis": group.basis, "poor_fit": group.poor_fit}
            | {"minutes": group.delays.get(name), "withheld": _why_withheld(name, group, study.facts.totals.sampled)}
            | (self._of_everyone(name, measured, study) if own is None else {})
            for own, group in measured.groups.items()
            for name, draws in group.measures.items()
        ]
        labelled = {group_label(own): group for own, group in measured.groups.items() if own is not None}
        contrasts = [
            _row(one.group, one.measure, one.bounds) | {"other": one.other, "q_value": one.q_value}
            for one in differences(labelled, confidence)
        ]
        if small := sorted({row["group"] for row in cohort if row["withheld"] == _TOO_SMALL}):
            study.warnings.append(
                f"{len(small)} group(s), such as {small[0]!r}, are too small for an interval on some measures, which "
                "rest on one or two of their authors or threads. Those have none, and neither have their contrasts."
            )
        return {COHORT.name: COHORT.from_rows(cohort), CONTRASTS.name: CONTRASTS.from_rows(contrasts)}

    def _of_everyone(self, name: Name, measured: CohortMeasures, study: Study) -> dict[str, Any]:
        columns: dict[str, Any] = dict(zip(("numerator", "denominator"), measured.counts.get(name, ()), strict=False))
        if measured.unflagged:
            columns["unflagged"] = bounds(measured.unflagged.measures[name], study.config.drivers.confidence)[0]
        if name == ("social", "share") and measured.basis == "timing" and study.config.checks.enabled:
            columns["placebo"] = self._timing.model.placebo(study.once(samples_of).whole)
        return columns


def _why_withheld(name: Name, group: Group, sampled: float | None) -> str | None:
    if (draws := group.measures[name]) is not None:
        return _TOO_SMALL if np.isnan(draws[1]) else None
    if group.basis == NO_BASIS:
        return why_no_answers(sampled)
    return "Too few answers" if MEASURES[name].is_shown_on(group.basis) else "It takes exact reply links"


def why_no_answers(sampled: float | None) -> str:
    return "The log seems to be a sample" if sampled else "Too few mentions reached an author"


def _row(group: str, name: Name, its_bounds: Bounds) -> dict[str, Any]:
    return dict(
        zip(("group", "driver", "measure", "estimate", "low", "high"), (group, *name, *its_bounds), strict=True)
    )


def measure_cohort(study: Study) -> CohortMeasures:
    active, totals = study.pieces.frame("active", _ACTIVE), study.facts.totals
    sizes = _group_sizes(active, study.warnings) if study.config.columns.group else {}
    per_group = min(_SAMPLE_AUTHORS, _SAMPLE_OF_ALL_GROUPS // max(len(sizes), 1))
    rates, overall_rate = {name: per_group / size for name, size in sizes.items()}, _SAMPLE_AUTHORS / study.n_authors
    sample = _drawn(study, active, rates, overall_rate)
    if not len(sample):
        return CohortMeasures({}, None, {})

    [(n_active, *sums)] = active.agg(F.count("*"), *map(F.sum, _SUMMED)).collect()
    found = Authors.unpacked(sample["packed"].combine_chunks().flatten().to_numpy())
    if len(np.unique(found.home)) < _FEWEST_THREADS:
        found.home[:] = 0

    def measure(name: str, is_member: np.ndarray | bool, rate: float, users: int, may_show_answers: bool) -> Group:
        chances = np.minimum(1, rate * sample["priority"].to_numpy())
        is_drawn = is_member & (sample["draw"].to_numpy() < chances)
        return measure_group(name, found.rows(is_drawn), users, 1 / chances[is_drawn], may_show_answers)

    is_whole = not (totals.sampled or about_reach(totals.mentions, totals.reached))
    everyone, own_groups = measure(EVERYONE, True, overall_rate, n_active, is_whole), sample["group"].to_numpy()
    shows_answers, is_unflagged = everyone.basis != NO_BASIS, ~sample["flagged"].to_numpy()
    groups: dict[str | None, Group] = {
        name: measure(name, own_groups == name, rate, sizes[name], shows_answers) for name, rate in rates.items()
    }
    has_flagged = is_unflagged.any() and not is_unflagged.all()
    unflagged = measure(EVERYONE, is_unflagged, overall_rate, n_active, shows_answers) if has_flagged else None

    posts, answers, mentions, due, answered = np.array(sums) / UNIT
    counts = {_SHARE: (round(answers), round(posts)), _RATE: (round(answered), round(mentions))}
    if shows_answers:
        _calibrate(everyone, unflagged, {_SHARE: answers / posts, _RATE: answered / max(due, 1 / UNIT)})
    return CohortMeasures({None: everyone, **groups}, unflagged, counts if shows_answers else {})


def _calibrate(everyone: Group, unflagged: Group | None, exact: dict[Name, float]) -> None:
    """Moves the sample's estimates onto the sums over all authors, so that they agree with the other tables."""
    for name, value in exact.items():
        draws = [group.measures[name] for group in (everyone, unflagged) if group]
        shift = value - draws[0][0] if draws[0] is not None else 0
        for own in draws:
            if own is not None:
                np.clip(own + shift, 0, 1, out=own)


def _drawn(study: Study, active: DataFrame, rates: dict[str, float], overall_rate: float) -> pa.Table:
    """At their group's rate or at the overall one, whichever is higher. Adds whether each is `flagged`."""
    rate = F.lit(overall_rate)
    if rates:
        by_group = small_table(study.engine.spark, rates.items(), group=pa.string(), rate=pa.float64())
        active, rate = active.join(F.broadcast(by_group), "group", "left"), F.greatest("rate", rate)
    drawn = active.where(F.col("draw") < rate * F.col("priority"))
    if Automation.is_asked_for(study.config):
        drawn = drawn.join(study.once(scores_of).select("user_id", "flagged"), "user_id", "left")
    else:
        drawn = drawn.withColumn("flagged", F.lit(False))
    return to_arrow(drawn.fillna({"flagged": False})).sort_by("user_id")


def _group_sizes(active: DataFrame, warnings: list[str]) -> dict[str, int]:
    counts = active.where(F.col("group").isNotNull()).groupBy("group").count()
    largest = counts.orderBy(F.desc("count"), "group").take(_MOST_GROUPS + 1)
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
    return {row["group"]: row["count"] for row in largest[:_MOST_GROUPS] if row["group"] not in small}
