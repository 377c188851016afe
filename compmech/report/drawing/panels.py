"""What all panels share: their size, colours and ticks."""

from typing import Any

from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from compmech.machines.diagram import PALETTE
from compmech.report import words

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
MINUTE_TICKS = {1: "1 min", 10: "10 min", 60: "1 hour", 360: "6 hours", 1440: "1 day", 10080: "1 week"}


def panel(x: str, y: str, title: str = "", height: float = 3.0) -> tuple[Figure, Any]:
    figure = Figure(figsize=(4.2, height), layout="tight")
    axes = figure.subplots()
    axes.set(xlabel=x, ylabel=y, title=title)
    return figure, axes


def line_style(model: str) -> dict[str, Any]:
    return {"color": COLOURS[model], "linestyle": DASHES.get(model, "-"), "label": words.MODELS[model]}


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


def minute_ticks(axes: Any, first: float, last: float) -> None:
    """Makes the horizontal axis one of minutes, on a log scale."""
    ticks = {minutes: label for minutes, label in MINUTE_TICKS.items() if first <= minutes <= last}
    axes.set(xscale="log", xlim=(first, last))
    axes.set_xticks(list(ticks), list(ticks.values()), fontsize=8)
    axes.minorticks_off()


def date_ticks(axis: Any) -> None:
    axis.set_major_locator(locator := AutoDateLocator(minticks=3, maxticks=7))
    axis.set_major_formatter(ConciseDateFormatter(locator))


def dot_style(n: int) -> dict[str, Any]:
    return {
        "s": 16 if n < 100 else 8 if n < 2000 else 2,
        "alpha": 0.7 if n < 2000 else 0.3,
        "linewidths": 0,
        "rasterized": n > 1000,
    }
