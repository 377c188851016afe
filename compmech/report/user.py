"""One user's page, which the cohort report also embeds."""

from datetime import date

import numpy as np
import pandas as pd

from compmech.behavior.days import unpack_bins
from compmech.config import MACHINE_MODELS
from compmech.report import user_figures as figures
from compmech.report.cohort_numbers import by_model
from compmech.report.document import Figure, Section, Table
from compmech.report.drawing import MACHINE_KEY, machine_panel
from compmech.storage.results import Results

DRIVER_NAMES = {"clock": "the clock", "self": "their own momentum", "social": "other people's mentions"}
_FADED = 1.2  # an odds ratio this near to 1 counts as no effect


def display_name(user: pd.Series) -> str:
    handle = user["handle"]
    return user["user_id"] if pd.isna(handle) or handle == user["user_id"] else f"@{handle} ({user['user_id']})"


def user_section(results: Results, user: pd.Series, prefix: str = "", heading: str = "") -> Section:
    """`prefix` keeps the file names of several users' figures apart."""
    user_id, settings = user["user_id"], results.config.calendar
    scores, drivers, responses = (results.rows_of(table, user_id) for table in ("scores", "drivers", "responses"))
    blocks: list = [_verdict(user, drivers, responses), _rasters(results, user_id, prefix)]

    machines = results.machines_of(user_id)
    if diagrams := {
        model: machine_panel(
            model, machines[model].edges, f"{model}: {repr(machines[model]).strip('<>').partition(': ')[2]}"
        )
        for model in MACHINE_MODELS
        if model in machines
    }:
        chosen = {model: machine.history_length or 1 for model, machine in machines.items()}
        curves = figures.validation_panels(results.rows_of("cross_validation", user_id), chosen, settings.bin_minutes)
        blocks.append(Figure(f"{prefix}machines", MACHINE_KEY, diagrams))
        caption = (
            f"Lower is better, and the dot marks the length that the {results.config.selection.criterion} rule chose."
        )
        blocks.append(Figure(f"{prefix}validation", caption, curves))
    if panels := figures.response_panels(responses, settings.window_minutes):
        caption = "Above 1, the event raises the odds of posting, compared with a day on which it has not yet happened."
        blocks.append(Figure(f"{prefix}response", caption, panels))

    ordered = pd.concat(by_model(scores).values()).drop(columns="user_id")
    blocks.append(
        Table(f"{prefix}scores", "Test scores: lower ETV, log loss (bits per bin) and Brier are better.", ordered)
    )
    if len(drivers):
        verdicts = drivers.drop(columns="user_id").assign(
            significant=drivers["significant"].map({True: "yes", False: "no"})
        )
        caption = "What each driver adds to the other two, in bits per bin, with its interval."
        blocks.append(Table(f"{prefix}verdict", caption, verdicts, dict.fromkeys(("gain", "low", "high"), "z.5f")))
    return Section(heading + display_name(user), blocks)


def _verdict(user: pd.Series, drivers: pd.DataFrame, responses: pd.DataFrame) -> str:
    sentences = []
    if len(drivers):
        real = drivers[drivers["significant"]].sort_values("gain", ascending=False)["driver"].tolist()
        names = " and by ".join(DRIVER_NAMES[driver] for driver in real)
        sentences.append(
            f"This user's posting is predicted by {names}."
            if real
            else "No driver clearly predicts this user's posting."
        )
        for driver, term, event in (("self", "since_post", "post"), ("social", "since_mention", "mention")):
            curve = responses[(responses["term"] == term) & (responses["value"] < 1440)]
            faded = np.abs(np.log(curve["odds_ratio"].to_numpy())) < np.log(_FADED)
            if driver in real and not faded[0]:
                odds = curve["odds_ratio"].iloc[0]
                ending = (
                    f"is gone after {curve['value'].iloc[faded.argmax()]:.0f} minutes"
                    if faded.any()
                    else "lasts for hours"
                )
                sentences.append(
                    f"A {event} multiplies their odds of posting by {odds:.{1 if odds < 10 else 0}f}, and "
                    f"the effect {ending}."
                )
    sentences.append(
        f"They were active in {user['active_bins']:,} bins and mentioned in {user['mentioned_bins']:,}, in "
        "the time zone "
        f"{user['time_zone']} (source: {user['time_zone_source']})."
    )
    if edges := [edge for edge in ("starts late", "ends early") if user[edge.replace(" ", "_")]]:
        sentences.append(f"Their collection {' and '.join(edges)}, so some zeros may not be silence.")
    return " ".join(sentences)


def _rasters(results: Results, user_id: str, prefix: str) -> Figure:
    settings, row = results.config.calendar, results.rows_of("activity", user_id).iloc[0]
    start, end = (date.fromisoformat(results.manifest["calendar"][edge]) for edge in ("start", "end"))
    n_days = (end - start).days + 1
    active, mentioned = (unpack_bins(row[name], n_days, settings.bins_per_day) for name in ("active", "mentioned"))
    panels = {
        "raster": figures.raster(
            active, mentioned, np.asarray(row["skipped_days"], int), row["first_test_day"], settings
        )
    }
    caption = f"Each row is a day, from {start} at the top, and each mark a bin with a post or a mention"
    for week in results.rows_of("seasonality", user_id)["probabilities"]:
        panels |= figures.seasonal_panels(
            np.reshape(week, (7, -1)), (start.weekday() + np.arange(n_days)) % 7, settings
        )
        caption += "; the other panels show what the clock alone would lead one to expect"
    return Figure(f"{prefix}activity", f"{caption}.", panels)
