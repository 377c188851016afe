"""Panels of how authors are spread: over ratios, and over classes."""

import textwrap
from collections.abc import Callable
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.ndimage import gaussian_filter1d

from compmech.report import words
from compmech.report.drawing.panels import BLUE, GREY, dot_style, line_style, panel, percent_ticks, plain_log_ticks

_GRID, _LABEL_WIDTH = 300, 30
_COMPARISONS = {"placebo": "#888888", "paper": "#CCCCCC"}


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
        figure, axes = panel(f"{words.MODELS[first]}: {what} (ratio)", f"{words.MODELS[second]}: {what} (ratio)")
        axes.plot(limits, limits, color="black", linewidth=0.6)
        axes.scatter(ratios[first], ratios[second], color=BLUE, **dot_style(len(ratios)))
        axes.set(xscale="log", yscale="log", xlim=limits, ylim=limits)
        plain_log_ticks(axes.xaxis)
        plain_log_ticks(axes.yaxis)
        panels[f"{first}-{second}"] = figure
    return panels


def share_bars(shares: pd.DataFrame, title: str, colours: Any, written: Callable[[float], str]) -> Figure:
    """The column `share`, with a thin bar below it for each of `placebo` and `paper` that has values."""
    beside = [name for name in _COMPARISONS if name in shares and shares[name].notna().any()]
    labels = [textwrap.fill(label, _LABEL_WIDTH) for label in shares.index]
    n_lines = 1 + max(label.count("\n") for label in labels)
    height = max(2.2, 1.1 + max(0.27 + 0.12 * len(beside), 0.16 * n_lines) * len(shares))
    figure, axes = panel("share of authors", "", title, height=height)
    places, thin = np.arange(len(shares)), 0.86 / (1.6 + len(beside))
    bars = axes.barh(places - thin * len(beside) / 2, shares["share"], 1.5 * thin, color=colours)
    axes.bar_label(bars, fmt=written, padding=3, fontsize=8)
    for i, name in enumerate(beside):
        given = shares[name].notna().to_numpy()
        below = places[given] + thin * (1.3 + i - len(beside) / 2)
        bars = axes.barh(below, shares[name][given], 0.8 * thin, color=_COMPARISONS[name])
        axes.bar_label(
            bars,
            labels=[f"{name} {written(share)}" for share in shares[name][given]],
            padding=3,
            fontsize=6.5,
            color=GREY,
        )
    largest = max(shares[["share", *beside]].max(axis=None), 0.01)
    axes.set(yticks=places, yticklabels=labels, xlim=(0, largest * (1.6 if beside else 1.3)))
    axes.set_ylim(len(shares) - 0.4, -0.6)
    axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    axes.set_xticks([tick for tick in axes.get_xticks() if tick <= min(1, axes.get_xlim()[1])])
    axes.xaxis.set_major_formatter(percent_ticks())
    return figure
