"""The timing model's two panels: where posts come from, and how soon."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from compmech.behavior.timing.delays import DELAYS
from compmech.report.drawing import COLOURS, DASHES, panel, percent_ticks
from compmech.report.names import shortened
from compmech.report.words import percent

_TICKS = {1: "1 min", 10: "10 min", 60: "1 hour", 360: "6 hours", 1440: "1 day"}
_LONGEST_NAME = 16


def share_panel(groups: Mapping[str, pd.DataFrame], names: Mapping[str, str]) -> Figure:
    """Each group's rows have a `driver`, and its `share` from `low` to `high`. Several groups go side by side."""
    n_groups = len(groups)
    figure, axes = panel("share of an author’s posts", "", "Where posts come from", max(3.0, 1.5 + 0.55 * n_groups))
    sources, ticks = [name for name in reversed(list(names)) if name in set(next(iter(groups.values()))["driver"])], {}
    for i, (group, rows) in enumerate(groups.items()):
        shares = rows.fillna({"low": rows["share"], "high": rows["share"]}).set_index("driver")  # a small group
        places = np.array([sources.index(source) for source in shares.index]) * (n_groups + 1.2) + i
        reach = (shares["share"] - shares["low"], shares["high"] - shares["share"])
        colours = [COLOURS[source] for source in shares.index]
        axes.barh(places, shares["share"], 0.8, color=colours, xerr=np.maximum(reach, 0), error_kw={"linewidth": 1})
        for place, share, high in zip(places, shares["share"], shares["high"], strict=True):
            axes.text(high + 0.015, place, percent(share), va="center", fontsize=9 if n_groups == 1 else 8)
            ticks[place] = shortened(group, _LONGEST_NAME)
    for i, source in enumerate(sources):
        axes.text(0.01, i * (n_groups + 1.2) - 0.5, names[source], va="bottom", color=COLOURS[source], weight="bold")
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
    axes.set(xscale="log", xlim=(1, DELAYS[-1]), ylim=(0, 1.02))
    axes.set_xticks(list(_TICKS), list(_TICKS.values()))
    axes.minorticks_off()
    axes.yaxis.set_major_formatter(percent_ticks())
    axes.legend(loc="lower right")
    return figure
