"""The ring of authors who answer each other."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch
from matplotlib.path import Path
from scipy.cluster.hierarchy import leaves_list, linkage
from scipy.spatial.distance import squareform

from compmech.report.drawing.panels import COLOURS, GREY
from compmech.report.formats import shortened
from compmech.report.view.rows import Link

_LONGEST_NAME = 15


def ring_panel(ties: pd.DataFrame, handles: Mapping[str, str]) -> Figure:
    authors, places = _seating(ties), {}
    names = {author: shortened(handles.get(author, author), _LONGEST_NAME) for author in authors}
    reach = 1.12 + 0.05 * max(map(len, names.values()))  # the ring's radius is 1
    ring = Figure(figsize=(5.6, 5.6))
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
            url=Link("author", author).address,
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


def _seating(ties: pd.DataFrame) -> list[str]:
    """An order round the ring in which those with strong ties are neighbours."""
    authors = pd.Index(sorted({*ties["user_id"], *ties["other"]}))
    answers = np.zeros((len(authors), len(authors)))
    answers[authors.get_indexer(ties["user_id"]), authors.get_indexer(ties["other"])] = ties["answers"]
    distances = squareform(1 / (1 + np.sqrt(answers + answers.T)), checks=False)
    return list(authors[leaves_list(linkage(distances, "average", optimal_ordering=True))])
