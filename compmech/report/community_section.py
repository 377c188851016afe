"""The report's comparison of communities: their curves of waiting times, and their measures."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc
from matplotlib import figure

from compmech.behavior.communities import CURVE_MINUTES
from compmech.machines.diagram import PALETTE
from compmech.report.communities import MEASURES, threads_in_words, with_interval
from compmech.report.document import Figure, Table
from compmech.report.drawing import BLUE, panel, percent_ticks
from compmech.report.names import shortened
from compmech.storage.catalog import EVERYONE, FINDING
from compmech.storage.results import Results

_MOST_LISTED, _MOST_CURVES, _LONGEST_NAME = 20, 6, 20
_TICKS = {1: "1 min", 10: "10 min", 60: "1 hour", 360: "6 hours", 1440: "1 day", 10080: "1 week"}
_DASHES = ("-", "--", "-.", ":")


def community_blocks(results: Results) -> list[Any]:
    if not (findings := threads_in_words(results.manifest)):
        return []
    sizes = results.table("communities", pc.field("measure") == "answer_share", ["community", "n"])
    sizes = sizes[sizes["community"] != EVERYONE].sort_values("n", ascending=False, kind="stable")
    names = [*sizes["community"][:_MOST_LISTED], EVERYONE] if len(sizes) > 1 else [EVERYONE]
    rows = results.table("communities", pc.field("community").isin(names)).set_index(
        ["measure", "community"], drop=False
    )

    panels = {"waits": _waits(rows.loc["first_reply_minutes"].loc[names[:_MOST_CURVES]])}
    for measure in ("replied", "newcomer_return") if len(names) > 1 else ():
        if len(known := rows.loc[measure].loc[names].dropna(subset="estimate")):
            panels[measure] = _dots(known, MEASURES[measure].capitalize())
    caption = (
        "A curve shows the share of threads that have had a reply from someone other than their opener. A newcomer "
        "returns if they post in another thread 1 to 29 days later. "
        f"Whiskers and brackets are {results.config.drivers.confidence:.0%} intervals."
    )
    return [findings, Figure("communities", caption, panels), _table(rows, names, len(sizes)), *_contrasts(results)]


def _table(rows: pd.DataFrame, names: list[str], n_communities: int) -> Table:
    plain = rows.astype(object).where(rows.notna(), None)
    cells = {label: [with_interval(plain.loc[measure, name]) for name in names] for measure, label in MEASURES.items()}
    threads = rows.loc["first_reply_minutes", "n"][names].to_numpy()
    caption = f"The {_MOST_LISTED} largest of {n_communities:,} communities. " * (n_communities > _MOST_LISTED)
    caption += "A dash stands for an estimate that is withheld; the table “communities” says why."
    return Table("communities", caption, pd.DataFrame({"community": names, "threads": threads} | cells))


def _contrasts(results: Results) -> list[Any]:
    rows = results.table("community_contrasts", pc.field("q_value").is_valid())
    if rows.empty:
        return []
    if (found := rows[rows["q_value"] <= FINDING]).empty:
        return ["No difference between communities could be shown, allowing for the number of comparisons."]
    caption = (
        f"The {len(found):,} of {len(rows):,} differences that hold, allowing for their number. Each is the community "
        "minus the other; waits are in minutes, and all else is a share."
    )
    formats = dict.fromkeys(("estimate", "low", "high", "q_value"), "z,.3f") | {"measure": MEASURES.__getitem__}
    return [Table("community-contrasts", caption, found, formats, folded=True)]


def _waits(rows: pd.DataFrame) -> figure.Figure:
    drawn, axes = panel("time since the thread was opened (log scale)", "threads with a reply", "Waiting for a reply")
    rows = rows[rows["curve"].map(len) > 0]
    lines = [
        axes.plot(CURVE_MINUTES, curve, color=PALETTE[place], linestyle=_DASHES[place % len(_DASHES)])[0]
        for place, curve in enumerate(rows["curve"])
    ]
    axes.set(xscale="log", xlim=CURVE_MINUTES[[0, -1]], ylim=(0, 1))
    axes.set_xticks(list(_TICKS), list(_TICKS.values()), fontsize=8)
    axes.minorticks_off()
    axes.yaxis.set_major_formatter(percent_ticks())
    if len(lines) > 1:
        axes.legend(lines, [shortened(name, _LONGEST_NAME) for name in rows["community"]], loc="upper left")
    return drawn


def _dots(rows: pd.DataFrame, title: str) -> figure.Figure:
    drawn, axes = panel("", "", title, max(3.0, 1 + 0.22 * len(rows)))
    reach = np.abs(rows[["low", "high"]].to_numpy(float).T - rows["estimate"].to_numpy())
    axes.errorbar(rows["estimate"], range(len(rows)), xerr=reach, fmt="o", color=BLUE, markersize=4, linewidth=1)
    axes.set_yticks(range(len(rows)), [shortened(name, _LONGEST_NAME) for name in rows["community"]])
    axes.set(xlim=(0, 1), ylim=(len(rows) - 0.5, -0.5))
    axes.xaxis.set_major_formatter(percent_ticks())
    return drawn
