"""Change over time in words. The summary uses them, so nothing here loads Matplotlib."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from compmech.behavior.drivers.verdicts import largest_p_value
from compmech.report import words
from compmech.storage.manifest import Manifest

_MEASURES = {
    ("all", "posts_per_day"): "posts a day",
    ("social", "share"): "the share of answers",
    ("social", "answer_rate"): "the share of mentions answered",
    ("social", "delay"): "the typical delay of an answer",
    ("social", "reply_share"): "the share of replies",
    ("self", "share"): "the share of bursts",
}
_ON_TIMES_ALONE = {
    ("social", "share"): "the share of extra posts after mentions",
    ("social", "answer_rate"): "the share of mentions with an extra post",
    ("social", "delay"): "the typical delay of an extra post",
}


def measure_names(manifest: Manifest) -> dict[tuple[str, str], str]:
    """Of the measures worth showing. Where there are next to no answers, their changes are noise."""
    rows = (row for row in manifest["counts"].get("cohort", []) if row["driver"] == "social")
    share = next((row for row in rows if row["measure"] == "share"), {})
    names = _MEASURES | (_ON_TIMES_ALONE if share.get("basis") == "timing" else {})
    has_answers = (share.get("estimate") or 0) >= words.WORTH_A_DELAY
    return {key: name for key, name in names.items() if has_answers or key not in _ON_TIMES_ALONE}


def shown(measure: str, value: float | None) -> str:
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
    if not (unusual := [key for key in judged if rows[key]["p_value"] <= level]):
        return f"None of {words.count(len(judged), 'measure')} changed unusually at {event}, next to other dates."
    changes = "; ".join(f"{names[key]} {_change(rows[key])}" for key in unusual)
    return f"At {event}, {len(unusual)} of {words.count(len(judged), 'measure')} changed unusually: {changes}."


def _change(row: Mapping[str, Any]) -> str:
    before, after = (shown(row["measure"], row[side]) for side in ("before", "after"))
    is_known = row["same_before"] is not None and row["same_after"] is not None
    is_in_stayers = is_known and (row["same_after"] - row["same_before"]) / (row["after"] - row["before"] or 1) >= 0.5
    why = "the same people changed" if is_in_stayers else "people came or left"
    return f"went from {before} to {after} (p = {row['p_value']:.2f}), mostly because {why}"
