"""The timing model's two panels: where posts come from, and how soon."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from compmech.behavior.timing.delays import DELAYS
from compmech.report import formats
from compmech.report.drawing.panels import COLOURS, DASHES, minute_ticks, panel, percent_ticks
from compmech.report.view.findings import Bounds

_LONGEST_NAME = 16


def share_panel(groups: Mapping[str, Mapping[str, Bounds]], names: Mapping[str, str]) -> Figure:
    """From the shares by group and driver. Several groups go side by side."""
    n_groups, ticks = len(groups), {}
    figure, axes = panel("share of an author’s posts", "", "Where posts come from", max(3.0, 1.5 + 0.55 * n_groups))
    sources = [source for source in reversed(list(names)) if source in next(iter(groups.values()))]
    for block, source in enumerate(sources):
        first, colour = block * (n_groups + 1.2), COLOURS[source]
        axes.text(0.01, first - 0.5, names[source], va="bottom", color=colour, weight="bold")
        for place, (group, shares) in enumerate(groups.items()):
            if source in shares:
                share, low, high = (shares[source][0] if end is None else end for end in shares[source])
                reach = np.maximum([[share - low], [high - share]], 0)
                axes.barh(first + place, share, 0.8, color=colour, xerr=reach, error_kw={"linewidth": 1})
                label, size = formats.unbounded(*shares[source]), 9 if n_groups == 1 else 8
                axes.text(high + 0.015, first + place, label, va="center", fontsize=size)
                ticks[first + place] = formats.shortened(group, _LONGEST_NAME)
    axes.set(xlim=(0, 1.12), ylim=(len(sources) * (n_groups + 1.2) - 1.4, -1.5), xticks=np.linspace(0, 1, 5))
    axes.set_yticks(*([list(ticks), list(ticks.values())] if n_groups > 1 else [[]]))
    axes.xaxis.set_major_formatter(percent_ticks())
    return figure


def delay_panel(bands: Mapping[str, np.ndarray], names: Mapping[str, str]) -> Figure:
    """By driver, an array [3, delay]: the curve and its band's two edges."""
    figure, axes = panel(
        "time since the mention or last post (log scale)", "share that has come by then", "How soon they come"
    )
    for driver, (curve, low, high) in bands.items():
        axes.fill_between(DELAYS, low, high, color=COLOURS[driver], alpha=0.2, linewidth=0)
        axes.plot(DELAYS, curve, color=COLOURS[driver], linestyle=DASHES.get(driver, "-"), label=names[driver])
    axes.axhline(0.5, color="black", linewidth=0.5, linestyle=":")
    axes.set_ylim(0, 1.02)
    minute_ticks(axes, 1, DELAYS[-1])
    axes.yaxis.set_major_formatter(percent_ticks())
    axes.legend(loc="lower right")
    return figure
