"""The measures period by period, and before and after an event."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from compmech.report import formats
from compmech.report.drawing.over_time import trend_panel
from compmech.report.page.blocks import Block, Figure, Section, Table
from compmech.report.view.change import event_in_words, measure_names
from compmech.report.view.rows import rows_of
from compmech.report.view.study import confidence_of
from compmech.storage.results import StoredRun

_FEWEST_PERIODS = 3
_SIDES = {"before": "before", "after": "after", "same_before": "same people before", "same_after": "same people after"}


def section(results: StoredRun) -> Section:
    names = measure_names(results.manifest)
    blocks: list[Block] = [event_in_words(results.manifest), *_trend(results, names), *_periods(results, names)]
    return Section("over-time", "Over time", blocks)


def _trend(results: StoredRun, names: dict[tuple[str, str], str]) -> list[Figure]:
    event = results.config.calendar.event
    series = {key: rows.sort_values("start") for key, rows in results.table("trend").groupby(["driver", "measure"])}
    panels = {
        "-".join(key): trend_panel(series[key], name, event)
        for key, name in names.items()
        if key in series and series[key]["estimate"].count() >= _FEWEST_PERIODS
    }
    caption = (
        f"Each point is one period, and stands at its first day. A band is a {confidence_of(results.manifest)} "
        "interval. A share is the mean over the authors who posted in that period. Busy authors post in more periods, "
        "so they weigh more here than in the main findings."
    ) + f" The dashed line is {event}." * bool(event)
    return [Figure("trend", caption, panels)] if panels else []


def _periods(results: StoredRun, names: dict[tuple[str, str], str]) -> list[Table]:
    periods = results.table("periods").dropna(subset=["before", "after"])
    if not (rows := [row for row in rows_of(periods) if (row["driver"], row["measure"]) in names]):
        return []

    def table(written: Callable[[str, Any], Any]) -> pd.DataFrame:
        return pd.DataFrame(
            {"group": row["group"], "measure": names[row["driver"], row["measure"]].removeprefix("the ")}
            | {heading: written(row["measure"], row[side]) for side, heading in _SIDES.items()}
            | {"p": row["p_value"]}
            for row in rows
        )

    caption = (
        f"Before and after {results.config.calendar.event}, from {rows[0]['start']} to {rows[0]['end']}. “Same people” "
        "posted on both sides. p is the share of the log's dates at which the measure changed as much, so a small p "
        "marks an unusual change. It is not corrected for the number of rows; the p in the sentence above is."
    )
    return [Table("periods", caption, table(lambda _, value: value), {"p": formats.p_value}, table(formats.measure))]
