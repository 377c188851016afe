"""One author's page, which the report also shows for a few."""

from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from compmech.behavior.days import unpack_bins
from compmech.config import MACHINE_MODELS
from compmech.report import formats, words
from compmech.report.drawing.author import odds_panels, raster, seasonal_panels, timeline_panel
from compmech.report.drawing.machines import MACHINE_KEY, machine_panel, validation_panels
from compmech.report.drawing.timing import delay_panel, share_panel
from compmech.report.formats import count, display_name, percent
from compmech.report.page.blocks import Block, Figure, Page, Section, Table
from compmech.report.view.authors import author_in_words, authors_of, delay_curves, shares_of
from compmech.report.view.directory import columns_of
from compmech.report.view.forecasts import by_model
from compmech.report.view.rows import Row, rows_of
from compmech.report.view.study import basis_of_run, confidence_of, days_of, source_of
from compmech.report.view.timeline import timelines_of
from compmech.storage.manifest import tables_of
from compmech.storage.results import StoredRun


def page(results: StoredRun, user_id: str, prefix: str = "") -> Page:
    """`prefix` keeps the file names of several authors' figures apart."""
    manifest, figures = results.manifest, authors_of(results, [user_id])
    [author], basis, drivers = rows_of(figures), basis_of_run(manifest), results.rows_of("drivers", user_id)
    facts = {column.heading: column.cell(author) for column in columns_of(figures, basis)[1:]}
    findings = [
        *author_in_words(author, basis),
        *_timing(results, author, prefix),
        _verdict(results.find_author(user_id), drivers),
    ]
    timeline = timelines_of(results, {user_id: author["time_zone"]}).get(user_id)
    stretch = [Figure(f"{prefix}timeline", timeline.caption, {"posts": timeline_panel(timeline)})] if timeline else []
    rasters = [_rasters(results, user_id, prefix)] if "activity" in tables_of(manifest) else []
    tests, models = _drivers(results, user_id, drivers, prefix), _machines(results, user_id, prefix)
    return Page(
        display_name(user_id, author["handle"]),
        {"source": source_of(manifest), "days studied": days_of(manifest)} | facts,
        [
            Section("findings", "Main findings", findings),
            Section("timeline", "A stretch of their timeline", stretch),
            Section("days", "Day by day", rasters),
            Section("drivers", "Drivers", tests, folded="What a test of their own posts shows"),
            Section(
                "models",
                "The paper’s models",
                [*models, *_scores(results, user_id, prefix)],
                folded="Their ε-machines, and how well each model forecasts",
            ),
        ],
    )


def _timing(results: StoredRun, author: Row, prefix: str) -> list[Block]:
    if not (shares := shares_of(author)):
        return []
    names = words.sources_on(basis_of_run(results.manifest))
    panels = {"shares": share_panel({"": shares}, names)}
    if curves := delay_curves(author, results.rows_of("timing", author["user_id"]).iloc[0]):
        panels["delays"] = delay_panel({source: np.tile(curve, (3, 1)) for source, curve in curves.items()}, names)
    caption = f"Ranges in brackets, and the whiskers on the bars, are {confidence_of(results.manifest)} intervals."
    return [Figure(f"{prefix}timing", caption, panels)]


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


def _drivers(results: StoredRun, user_id: str, drivers: pd.DataFrame, prefix: str) -> list[Figure | Table]:
    if drivers.empty:
        return []
    verdicts = drivers[["driver", "significant", "inhibits", "p_value", "q_value", "gain", "low", "high"]]
    written: dict[str, Any] = dict.fromkeys(("gain", "low", "high"), "{:z.5f}".format)
    written |= dict.fromkeys(("p_value", "q_value"), formats.p_value)
    tested = (
        "The test of each driver. “Fewer posts” means a pause after a post, or fewer posts after a mention. The "
        "q-value allows for the number of authors tested. The gain, from “low” to “high”, is how much the driver "
        "lowers the log loss on the test days."
    )
    odds = "Above 1, a post or a mention raises the odds of posting, compared with a day that has had none so far."
    panels = odds_panels(results.rows_of("responses", user_id), results.config.calendar.window_minutes)
    return [
        Table(f"{prefix}verdict", tested, verdicts, written, labels=words.VERDICTS),
        Figure(f"{prefix}response", odds, panels),
    ]


def _machines(results: StoredRun, user_id: str, prefix: str) -> list[Figure | Table]:
    machines, config = results.machines_of(user_id), results.config
    if not machines:
        return []
    titles = {
        model: f"{words.MODELS[model]}: {words.ARCHITECTURES[machines[model].architecture]}"
        for model in MACHINE_MODELS
        if model in machines
    }
    diagrams = {model: machine_panel(model, machines[model].edges, title) for model, title in titles.items()}
    labels = results.rows_of("machines", user_id)[["model", "architecture", "has_memory", "stability"]]
    trust = (
        "“Has memory” says that the last bins matter beyond the clock and busy days. Stability is how often the same "
        "architecture is found when the training days are resampled."
    )
    lengths = "The error of machines that look back over so many bins. The dot marks the length that was chosen."
    chosen = {model: machine.history_length or 1 for model, machine in machines.items()}
    curves = validation_panels(results.rows_of("cross_validation", user_id), chosen, config.calendar.bin_minutes)
    return [
        Figure(f"{prefix}machines", MACHINE_KEY, diagrams),
        Table(f"{prefix}labels", trust, labels, {"stability": percent}),
        Figure(f"{prefix}validation", lengths, curves),
    ]


def _scores(results: StoredRun, user_id: str, prefix: str) -> list[Table]:
    scores = by_model(results.rows_of("scores", user_id))
    caption = (
        "Errors on the test days: lower ETV, log loss and Brier are better. A score over 1 beats the clock on ETV."
    )
    return [Table(f"{prefix}scores", caption, pd.concat(scores.values()).drop(columns="user_id"))] if scores else []


def _rasters(results: StoredRun, user_id: str, prefix: str) -> Figure:
    settings, row = results.config.calendar, results.rows_of("activity", user_id).iloc[0]
    start, end = (date.fromisoformat(results.manifest["calendar"][edge]) for edge in ("start", "end"))
    n_days = (end - start).days + 1
    active, mentioned = (unpack_bins(row[name], n_days, settings.bins_per_day) for name in ("active", "mentioned"))
    panels = {
        "raster": raster(active, mentioned, np.asarray(row["skipped_days"], int), row["first_test_day"], settings)
    }
    caption = (
        f"Between {settings.day_start} and {settings.day_end} they posted in {count(int(active.sum()), 'bin')} "
        f"of {settings.bin_minutes} minutes, and were mentioned in {mentioned.sum():,}. Each row is a day, from "
        f"{start} at the top"
    )
    for week in results.rows_of("seasonality", user_id)["probabilities"]:
        panels |= seasonal_panels(np.reshape(week, (7, -1)), (start.weekday() + np.arange(n_days)) % 7, settings)
        caption += "; the other panels show what the clock alone would lead one to expect"
    return Figure(f"{prefix}activity", f"{caption}.", panels)
