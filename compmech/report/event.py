"""Change over time in words. The summary uses them, so nothing here loads Matplotlib."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from compmech.behavior.drivers.verdicts import largest_p_value
from compmech.behavior.timing.trend import ANY
from compmech.report import words
from compmech.storage.manifest import Manifest

_NEED_ANSWERS = {("social", "share"), ("social", "answer_rate"), ("social", "delay")}


def measure_names(manifest: Manifest) -> dict[tuple[str, str], str]:
    """The names of the measures worth showing. Where there are next to no answers, their changes are noise."""
    cohort = {(row["driver"], row["measure"]): row["estimate"] for row in manifest["counts"].get("cohort", [])}
    has_answers = (cohort.get(("social", "share")) or 0) >= words.SMALLEST_SHARE_WITH_DELAY
    names = words.measures_on(words.basis_of_run(manifest))
    return {key: name for key, name in names.items() if has_answers or key not in _NEED_ANSWERS}


def measure_in_words(measure: str, value: float | None) -> str:
    if value is None or pd.isna(value):
        return "–"
    if measure == "posts_per_day":
        return f"{value:,.{0 if value >= 10 else 1}f}"
    return words.duration(value) if measure == "delay" else f"{value:.1%}"


def event_in_words(manifest: Manifest) -> str:
    """Empty without an event."""
    names, settings = measure_names(manifest), manifest["settings"]
    rows = {(row["driver"], row["measure"]): row for row in manifest["counts"].get("periods", [])}
    if not rows:
        return ""
    event, judged = settings["calendar"]["event"], [key for key in names if rows[key]["p_value"] is not None]
    if not judged:
        return f"The log is too short to say whether {event} differs from other dates."
    level = 2 * largest_p_value(settings["drivers"]["confidence"])
    overall, measures = rows.get(ANY, {}).get("p_value"), words.count(len(judged), "measure")
    if overall is None:  # earlier releases have only the measures' own, so Bonferroni's correction stands in
        overall = min(1, len(judged) * min(rows[key]["p_value"] for key in judged))
    unusual = [key for key in judged if rows[key]["p_value"] <= level]
    if overall > level or not unusual:
        return (
            f"Taken together, {measures} changed no more at {event} than is usual at other dates (p = {overall:.2f})."
        )
    changes = "; ".join(f"{names[key]} {_change(rows[key])}" for key in unusual)
    return f"Taken together, {measures} changed more at {event} than is usual (p = {overall:.2f}): {changes}."


def _change(row: Mapping[str, Any]) -> str:
    before, after = (measure_in_words(row["measure"], row[side]) for side in ("before", "after"))
    is_known = row["same_before"] is not None and row["same_after"] is not None
    # The part of the whole change that is found among the authors who posted both before and after.
    explained = (row["same_after"] - row["same_before"]) / (row["after"] - row["before"] or 1) if is_known else 0
    why = "the same people changed" if explained >= 0.5 else "people came or left"
    return f"went from {before} to {after}, mostly because {why}"
