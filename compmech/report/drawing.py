"""What all panels share: size, colours, and the study's way of drawing a machine."""

from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from compmech.machines.diagram import PALETTE, draw
from compmech.machines.machine import Edge
from compmech.report.words import MODELS

BLUE, RED, GREEN, PURPLE, ORANGE, SKY, GREY = PALETTE
COLOURS = {
    "self": BLUE,
    "social": RED,
    "self_social": GREEN,
    "combined": PURPLE,
    "seasonal": ORANGE,
    "clock": ORANGE,
    "constant": GREY,
    "level": GREEN,
    "background": GREY,
}
# So that no line is told from another by colour alone.
DASHES: dict[str, Any] = {"social": "--", "self_social": "-.", "combined": (0, (5, 1, 1, 1, 1, 1)), "constant": ":"}
STYLE = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "pdf.fonttype": 42,
    "text.parse_math": False,  # names of groups are text, whatever they hold
}
MACHINE_KEY = (
    "Each circle is a state, with its chance of a post in the next bin; each arrow is what must happen in a bin "
    "to lead to the next state (@ marks a mention)."
)


def panel(x: str, y: str, title: str = "", height: float = 3.0) -> tuple[Figure, Any]:
    figure = Figure(figsize=(4.2, height), layout="tight")
    axes = figure.subplots()
    axes.set(xlabel=x, ylabel=y, title=title)
    return figure, axes


def line_style(model: str) -> dict[str, Any]:
    return {"color": COLOURS[model], "linestyle": DASHES.get(model, "-"), "label": MODELS[model]}


def percent_ticks() -> FuncFormatter:
    return FuncFormatter(lambda share, _: f"{round(100 * share, 6):g}%")


def plain_log_ticks(axis: Any) -> None:
    """1, 2 and 5 where there is room, as numbers and not as powers of ten."""
    low, high = sorted(axis.get_view_interval())
    if high / low < 3:
        axis.set_major_locator(MaxNLocator(5))
    else:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high / low < 300 else (1,)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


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
