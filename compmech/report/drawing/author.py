"""One author's panels."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from compmech.behavior.days import WEEKDAYS
from compmech.config import CalendarSettings
from compmech.report.drawing.panels import BLUE, COLOURS, GREY, ORANGE, RED, SKY, panel, percent_ticks, plain_log_ticks
from compmech.report.view.timeline import AuthorTimeline

_MARKS = {"post": "black", "mention": SKY, "both": RED}
_TIMELINE_MARKS: dict[str, dict[str, Any]] = {  # each kind has a shape as well as a colour
    "mention": {"marker": "v", "color": "black"},
    "social": {"marker": "s", "color": RED},
    "self": {"marker": "o", "color": BLUE},
    "background": {"marker": "o", "color": GREY, "markerfacecolor": "white"},
}


def timeline_panel(timeline: AuthorTimeline) -> Figure:
    figure, axes = panel("", "", height=0.9 + 0.45 * len(timeline.rows))
    figure.set_figwidth(5.6)
    axes.set_label("A timeline of this author’s posts, and of the mentions of them")
    for kind, name in timeline.legend.items():
        marks = [
            (place, number + (0.55 if kind == "mention" else 0.82))
            for number, row in enumerate(timeline.rows)
            for place, its_kind in zip(row.places, row.kinds, strict=True)
            if its_kind == kind
        ]
        x, y = np.reshape(marks, (-1, 2)).T
        axes.plot(x, y, linestyle="", markersize=4, clip_on=False, label=name, **_TIMELINE_MARKS[kind])
    for number, row in enumerate(timeline.rows):
        axes.text(0, number + 0.1, row.label, va="top", fontsize=8, color=GREY)
        axes.axhline(number + 1, color="#BBBBBB", linewidth=0.6)
    axes.set(xlim=(0, 100), ylim=(len(timeline.rows), 0), yticks=[])
    axes.set_xticks(np.linspace(0, 100, len(timeline.ticks)), timeline.ticks)
    axes.spines["left"].set_visible(False)
    axes.legend(ncols=4, loc="lower center", bbox_to_anchor=(0.5, 1), handletextpad=0, columnspacing=0.6)
    return figure


def _days_by_time(title: str, n_days: int, calendar: CalendarSettings) -> tuple[Figure, Any]:
    figure, axes = panel("local time of day (hour)", "day of the study", title, height=4.2)
    axes.set(
        xlim=(calendar.first_minute / 60, (calendar.first_minute + calendar.window_minutes) / 60), ylim=(n_days, 0)
    )
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(7, integer=True))
    return figure, axes


def raster(
    active: np.ndarray, mentioned: np.ndarray, skipped: np.ndarray, first_test_day: int, calendar: CalendarSettings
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


def seasonal_panels(week: np.ndarray, weekdays: np.ndarray, calendar: CalendarSettings) -> dict[str, Figure]:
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
