"""What the summary and the report say of machine-like timing."""

from collections.abc import Mapping
from typing import Any

import pyarrow.compute as pc

from compmech.behavior.automation import FEWEST_POSTS
from compmech.report import words
from compmech.report.document import Table
from compmech.storage.manifest import Manifest
from compmech.storage.results import Results

_MOST_LISTED = 50
_NOTICEABLE = 0.02  # a difference, relative to the estimate


def automation_in_words(manifest: Manifest) -> str:
    """Empty if no author has a score."""
    counts = manifest["counts"]
    if not (found := counts.get("machine_like")) or not found["scored"]:
        return ""
    scored = f"of the {words.count(found['scored'], 'author')} with {FEWEST_POSTS} or more posts"
    if not found["authors"]:
        return f"None {scored} has machine-like timing."
    sentence = (
        f"{found['authors']:,} {scored} {'has' if found['authors'] == 1 else 'have'} machine-like timing, with "
        f"{words.count(found['posts'], 'post')} ({words.percent(found['posts'] / counts['posts'])} of all). "
        "That is no proof of a bot."
    )
    if manifest["settings"]["exclude"]["machine_like"]:
        return f"{sentence} They are left out of the study."
    names = words.measures_on(words.basis_of_run(manifest))
    differences = [text for row in counts.get("cohort", []) if (text := _difference(row, names))]
    return f"{sentence} Without them, {words.listed(differences) or 'the findings are about the same'}."


def _difference(row: Mapping[str, Any], names: Mapping[tuple[str, str], str]) -> str | None:
    """What a row of `cohort` comes to without the flagged authors, if that is noticeably different."""
    key = row["driver"], row["measure"]
    if key not in names or row["estimate"] is None or row["unflagged"] is None:
        return None
    shown = words.duration if row["measure"] == "delay" else words.percent
    others, everyone = shown(row["unflagged"]), shown(row["estimate"])
    is_apart = others != everyone and abs(row["unflagged"] - row["estimate"]) > _NOTICEABLE * row["estimate"]
    return f"{names[key]} is {others}" if is_apart else None


def automation_blocks(results: Results) -> list[Any]:
    if not automation_in_words(results.manifest):
        return []
    method = (
        "An author's score grows if they never rest, post on a timer, answer faster than anyone can type, or leave "
        "gaps unlike the cohort's. A score of 1 or more is flagged. A shared account, or a person with odd hours, can "
        "be flagged too, so look at these accounts before leaving them out with the settings under “exclude”."
    )
    flagged = results.table("automation", pc.field("flagged")).drop(columns="flagged")
    if flagged.empty:
        return [method]
    caption = f"The flagged authors{f', up to the {_MOST_LISTED} with most posts' * (len(flagged) > _MOST_LISTED)}."
    return [method, Table("flagged", caption, flagged.nlargest(_MOST_LISTED, "posts"), {"score": ".1f"})]
