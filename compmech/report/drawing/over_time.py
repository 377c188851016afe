"""Panels along the calendar."""

from datetime import date

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from compmech.report.drawing.panels import BLUE, COLOURS, GREY, ORANGE, RED, date_ticks, panel, percent_ticks


def trend_panel(rows: pd.DataFrame, name: str, event: date | None) -> Figure:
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
    date_ticks(axes.xaxis)
    if measure not in ("delay", "posts_per_day"):
        axes.yaxis.set_major_formatter(percent_ticks())
    return figure


def volume_panel(volume: pd.DataFrame, first_test_day: int) -> Figure:
    figure, axes = panel("date", "active bins a day, all authors")
    figure.set_figwidth(5.2)
    dates = pd.date_range(volume["date"].iloc[0], periods=len(volume) + 1)
    heights = np.append(volume["active_bins"], 0)
    top = 1.22 * max(heights.max(), 1)
    for name, days, colour in (
        ("training", slice(first_test_day + 1), BLUE),
        ("test", slice(first_test_day, None), ORANGE),
    ):
        axes.fill_between(dates[days], heights[days], step="post", color=colour, linewidth=0, label=name)
    for i, day in enumerate(np.flatnonzero(volume["in_outage"])):
        axes.axvspan(dates[day], dates[day + 1], 0, 0.85, color=GREY, alpha=0.45, linewidth=0)
        axes.plot(
            dates[day] + pd.Timedelta(hours=12),
            0.86 * top,
            "v",
            color=RED,
            markersize=4,
            label=None if i else "outage, left out",
        )
    date_ticks(axes.xaxis)
    axes.set(ylim=(0, top), xlim=(dates[0], dates[-1]))
    axes.legend(ncols=3, loc="upper left", borderaxespad=0)
    return figure
