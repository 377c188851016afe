"""The panels that compare communities."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from compmech.behavior.communities import CURVE_MINUTES
from compmech.machines.diagram import PALETTE
from compmech.report.drawing.panels import BLUE, minute_ticks, panel, percent_ticks
from compmech.report.formats import shortened

_LONGEST_NAME = 20
_DASHES = ("-", "--", "-.", ":")


def wait_panel(rows: pd.DataFrame) -> Figure:
    figure, axes = panel("time since the thread was opened (log scale)", "threads with a reply", "Waiting for a reply")
    rows = rows[rows["curve"].map(len) > 0]
    lines = [
        axes.plot(CURVE_MINUTES, curve, color=PALETTE[place], linestyle=_DASHES[place % len(_DASHES)])[0]
        for place, curve in enumerate(rows["curve"])
    ]
    axes.set_ylim(0, 1)
    minute_ticks(axes, *CURVE_MINUTES[[0, -1]])
    axes.yaxis.set_major_formatter(percent_ticks())
    if len(lines) > 1:
        axes.legend(lines, [shortened(name, _LONGEST_NAME) for name in rows["community"]], loc="upper left")
    return figure


def dot_panel(rows: pd.DataFrame, title: str) -> Figure:
    figure, axes = panel("", "", title, max(3.0, 1 + 0.22 * len(rows)))
    reach = np.abs(rows[["low", "high"]].to_numpy(float).T - rows["estimate"].to_numpy())
    axes.errorbar(rows["estimate"], range(len(rows)), xerr=reach, fmt="o", color=BLUE, markersize=4, linewidth=1)
    axes.set_yticks(range(len(rows)), [shortened(name, _LONGEST_NAME) for name in rows["community"]])
    axes.set(xlim=(0, 1), ylim=(len(rows) - 0.5, -0.5))
    axes.xaxis.set_major_formatter(percent_ticks())
    return figure
