"""What the summary says of threads and communities. Nothing here loads Matplotlib."""

from collections.abc import Mapping
from typing import Any

from compmech.report import words
from compmech.storage.manifest import Manifest

MEASURES = {
    "replied": "threads with a reply within a day",
    "first_reply_minutes": "median wait for a first reply",
    "newcomer_return": "newcomers who return",
    "reply_effect": "more of them if they got a reply",
    "answer_share": "posts that are answers",
    "answer_rate": "mentions that are answered",
}


def shown(measure: str, value: float) -> str:
    if measure == "reply_effect":
        return f"{100 * value:+.1f}"
    return words.duration(value) if measure == "first_reply_minutes" else words.percent(value)


def with_interval(row: Mapping[str, Any]) -> str:
    """Of a row of `communities`, with None for null."""
    measure, estimate, low, high = (row[name] for name in ("measure", "estimate", "low", "high"))
    if estimate is None:
        return "–"
    if measure not in ("reply_effect", "first_reply_minutes"):
        return words.bounded(estimate, low, high)
    value = shown(measure, estimate) + " points" * (measure == "reply_effect")
    unit = f" {value.rpartition(' ')[2]}"
    low, high = (None if end is None else shown(measure, end).removesuffix(unit) for end in (low, high))
    return f"{value} (at least {low})" if high is None else f"{value} ({low} to {high})"


def threads_in_words(manifest: Manifest) -> str:
    """Empty for a log without threads, or with too few."""
    counts = manifest["counts"]
    rows = {row["measure"]: row for row in counts.get("communities", [])}
    if not rows or rows["replied"]["estimate"] is None:
        return ""
    replied, wait, returned, effect = (rows[measure] for measure in list(MEASURES)[:4])
    waiting = "fewer than half ever do" if wait["estimate"] is None else f"the median wait is {with_interval(wait)}"
    sentences = [
        f"Of {words.count(wait['n'], 'thread')}, {with_interval(replied)} get a reply within a day, and {waiting}."
    ]
    if extremes := counts.get("reply_extremes"):
        most, least = (f"“{name}” ({words.percent(share)})" for name, share in extremes)
        sentences.append(f"The widest clear gap is between {most} and {least}.")
    if returned["estimate"] is not None:
        sentences.append(f"Of {words.count(returned['n'], 'newcomer')}, {with_interval(returned)} return.")
        placebo = "" if effect["placebo"] is None else f"; its placebo is {shown('reply_effect', effect['placebo'])}"
        sentences.append(
            f"Getting a reply goes with {with_interval(effect)} in that, which is an association{placebo}."
            if effect["estimate"] is not None
            else f"Whether a reply goes with that is withheld. {effect['withheld']}."
        )
    return " ".join(sentences)
