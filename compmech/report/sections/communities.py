"""The comparison of communities, and the details that a click on one's name opens."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import pandas as pd
import pyarrow.compute as pc

from compmech.report import formats, words
from compmech.report.drawing.communities import dot_panel, wait_panel
from compmech.report.page.blocks import Block, Card, Figure, Section, Table
from compmech.report.view.communities import (
    ANSWER_MEASURES,
    by_measure,
    communities_by_size,
    community_in_words,
    openers_of,
    threads_in_words,
)
from compmech.report.view.rows import Link, Row, among, rows_of
from compmech.report.view.study import confidence_of
from compmech.storage.catalog import EVERYONE, FINDING
from compmech.storage.results import StoredRun

_MOST_LISTED, _MOST_CURVES = 20, 6


def section(results: StoredRun) -> Section:
    findings = threads_in_words(results.manifest)
    return Section("communities", "Threads and communities", [findings, *_blocks(results)] if findings else [])


def _blocks(results: StoredRun) -> list[Block]:
    communities = communities_by_size(results)
    largest = communities[:_MOST_LISTED]
    names = [*largest, EVERYONE] if len(largest) > 1 else [EVERYONE]
    stored = results.table("communities", among("community", [*largest, EVERYONE]))
    measures = {name: by_measure(rows_of(rows)) for name, rows in stored.groupby("community")}
    compared = results.table("community_contrasts", pc.field("q_value").is_valid())
    found, openers = compared[compared["q_value"] <= FINDING], openers_of(results, largest)
    differences = rows_of(found)
    return [
        _figure(stored, names, confidence_of(results.manifest)),
        _table(stored, {name: measures[name] for name in names}, len(communities)),
        _contrasts(found, len(compared)),
        *(
            Card(Link("community", name), community_in_words(measures[name], differences, openers.get(name, [])))
            for name in largest
        ),
    ]


def _figure(stored: pd.DataFrame, names: list[str], confidence: str) -> Figure:
    rows = stored.set_index(["measure", "community"], drop=False)
    panels = {"waits": wait_panel(rows.loc["first_reply_minutes"].loc[names[:_MOST_CURVES]])}
    for name in ("replied", "newcomer_return") if len(names) > 1 else ():
        if len(known := rows.loc[name].loc[names].dropna(subset="estimate")):
            panels[name] = dot_panel(known, words.COMMUNITY_MEASURES[name].capitalize())
    caption = (
        "A curve shows the share of threads that have had a reply from someone other than their opener. A newcomer "
        f"returns if they post in another thread 1 to 29 days later. Whiskers and brackets are {confidence} intervals."
    )
    return Figure("communities", caption, panels)


def _table(stored: pd.DataFrame, measures: Mapping[str, Mapping[str, Row]], n_communities: int) -> Table:
    def cells(community: str, rows: Mapping[str, Row]) -> dict[str, Any]:
        is_all = community == EVERYONE
        name = {"community": community if is_all else Link("community", community)}
        estimates = {
            heading: "" if is_all and name in ANSWER_MEASURES else formats.estimate(rows[name])
            for name, heading in words.COMMUNITY_MEASURES.items()
        }
        return name | {"threads": rows["first_reply_minutes"]["n"]} | estimates

    caption = f"The {_MOST_LISTED} largest of {n_communities:,} communities. " * (n_communities > _MOST_LISTED)
    caption += (
        "A dash stands for an estimate that is withheld; the download says why. The answers of all communities "
        "together are among the main findings."
    )
    shown = pd.DataFrame([cells(*community) for community in measures.items()])
    return Table("communities", caption, stored.drop(columns="curve"), shown=shown)


def _contrasts(found: pd.DataFrame, n_compared: int) -> Block:
    if found.empty:
        return "No difference between communities could be shown, allowing for their number." * bool(n_compared)
    caption = f"The {len(found):,} of {n_compared:,} differences that hold, allowing for their number."
    shown = found[["community", "other", "measure"]].assign(
        difference=list(map(formats.difference, rows_of(found))), q_value=found["q_value"]
    )
    written: dict[str, Any] = dict.fromkeys(("community", "other"), partial(Link, "community"))
    written |= {"measure": words.COMMUNITY_MEASURES.get, "q_value": formats.p_value}
    labels = {"other": "minus", "q_value": "q-value"}
    return Table("community-contrasts", caption, found, written, shown, labels, folded=True)
