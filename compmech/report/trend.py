"""The report's figure of the trend, and its table of before and after."""

from datetime import date
from typing import Any

import pandas as pd
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

from compmech.report.document import Figure, Table
from compmech.report.drawing import COLOURS, GREY, panel, percent_ticks
from compmech.report.event import event_in_words, measure_in_words, measure_names
from compmech.storage.results import Results

_FEWEST_PERIODS = 3


def trend_blocks(results: Results) -> list[Any]:
    trend, names, event = results.table("trend"), measure_names(results.manifest), results.config.calendar.event
    series = {key: rows.sort_values("start") for key, rows in trend.groupby(["driver", "measure"])}
    panels = {
        f"{driver}-{measure}": _trend_panel(series[driver, measure], name, event)
        for (driver, measure), name in names.items()
        if (driver, measure) in series and series[driver, measure]["estimate"].count() >= _FEWEST_PERIODS
    }
    caption = (
        "Each point is one period, and stands at its first day. "
        f"A band is a {results.config.drivers.confidence:.0%} interval. A share is the mean over the authors who "
        "posted in that period. Busy authors post in more periods, so they weigh more here than in the main findings."
    ) + f" The dashed line is {event}." * bool(event)
    return [*([Figure("trend", caption, panels)] if panels else []), *_periods(results, names)]


def _trend_panel(rows: pd.DataFrame, name: str, event: date | None) -> Any:
    driver, measure = rows.iloc[0][["driver", "measure"]]
    title = name.removeprefix("the ").capitalize()
    figure, axes = panel("", "minutes" if measure == "delay" else "", title, height=2.2)
    colour = COLOURS.get(driver, GREY)
    if driver != "all":  # posts are counted exactly
        axes.fill_between(rows["start"], rows["low"], rows["high"], color=colour, alpha=0.2, linewidth=0)
    axes.plot(rows["start"], rows["estimate"], color=colour, marker=".", markersize=3, linewidth=1)
    if event:
        axes.axvline(event, color="black", linewidth=0.8, linestyle="--")
    axes.set_ylim(0, 1.4 * rows["estimate"].max() or 1)
    axes.xaxis.set_major_locator(locator := AutoDateLocator(minticks=3, maxticks=7))
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    if measure not in ("delay", "posts_per_day"):
        axes.yaxis.set_major_formatter(percent_ticks())
    return figure


def _periods(results: Results, names: dict[tuple[str, str], str]) -> list[Any]:
    periods = results.table("periods").dropna(subset=["before", "after"])
    sides = {
        "before": "before",
        "after": "after",
        "same_before": "same people before",
        "same_after": "same people after",
    }
    rows = [
        {"group": row["group"], "measure": names[key].removeprefix("the ")}
        | {heading: measure_in_words(row["measure"], row[side]) for side, heading in sides.items()}
        | {"p": row["p_value"]}
        for row in periods.to_dict("records")
        if (key := (row["driver"], row["measure"])) in names
    ]
    if not rows:
        return []
    start, end = periods.iloc[0][["start", "end"]]
    caption = (
        f"Before and after {results.config.calendar.event}, from {start} to {end}. “Same people” posted on both sides. "
        "p is the share of the log's dates at which the measure changed as much, so a small p marks an unusual change. "
        "It is not corrected for the number of rows; the p in the sentence above is."
    )
    return [event_in_words(results.manifest), Table("periods", caption, pd.DataFrame(rows), {"p": ".2f"})]
