"""Change over time, and at an event."""

from compmech.behavior.drivers.verdicts import largest_p_value
from compmech.behavior.timing.trend import ANY
from compmech.report import formats, words
from compmech.report.formats import count
from compmech.report.view.findings import SMALLEST_SHARE_WITH_DELAY
from compmech.report.view.rows import Row
from compmech.report.view.study import basis_of_run, everyone
from compmech.storage.manifest import Manifest

_NEED_ANSWERS = {("social", "share"), ("social", "answer_rate"), ("social", "delay")}
_NOT_FOLLOWED = {("background", "share"), ("social", "answer_share"), ("social", "prevalence"), ("self", "prevalence")}


def measure_names(manifest: Manifest) -> dict[tuple[str, str], str]:
    """The names of the measures worth showing. Where there are next to no answers, their changes are noise."""
    share = everyone(manifest).get(("social", "share"), {}).get("estimate") or 0
    left_out = _NOT_FOLLOWED if share >= SMALLEST_SHARE_WITH_DELAY else _NOT_FOLLOWED | _NEED_ANSWERS
    return {key: name for key, name in words.measures_on(basis_of_run(manifest)).items() if key not in left_out}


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
    overall, measures = rows.get(ANY, {}).get("p_value"), count(len(judged), "measure")
    if overall is None:  # earlier releases have only the measures' own, so Bonferroni's correction stands in
        overall = min(1, len(judged) * min(rows[key]["p_value"] for key in judged))
    unusual = [key for key in judged if rows[key]["p_value"] <= level]
    p = f"p = {formats.p_value(overall)}".replace("= under", "under")
    if overall > level or not unusual:
        return f"Taken together, {measures} changed no more at {event} than is usual at other dates ({p})."
    changes = "; ".join(f"{names[key]} {_change(rows[key])}" for key in unusual)
    return f"Taken together, {measures} changed more at {event} than is usual ({p}): {changes}."


def _change(row: Row) -> str:
    before, after = (formats.measure(row["measure"], row[side]) for side in ("before", "after"))
    is_known = row["same_before"] is not None and row["same_after"] is not None
    # The part of the whole change that is found among the authors who posted both before and after.
    explained = (row["same_after"] - row["same_before"]) / (row["after"] - row["before"] or 1) if is_known else 0
    why = "the same people changed" if explained >= 0.5 else "people came or left"
    return f"went from {before} to {after}, mostly because {why}"
