"""Who answers whom: a picture of the strongest ties, their table, and the whole network as a file."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc
from matplotlib import figure
from matplotlib.patches import FancyArrowPatch
from matplotlib.path import Path
from scipy.cluster.hierarchy import leaves_list, linkage
from scipy.spatial.distance import squareform

from compmech.report import words
from compmech.report.document import Figure, Table
from compmech.report.drawing import COLOURS, GREY
from compmech.report.graph import graphml
from compmech.report.names import shortened
from compmech.storage.manifest import tables_of
from compmech.storage.results import Results

_MOST_AUTHORS, _MOST_ARROWS, _MOST_ROWS, _LONGEST_NAME = 24, 60, 20, 15
_FEWEST_ANSWERS = 0.5  # for an arrow; without links they are expected numbers, and need not be whole
_HEADINGS = {"other": "answers whom", "mentions": "mentions by them", "delay_minutes": "delay"}


def network_blocks(results: Results) -> list[Any]:
    pairs = results.table("pairs", pc.field("answers") > 0)
    if pairs.empty:
        is_asked = "pairs" in tables_of(results.manifest) and results.manifest["counts"].get("reached")
        return ["This log does not show who answers whom. It takes mentions whose sender is known."] if is_asked else []
    blocks: list[Any] = []
    if len(ties := strongest_ties(pairs)):
        ids = sorted({*ties["user_id"], *ties["other"]})
        handles = results.table("users", pc.field("user_id").isin(ids), ["user_id", "handle"]).dropna()
        share = words.percent(ties["answers"].sum() / pairs["answers"].sum())
        caption = (
            "An arrow goes from an author to someone whom they answer. The widest stands for "
            f"{words.count(round(ties['answers'].max()), 'answer')}. These are the strongest of "
            f"{words.count(len(pairs), 'tie')}, and hold {share} of all answers. Authors with strong ties sit together."
        )
        blocks.append(Figure("network", caption, {"ties": _ring(ties, dict(handles.to_numpy()))}))
    strongest = pairs.nlargest(_MOST_ROWS, "answers")
    # Without links a pair's delay is a mean over possible answers, which a few slow ones inflate.
    if words.basis_of_run(results.manifest) != "links":
        strongest = strongest.drop(columns="delay_minutes")
    table = Table(
        "top-pairs",
        "The strongest ties, in numbers.",
        strongest,
        {"answers": ",.0f", "delay_minutes": words.duration},
        folded=True,
        files={"pairs.graphml": graphml(pairs)},
        labels=_HEADINGS,
    )
    whole = "The whole network is in report/tables/pairs.graphml beside this file, which Gephi and NetworkX open."
    return [*blocks, table, whole]


def strongest_ties(pairs: pd.DataFrame) -> pd.DataFrame:
    """The strongest pairs choose the authors, and then the strongest ties among those authors are kept."""
    pairs = pairs[pairs["answers"] >= _FEWEST_ANSWERS]
    authors: set[str] = set()
    for pair in pairs.nlargest(_MOST_AUTHORS**2, "answers")[["user_id", "other"]].to_numpy():
        if len(authors | set(pair)) > _MOST_AUTHORS:
            break
        authors |= set(pair)
    return pairs[pairs["user_id"].isin(authors) & pairs["other"].isin(authors)].nlargest(_MOST_ARROWS, "answers")


def _seating(ties: pd.DataFrame) -> list[str]:
    """An order round the ring in which those with strong ties are neighbours."""
    authors = pd.Index(sorted({*ties["user_id"], *ties["other"]}))
    answers = np.zeros((len(authors), len(authors)))
    answers[authors.get_indexer(ties["user_id"]), authors.get_indexer(ties["other"])] = ties["answers"]
    distances = squareform(1 / (1 + np.sqrt(answers + answers.T)), checks=False)
    return list(authors[leaves_list(linkage(distances, "average", optimal_ordering=True))])


def _ring(ties: pd.DataFrame, handles: Mapping[str, str]) -> figure.Figure:
    authors, places = _seating(ties), {}
    names = {author: shortened(handles.get(author, author), _LONGEST_NAME) for author in authors}
    reach = 1.12 + 0.05 * max(map(len, names.values()))  # the ring's radius is 1
    ring = figure.Figure(figsize=(5.6, 5.6))
    axes = ring.add_axes((0, 0, 1, 1), xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    axes.set_axis_off()
    axes.set_label("A ring of authors, with arrows to those whom they answer")
    for author, angle in zip(authors, np.linspace(0, 2 * np.pi, len(authors), endpoint=False), strict=True):
        x, y = places[author] = np.array([np.cos(angle), np.sin(angle)])
        axes.plot(x, y, "o", color=GREY, markersize=6)
        axes.text(
            1.06 * x,
            1.06 * y,
            names[author],
            rotation=np.degrees(angle) + 180 * (x < 0),
            rotation_mode="anchor",
            ha="right" if x < 0 else "left",
            va="center",
            fontsize=10,
        )
    for tie in ties[::-1].itertuples():
        start, end, strength = places[tie.user_id], places[tie.other], tie.answers / ties["answers"].max()
        # Each arrow bends inward, and keeps to its right, so that the two directions of a pair lie apart.
        bend = 0.3 * (start + end) + 0.11 * np.array([[0, 1], [-1, 0]]) @ (end - start) / np.linalg.norm(end - start)
        arrow = FancyArrowPatch(
            path=Path([0.96 * start, bend, 0.96 * end], [Path.MOVETO, Path.CURVE3, Path.CURVE3]),
            arrowstyle="-|>",
            mutation_scale=8 + 5 * strength,
            linewidth=max(0.5, 4 * strength),
            color=COLOURS["social"],
            alpha=0.35 + 0.5 * strength,
            joinstyle="miter",
            capstyle="butt",
        )
        axes.add_patch(arrow)
    return ring
