"""The panels of the paper's machines."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from compmech.machines.diagram import draw
from compmech.machines.machine import Edge
from compmech.report import words
from compmech.report.drawing.panels import COLOURS, dot_style, line_style, panel, percent_ticks, plain_log_ticks
from compmech.report.view.forecasts import by_model

MACHINE_KEY = (
    "Each circle is a state, with its chance of a post in the next bin; each arrow is what must happen in a bin "
    "to lead to the next state (@ marks a mention)."
)


def machine_panel(model: str, edges: Sequence[Edge], title: str) -> Figure:
    def happened(edge: Edge) -> str:
        if model == "social":
            return "@" if edge.input else "no @"
        return "@ " * bool(edge.input) + ("post" if edge.output else "quiet")

    chances = {edge.state: 0.0 for edge in edges} | {edge.state: edge.probability for edge in edges if edge.output}
    captions = {
        state: f"{chance:.{0 if chance >= 0.095 or not chance else 1 if chance >= 0.001 else 2}%}"
        for state, chance in chances.items()
    }
    figure = draw(
        edges,
        happened,
        captions,
        title,
        kinds=("no @", "@") if model == "social" else ("quiet", "post", "@ quiet", "@ post"),
    )
    figure.axes[0].set_label(f"A diagram of states. {title}")  # the page's text for those who cannot see it
    return figure


def size_panels(machines: pd.DataFrame, max_history: int, bin_minutes: int) -> dict[str, Figure]:
    states, cumulative = panel("number of states (log scale)", "share of authors with at most so many states")
    lengths, bars = panel(f"chosen history length (bins of {bin_minutes} minutes)", "share of authors")
    models, largest = by_model(machines), max(int(machines["n_states"].max()), 4)
    for i, (model, rows) in enumerate(models.items()):
        sizes = np.arange(1, largest + 2)
        shares = np.searchsorted(np.sort(rows["n_states"].to_numpy(int)), sizes, "right") / len(rows)
        cumulative.step(sizes, shares, where="post", **line_style(model))
        chosen = np.bincount(rows["history_length"].to_numpy(int), minlength=max_history + 1)[1:] / len(rows)
        width = 0.8 / len(models)
        bars.bar(
            np.arange(1, max_history + 1) + (i - (len(models) - 1) / 2) * width,
            chosen,
            width,
            color=COLOURS[model],
            label=words.MODELS[model],
        )
    cumulative.set(xscale="log", ylim=(0, 1.03))
    plain_log_ticks(cumulative.xaxis)
    bars.xaxis.set_major_locator(MaxNLocator(integer=True))
    for axes in (cumulative, bars):
        axes.yaxis.set_major_formatter(percent_ticks())
        axes.legend()
    return {"states": states, "history": lengths}


def complexity_panels(machines: pd.DataFrame) -> dict[str, Figure]:
    panels = {}
    right, top = (max(machines[name].max(), 0.05) for name in ("entropy_rate", "statistical_complexity"))
    for model, rows in by_model(machines).items():
        panels[model], axes = panel("entropy rate (bits per bin)", "statistical complexity (bits)", words.MODELS[model])
        axes.scatter(rows["entropy_rate"], rows["statistical_complexity"], color=COLOURS[model], **dot_style(len(rows)))
        axes.set(xlim=(0, 1.05 * right), ylim=(-0.04 * top, 1.05 * top))
    return panels


def validation_panels(folds: pd.DataFrame, chosen: dict[str, int], bin_minutes: int) -> dict[str, Figure]:
    panels = {}
    for measure, label in (("etv", "held-out ETV"), ("log_loss", "held-out log loss (bits per bin)")):
        panels[measure], axes = panel(f"history length (bins of {bin_minutes} minutes)", label)
        for model, rows in by_model(folds).items():
            curve = rows.set_index("history_length")[measure]
            axes.plot(curve.index.to_numpy(int), curve.to_numpy(), **line_style(model))
            axes.plot(chosen[model], curve[chosen[model]], "o", color=COLOURS[model])
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        low, high = axes.get_ylim()
        if high - low < 0.005 * high:  # equal models differ by rounding alone, which must not fill the axis
            axes.set_ylim(0.995 * low, 1.005 * high)
        axes.ticklabel_format(axis="y", useOffset=False)
        axes.legend()
    return panels
