"""The study as a chain: the facts, the calendar, one pass over the buckets of authors, and each analysis's tables."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import pyarrow as pa
from pyspark.sql import DataFrame

from compmech.behavior.timing.log import Log
from compmech.config import Config
from compmech.engine.frames import at_once
from compmech.engine.progress import Progress
from compmech.engine.session import Engine
from compmech.errors import InputError
from compmech.pipeline.analyses import ANALYSES
from compmech.pipeline.analyses.automation import Automation
from compmech.pipeline.analyses.base import Analysis, Bucket, Study
from compmech.pipeline.buckets import events_of, over_buckets
from compmech.pipeline.calendar.bins import with_bins
from compmech.pipeline.calendar.days import StudyCalendar, plan_calendar
from compmech.pipeline.calendar.volume import Volume, measure_volume
from compmech.pipeline.calendar.zones import with_time_zones
from compmech.pipeline.facts import exclusion
from compmech.pipeline.facts.gathering import gather_facts
from compmech.pipeline.facts.tables import Facts, People, Totals
from compmech.pipeline.results.writing import Filled, Rows, as_frame
from compmech.storage.catalog import AUTOMATION, TABLES
from compmech.storage.own_columns import about_kept


class Findings(NamedTuple):
    calendar: StudyCalendar
    totals: Totals
    tables: dict[str, Filled]  # those that nobody asked for are empty; valid until the engine is closed
    warnings: list[str]


def analyse(
    engine: Engine,
    stored: DataFrame,
    people: People,
    config: Config,
    progress: Progress,
    before_fitting: Callable[[], object] = lambda: None,
) -> Findings:
    asked = [analysis for analysis in ANALYSES if analysis.is_asked_for(config)]
    with progress.stage("bin", "Binning activity"):
        facts = gather_facts(engine, stored, people, config)
        study, made = _scope(engine, facts, config)
        n_authors = study.n_authors  # a query, which belongs to this stage
        before_fitting()
    with progress.stage("fit", f"Fitting {n_authors:,} authors", study.facts.n_buckets):
        made |= _carry_out(asked, study)
    declared = TABLES | {table.name: table for analysis in asked for table in analysis.tables}
    tables = {name: Filled(table, made.get(name, table.empty())) for name, table in declared.items()}
    return Findings(study.calendar, facts.totals, tables, facts.warnings + study.warnings + about_kept(config))


def _scope(engine: Engine, facts: Facts, config: Config) -> tuple[Study, dict[str, Rows]]:
    """Who and when the study is about, and the table that was made to settle that, if any."""
    warnings: list[str] = []
    made: dict[str, Rows] = {}
    if config.exclude.users:
        facts, warnings = exclusion.without_listed(facts, config.exclude.users)
    if config.exclude.machine_like:
        made = _carry_out([Automation], Study(engine, facts, *_planned(facts, config), []))
        facts = exclusion.without(facts, engine.keep(as_frame(engine, made[AUTOMATION.name]).where("flagged")))
    volume, calendar = _planned(facts, config)
    facts, doubts = with_time_zones(engine, facts, calendar)
    return Study(engine, facts, volume, calendar, [*warnings, *calendar.warnings, *doubts]), made


def _planned(facts: Facts, config: Config) -> tuple[Volume, StudyCalendar]:
    volume = measure_volume(facts.posts)
    if len(volume.slots) == 0 and facts.totals.posts:
        raise InputError("The settings under `exclude` leave no author in the study. Leave out fewer.")
    if len(volume.slots) == 0:
        raise InputError("The log is empty: it holds no posts. See how it is read with `compmech inspect`.")
    return volume, plan_calendar(volume.slots, volume.authors, config)


def _carry_out(kinds: Sequence[type[Analysis]], study: Study) -> dict[str, Rows]:
    analyses, needs, facts = (
        [kind(study) for kind in kinds],
        {need for kind in kinds for need in kind.needs},
        study.facts,
    )
    events = events_of(facts, needs)
    if "bins" in needs:
        events = with_bins(events, facts, list(study.splits), study.n_users, study.calendar)
    study.pieces = over_buckets(study.engine, study.authors, events, facts.n_buckets, partial(_fit_all, analyses))
    finished = at_once(lambda analysis: analysis.finish(study), analyses)
    return {name: rows for tables in finished for name, rows in tables.items()}


def _fit_all(analyses: Sequence[Analysis], log: Log) -> dict[str, pa.Table]:
    bucket = Bucket(log)
    return {name: rows for analysis in analyses for name, rows in analysis.fit(bucket).items()}
