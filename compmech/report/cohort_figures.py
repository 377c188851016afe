"""The cohort report's panels."""

import textwrap
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.ndimage import gaussian_filter1d

from compmech.report.cohort_numbers import by_model
from compmech.report.drawing import BLUE, COLOURS, GREY, ORANGE, RED, line_style, panel, percent_ticks, plain_log_ticks
from compmech.report.words import MODELS

_GRID, _LABEL_WIDTH = 300, 30
_COMPARISONS = {"placebo": "#888888", "paper": "#CCCCCC"}


def _dots(n: int) -> dict[str, Any]:
    return {
        "s": 16 if n < 100 else 8 if n < 2000 else 2,
        "alpha": 0.7 if n < 2000 else 0.3,
        "linewidths": 0,
        "rasterized": n > 1000,
    }


def _limits(ratios: pd.DataFrame) -> tuple[float, float]:
    """All but the most extreme half percent at each end, and always 1."""
    values = ratios.to_numpy(float).ravel()
    low, high = np.nanquantile(values, [0.005, 0.995] if len(ratios) > 100 else [0, 1])
    return min(low, 1) / 1.04, max(high, 1) * 1.04


def ratio_panels(ratios: pd.DataFrame, what: str, pairs: list[tuple[str, str]] | None = None) -> dict[str, Figure]:
    """The density of each column of `ratios[author, model]`, and a scatter of each pair of columns."""
    limits = _limits(ratios)
    figure, axes = panel(f"{what} (ratio, log scale)", "density (per tenfold change)")
    edges = np.linspace(np.log10(limits[0]), np.log10(limits[1]), _GRID + 1)
    step = edges[1] - edges[0]
    for model in ratios:
        values = np.log10(ratios[model].dropna().to_numpy(float))
        width = max(0.7 * values.std() * len(values) ** -0.2 / step, 2.5)
        density = gaussian_filter1d(np.histogram(values, edges)[0] / (len(values) * step), width, mode="constant")
        axes.plot(10 ** (edges[1:] - step / 2), density, **line_style(model))
    axes.axvline(1, color="black", linewidth=0.6)
    axes.set(xscale="log", xlim=limits, ylim=(0, None))
    plain_log_ticks(axes.xaxis)
    axes.legend()
    panels = {"density": figure}
    for first, second in combinations(ratios.columns, 2) if pairs is None else pairs:
        figure, axes = panel(f"{MODELS[first]}: {what} (ratio)", f"{MODELS[second]}: {what} (ratio)")
        axes.plot(limits, limits, color="black", linewidth=0.6)
        axes.scatter(ratios[first], ratios[second], color=BLUE, **_dots(len(ratios)))
        axes.set(xscale="log", yscale="log", xlim=limits, ylim=limits)
        plain_log_ticks(axes.xaxis)
        plain_log_ticks(axes.yaxis)
        panels[f"{first}-{second}"] = figure
    return panels


def share_bars(shares: pd.DataFrame, title: str, colours: Any) -> Figure:
    """The column `share`, with a thin bar below it for each of `placebo` and `paper` that has values."""
    beside = [name for name in _COMPARISONS if name in shares and shares[name].notna().any()]
    labels = [textwrap.fill(label, _LABEL_WIDTH) for label in shares.index]
    n_lines = 1 + max(label.count("\n") for label in labels)
    height = max(2.2, 1.1 + max(0.27 + 0.12 * len(beside), 0.16 * n_lines) * len(shares))
    figure, axes = panel("share of authors", "", title, height=height)
    places, thin = np.arange(len(shares)), 0.86 / (1.6 + len(beside))
    bars = axes.barh(places - thin * len(beside) / 2, shares["share"], 1.5 * thin, color=colours)
    axes.bar_label(bars, fmt="{:.1%}", padding=3, fontsize=8)
    for i, name in enumerate(beside):
        given = shares[name].notna().to_numpy()
        below = places[given] + thin * (1.3 + i - len(beside) / 2)
        bars = axes.barh(below, shares[name][given], 0.8 * thin, color=_COMPARISONS[name])
        axes.bar_label(bars, fmt=f"{name} {{:.1%}}", padding=3, fontsize=6.5, color=GREY)
    largest = max(shares[["share", *beside]].max(axis=None), 0.01)
    axes.set(yticks=places, yticklabels=labels, xlim=(0, largest * (1.6 if beside else 1.3)))
    axes.set_ylim(len(shares) - 0.4, -0.6)
    axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    axes.set_xticks([tick for tick in axes.get_xticks() if tick <= min(1, axes.get_xlim()[1])])
    axes.xaxis.set_major_formatter(percent_ticks())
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
            label=MODELS[model],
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
        panels[model], axes = panel("entropy rate (bits per bin)", "statistical complexity (bits)", MODELS[model])
        axes.scatter(rows["entropy_rate"], rows["statistical_complexity"], color=COLOURS[model], **_dots(len(rows)))
        axes.set(xlim=(0, 1.05 * right), ylim=(-0.04 * top, 1.05 * top))
    return panels


def volume_panel(volume: pd.DataFrame, first_test_day: int) -> Figure:
    figure, axes = panel("date", "active bins a day, all authors")
    figure.set_figwidth(5.2)
    dates = pd.date_range(volume["date"].iloc[0], periods=len(volume) + 1)
    heights = np.append(volume["active_bins"], 0)
    top = 1.22 * max(heights.max(), 1)
    for name, days, colour in (
        ("training", slice(first_test_day + 1), BLUE),
        ("test", slice(first_test_day, None), ORANGE),
    ):
        axes.fill_between(dates[days], heights[days], step="post", color=colour, linewidth=0, label=name)
    for i, day in enumerate(np.flatnonzero(volume["in_outage"])):
        axes.axvspan(dates[day], dates[day + 1], 0, 0.85, color=GREY, alpha=0.45, linewidth=0)
        axes.plot(
            dates[day] + pd.Timedelta(hours=12),
            0.86 * top,
            "v",
            color=RED,
            markersize=4,
            label=None if i else "outage, left out",
        )
    axes.xaxis.set_major_locator(locator := AutoDateLocator(maxticks=8))
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    axes.set(ylim=(0, top), xlim=(dates[0], dates[-1]))
    axes.legend(ncols=3, loc="upper left", borderaxespad=0)
    return figure
