"""One author's page, which the cohort report also embeds."""

from datetime import date

import numpy as np
import pandas as pd

from compmech.behavior.days import unpack_bins
from compmech.config import MACHINE_MODELS
from compmech.report import author_figures as figures
from compmech.report import timing, words
from compmech.report.cohort_numbers import by_model
from compmech.report.document import Figure, Section, Table
from compmech.report.drawing import MACHINE_KEY, machine_panel
from compmech.report.names import display_name
from compmech.report.timeline import timeline_of
from compmech.storage.manifest import tables_of
from compmech.storage.results import Results


def author_sections(results: Results, author: pd.Series, prefix: str = "") -> list[Section]:
    """`author` is their row of the `users` table. `prefix` keeps the file names of several authors' figures apart."""
    author_id = author["user_id"]
    drivers = results.rows_of("drivers", author_id)
    findings = [*timing.author_blocks(results, author_id, prefix), _verdict(author, drivers)]
    rasters = [_rasters(results, author_id, prefix)] if "activity" in tables_of(results.manifest) else []
    models = [*_machines(results, author_id, prefix), *_scores(results, author_id, prefix)]
    return [
        Section("Main findings", [*findings, *_timeline(results, author)], lead=True),
        Section("Day by day", rasters),
        Section(
            "Drivers", _drivers(results, author_id, drivers, prefix), folded="What a test of their own posts shows"
        ),
        Section("The paper’s models", models, folded="Their ε-machines, and how well each model forecasts"),
    ]


def example_section(results: Results, author: pd.Series, prefix: str, why: str) -> Section:
    blocks = [block for section in author_sections(results, author, prefix) for block in section.blocks]
    return Section(f"{display_name(author['user_id'], author['handle'])}. {why}", blocks)


def _timeline(results: Results, author: pd.Series) -> list[Section]:
    excerpts, basis = results.rows_of("timing", author["user_id"])["excerpt"], words.basis_of_run(results.manifest)
    timelines = (timeline_of(excerpt, author["time_zone"], basis) for excerpt in excerpts)
    return [Section("A stretch of their timeline", [timeline]) for timeline in timelines if timeline]


def _verdict(author: pd.Series, drivers: pd.DataFrame) -> str:
    sentences = []
    if len(drivers):
        shown = [words.EFFECTS[row.driver, bool(row.inhibits)] for row in drivers.itertuples() if row.significant]
        sentences.append(
            f"A test of their own posts alone shows {words.listed(shown)}."
            if shown
            else "A test of their own posts alone shows no driver, but it is cautious and does not rule one out."
        )
    if author["status"] != "fitted":
        sentences.append(f"The paper's models were not fitted: {author['reason'] or author['status']}.")
    sentences.append(
        f"Their time zone, {author['time_zone']}, comes from {words.ZONE_SOURCES[author['time_zone_source']]}."
    )
    if edges := [edge for edge in ("starts late", "ends early") if author[edge.replace(" ", "_")]]:
        sentences.append(f"Their log {' and '.join(edges)}, so some of their posts may be missing from it.")
    return " ".join(sentences)


def _drivers(results: Results, author_id: str, drivers: pd.DataFrame, prefix: str) -> list[Figure | Table]:
    if drivers.empty:
        return []
    verdicts = drivers[["driver", "significant", "inhibits", "p_value", "q_value", "gain", "low", "high"]]
    formats = dict.fromkeys(("gain", "low", "high"), "z.5f") | dict.fromkeys(("p_value", "q_value"), ".2g")
    tested = (
        "The test of each driver. “Fewer posts” means a pause after a post, or fewer posts after a mention. The "
        "q-value allows for the number of authors tested. The gain, from “low” to “high”, is how much the driver "
        "lowers the log loss on the test days."
    )
    odds = "Above 1, a post or a mention raises the odds of posting, compared with a day that has had none so far."
    panels = figures.odds_panels(results.rows_of("responses", author_id), results.config.calendar.window_minutes)
    return [
        Table(f"{prefix}verdict", tested, verdicts, formats, labels=words.VERDICTS),
        Figure(f"{prefix}response", odds, panels),
    ]


def _machines(results: Results, author_id: str, prefix: str) -> list[Figure | Table]:
    machines, config = results.machines_of(author_id), results.config
    if not machines:
        return []
    titles = {
        model: f"{words.MODELS[model]}: {words.ARCHITECTURES[machines[model].architecture]}"
        for model in MACHINE_MODELS
        if model in machines
    }
    diagrams = {model: machine_panel(model, machines[model].edges, title) for model, title in titles.items()}
    labels = results.rows_of("machines", author_id)[["model", "architecture", "has_memory", "stability"]]
    trust = (
        "“Has memory” says that the last bins matter beyond the clock and busy days. Stability is how often the same "
        "architecture is found when the training days are resampled."
    )
    lengths = "The error of machines that look back over so many bins. The dot marks the length that was chosen."
    chosen = {model: machine.history_length or 1 for model, machine in machines.items()}
    curves = figures.validation_panels(
        results.rows_of("cross_validation", author_id), chosen, config.calendar.bin_minutes
    )
    return [
        Figure(f"{prefix}machines", MACHINE_KEY, diagrams),
        Table(f"{prefix}labels", trust, labels),
        Figure(f"{prefix}validation", lengths, curves),
    ]


def _scores(results: Results, author_id: str, prefix: str) -> list[Table]:
    scores = by_model(results.rows_of("scores", author_id))
    caption = (
        "Errors on the test days: lower ETV, log loss and Brier are better. A score over 1 beats the clock on ETV."
    )
    return [Table(f"{prefix}scores", caption, pd.concat(scores.values()).drop(columns="user_id"))] if scores else []


def _rasters(results: Results, author_id: str, prefix: str) -> Figure:
    settings, row = results.config.calendar, results.rows_of("activity", author_id).iloc[0]
    start, end = (date.fromisoformat(results.manifest["calendar"][edge]) for edge in ("start", "end"))
    n_days = (end - start).days + 1
    active, mentioned = (unpack_bins(row[name], n_days, settings.bins_per_day) for name in ("active", "mentioned"))
    panels = {
        "raster": figures.raster(
            active, mentioned, np.asarray(row["skipped_days"], int), row["first_test_day"], settings
        )
    }
    caption = (
        f"Between {settings.day_start} and {settings.day_end} they posted in {words.count(int(active.sum()), 'bin')} "
        f"of {settings.bin_minutes} minutes, and were mentioned in {mentioned.sum():,}. Each row is a day, from "
        f"{start} at the top"
    )
    for week in results.rows_of("seasonality", author_id)["probabilities"]:
        panels |= figures.seasonal_panels(
            np.reshape(week, (7, -1)), (start.weekday() + np.arange(n_days)) % 7, settings
        )
        caption += "; the other panels show what the clock alone would lead one to expect"
    return Figure(f"{prefix}activity", f"{caption}.", panels)
