"""One author's panels."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from compmech.behavior.days import WEEKDAYS
from compmech.config import Calendar
from compmech.report.cohort_numbers import by_model
from compmech.report.drawing import COLOURS, ORANGE, RED, SKY, line_style, panel, percent_ticks, plain_log_ticks

_MARKS = {"post": "black", "mention": SKY, "both": RED}


def _days_by_time(title: str, n_days: int, calendar: Calendar) -> tuple[Figure, Any]:
    figure, axes = panel("local time of day (hour)", "day of the study", title, height=4.2)
    axes.set(
        xlim=(calendar.first_minute / 60, (calendar.first_minute + calendar.window_minutes) / 60), ylim=(n_days, 0)
    )
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(7, integer=True))
    return figure, axes


def raster(
    active: np.ndarray, mentioned: np.ndarray, skipped: np.ndarray, first_test_day: int, calendar: Calendar
) -> Figure:
    """Marks are lines, not pixels, so that none vanishes on a small screen."""
    figure, axes = _days_by_time("", len(active), calendar)
    cells, keys = active + 2 * mentioned, []
    layers = [("left out", "#DDDDDD", np.isin(np.indices(cells.shape)[0], skipped))]
    for name, colour, marked in layers + [(*mark, cells == i) for i, mark in enumerate(_MARKS.items(), 1)]:
        day, edge = (where.reshape(-1, 2) for where in np.nonzero(np.diff(marked, axis=1, prepend=False, append=False)))
        if len(day):
            hours = (calendar.first_minute + edge * calendar.bin_minutes) / 60
            x, y = (np.column_stack([ends, np.full(len(ends), np.nan)]).ravel() for ends in (hours, day + 0.5))
            axes.plot(x, y, color=colour, linewidth=max(0.9, 200 / len(active)), solid_capstyle="butt", snap=False)
            keys.append(Patch(color=colour, label=name))
    split = axes.axhline(first_test_day, color=ORANGE, linewidth=1.2, label="test days begin")
    axes.legend(
        handles=[*keys, split], ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1), handlelength=1, columnspacing=1
    )
    return figure


def seasonal_panels(week: np.ndarray, weekdays: np.ndarray, calendar: Calendar) -> dict[str, Figure]:
    expected, axes = _days_by_time("What the clock alone expects", len(weekdays), calendar)
    image = axes.imshow(
        week[weekdays], aspect="auto", extent=(*axes.get_xlim(), *axes.get_ylim()), cmap="cividis", vmin=0
    )
    expected.colorbar(image, ax=axes, label="chance of a post in a bin", format=percent_ticks())
    curve, axes = panel(
        f"day of the week, each {calendar.day_start} to {calendar.day_end}",
        "chance of a post in a bin",
        "The weekly curve",
        4.2,
    )
    for day, chances in enumerate(week):
        axes.axvspan(day, day + 1, color="#F2F2F2" if day % 2 else "white", linewidth=0)
        axes.plot(day + (np.arange(len(chances)) + 0.5) / len(chances), chances, color=ORANGE)
    axes.set(xticks=np.arange(7) + 0.5, xticklabels=WEEKDAYS, xlim=(0, 7), ylim=(0, 1.15 * week.max()))
    axes.yaxis.set_major_formatter(percent_ticks())
    return {"expected": expected, "week": curve}


def validation_panels(folds: pd.DataFrame, chosen: dict[str, int], bin_minutes: int) -> dict[str, Figure]:
    panels = {}
    for measure, label in (("etv", "held-out ETV"), ("log_loss", "held-out log loss (bits per bin)")):
        panels[measure], axes = panel(f"history length (bins of {bin_minutes} minutes)", label)
        for model, rows in by_model(folds).items():
            curve = rows.set_index("history_length")[measure]
            axes.plot(curve.index.to_numpy(int), curve.to_numpy(), **line_style(model))
            axes.plot(chosen[model], curve[chosen[model]], "o", color=COLOURS[model])
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        low, high = axes.get_ylim()
        if high - low < 0.005 * high:  # equal models differ by rounding alone, which must not fill the axis
            axes.set_ylim(0.995 * low, 1.005 * high)
        axes.ticklabel_format(axis="y", useOffset=False)
        axes.legend()
    return panels


def odds_panels(responses: pd.DataFrame, window_minutes: int) -> dict[str, Figure]:
    panels = {}
    for term, event, driver in (("since_post", "post", "self"), ("since_mention", "mention", "social")):
        curve = responses[(responses["term"] == term) & (responses["value"] < window_minutes)]
        if len(curve):
            panels[event], axes = panel(
                f"minutes since the last {event} (log scale)", "odds of posting (ratio, log scale)", f"After a {event}"
            )
            odds = curve["odds_ratio"]
            axes.axhline(1, color="black", linewidth=0.6)
            axes.plot(curve["value"], odds, "o-", color=COLOURS[driver], markersize=4)
            axes.set(xscale="log", yscale="log", ylim=(min(0.5, odds.min() / 1.2), max(2.2, odds.max() * 1.2)))
            plain_log_ticks(axes.xaxis)
            plain_log_ticks(axes.yaxis)
    return panels
