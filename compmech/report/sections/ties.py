"""Who answers whom: a picture of the strongest ties, their table, and the whole network as a file."""

from functools import partial
from typing import Any

import pandas as pd
import pyarrow.compute as pc

from compmech.report.drawing.ties import ring_panel
from compmech.report.formats import count, duration, percent, whole
from compmech.report.page.blocks import Attachment, Block, Figure, Section, Table
from compmech.report.view.rows import Link, among
from compmech.report.view.study import basis_of_run
from compmech.report.view.ties import graphml, strongest_ties
from compmech.storage.manifest import tables_of
from compmech.storage.results import StoredRun

_MOST_ROWS = 20
_HEADINGS = {"other": "answers whom", "mentions": "mentions by them", "delay_minutes": "delay"}


def section(results: StoredRun) -> Section:
    pairs, blocks = results.table("pairs", pc.field("answers") > 0), list[Block]()
    if len(pairs):
        network = Attachment("pairs.graphml", "The whole network, which Gephi and NetworkX open", graphml(pairs))
        blocks = [*_picture(results, pairs), _table(pairs, basis_of_run(results.manifest)), network]
    elif "pairs" in tables_of(results.manifest) and results.manifest["counts"].get("reached"):
        blocks = ["This log does not show who answers whom. It takes mentions whose sender is known."]
    return Section("ties", "Who answers whom", blocks)


def _picture(results: StoredRun, pairs: pd.DataFrame) -> list[Figure]:
    if (ties := strongest_ties(pairs)).empty:
        return []
    ids = sorted({*ties["user_id"], *ties["other"]})
    handles = results.table("users", among("user_id", ids), ["user_id", "handle"]).dropna()
    caption = (
        "An arrow goes from an author to someone whom they answer. The widest stands for "
        f"{count(ties['answers'].max(), 'answer')}. These are the strongest of {count(len(pairs), 'tie')}, and hold "
        f"{percent(ties['answers'].sum() / pairs['answers'].sum())} of all answers. Authors with strong ties sit "
        "together."
    )
    panels = {"ties": ring_panel(ties, dict(handles.to_numpy()))}
    return [Figure("network", caption, panels, [Link("author", user_id) for user_id in ids])]


def _table(pairs: pd.DataFrame, basis: str) -> Table:
    strongest = pairs.nlargest(_MOST_ROWS, "answers")
    if basis != "links":  # a pair's delay is then a mean over possible answers, which a few slow ones inflate
        strongest = strongest.drop(columns="delay_minutes")
    caption = "The strongest ties, in numbers. One mention can be answered twice, so answers can outnumber mentions."
    written: dict[str, Any] = dict.fromkeys(("user_id", "other"), partial(Link, "author"))
    written |= {"answers": lambda n: "≈" * (basis != "links") + whole(n), "delay_minutes": duration}
    return Table("top-pairs", caption, strongest, written, labels=_HEADINGS, folded=True)
