"""The authors with machine-like timing."""

from functools import partial

import pyarrow.compute as pc

from compmech.report import formats
from compmech.report.page.blocks import Block, Section, Table
from compmech.report.view.authors import authors_of
from compmech.report.view.automation import automation_in_words
from compmech.report.view.rows import Link
from compmech.storage.results import StoredRun

_MOST_LISTED = 50
_METHOD = (
    "An author's score grows if they never rest, post on a timer, answer faster than anyone can type, or leave gaps "
    "unlike the cohort's. A score of 1 or more is flagged. A shared account, or a person with odd hours, can be "
    "flagged too, so look at these accounts before leaving them out with the settings under “exclude”."
)


def section(results: StoredRun) -> Section:
    found = automation_in_words(results.manifest)
    blocks = [found, _METHOD, *_flagged(results)] if found else []
    return Section("automation", "Machine-like timing", blocks, folded="Who never rests, or posts on a timer")


def _flagged(results: StoredRun) -> list[Block]:
    flagged = results.table("automation", pc.field("flagged"), ["user_id", "posts"])
    if flagged.empty:
        return []
    authors = authors_of(results, list(flagged.nlargest(_MOST_LISTED, "posts")["user_id"]))
    rows = authors[["user_id", "score", "reasons", "posts"]].astype({"posts": int})
    caption = f"The flagged authors{f', up to the {_MOST_LISTED} with most posts' * (len(flagged) > _MOST_LISTED)}."
    return [Table("flagged", caption, rows, {"user_id": partial(Link, "author"), "score": formats.score})]
