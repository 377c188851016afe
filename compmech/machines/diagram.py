"""State diagrams drawn with Matplotlib, so that no Graphviz is needed."""

import io
import unicodedata
import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from compmech.machines.edges import Edge, edge_label
from compmech.machines.layout import RADIUS, Arrow, lay_out

# Okabe and Ito's colours, which stay distinct under the common kinds of colour blindness.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#666666")
_MOST_STATES, _MOST_ARROWS, _MOST_LINES = 8, 14, 4
_LABEL_POINTS = 8
_LEAST_WIDTH, _MARGIN, _LINE = 4.2, 0.1, 0.3  # inches
_MISSING_GLYPH = "Glyph .* missing from font"
Labeller = Callable[[Edge], str]


def to_svg(edges: Sequence[Edge]) -> str:
    text = render(draw(edges), "svg").decode()
    return text[text.index("<svg") :]


def render(figure: Any, file_format: str) -> bytes:
    """The same bytes for the same figure. In SVG, text stays text, for the viewer to set in any script."""
    import matplotlib

    picture = io.BytesIO()
    metadata: Any = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(file_format)
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "compmech"}), warnings.catch_warnings():
        if file_format == "svg":
            warnings.filterwarnings("ignore", _MISSING_GLYPH)
        figure.savefig(picture, format=file_format, dpi=150, metadata=metadata)
    return picture.getvalue()


def draw(
    edges: Sequence[Edge],
    label: Labeller = edge_label,
    captions: dict[int, str] | None = None,
    title: str = "",
    kinds: Sequence[str] = (),
) -> Any:
    """States on a circle, with `captions` inside them. Of a large machine, only the states most occupied.

    An arrow's colour follows the place of its label, less any probability, in `kinds`.
    """
    from matplotlib.figure import Figure
    from matplotlib.patches import Circle

    occupancy: Any = Counter()
    for edge in edges:
        occupancy[edge.state] += edge.count
    for n in range(min(len(occupancy), _MOST_STATES), 0, -1):
        shown = sorted(state for state, _ in occupancy.most_common(n))
        arrows: dict[Arrow, list[str]] = {}
        for edge in edges:
            if edge.state in shown and edge.next_state in shown:
                arrows.setdefault((edge.state, edge.next_state), []).append(label(edge))
        if len(arrows) <= _MOST_ARROWS:
            break

    labels = {arrow: _label_text(texts) for arrow, texts in arrows.items()}
    layout = lay_out(shown, {arrow: _size_of(text) for arrow, text in labels.items()})
    half_width = max(layout.half_width + _MARGIN, _LEAST_WIDTH / 2)
    top, bottom = layout.top + _MARGIN + _LINE * bool(title), layout.bottom - _MARGIN - _LINE * (n < len(occupancy))
    figure = Figure(figsize=(2 * half_width, top - bottom))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-half_width, half_width), ylim=(bottom, top))
    axes.set_axis_off()
    font: dict[str, Any] = {"parse_math": False, "ha": "center", "va": "center", "fontfamily": "sans-serif"}
    for state, at in layout.states.items():
        axes.add_patch(Circle((at.real, at.imag), RADIUS, facecolor="#F2F2F2", edgecolor="#333333", zorder=3))
        axes.text(at.real, at.imag, (captions or {}).get(state, str(state)), fontsize=9, zorder=4, **font)
    kind_of = {arrow: texts[0].rpartition(": ")[0] or texts[0] for arrow, texts in arrows.items()}
    kinds = kinds or sorted(set(kind_of.values()))
    for arrow, at in layout.labels.items():
        colour = PALETTE[kinds.index(kind_of[arrow]) % len(PALETTE)]
        _arrow(axes, layout.curves[arrow], colour)
        backing = {"boxstyle": "round,pad=0.12", "facecolor": "white", "edgecolor": colour, "linewidth": 0.5}
        axes.text(at.real, at.imag, labels[arrow], fontsize=_LABEL_POINTS, bbox=backing, zorder=5, **font)
    if title:
        axes.text(0, top - _LINE / 2, title, fontsize=10, **font)
    if n < len(occupancy):
        share = sum(occupancy[state] for state in shown) / occupancy.total()
        note = f"The {n} most occupied of {len(occupancy):,} states: {share:.1%} of the time"
        axes.text(0, bottom + _LINE / 2, note, fontsize=8, color="#555555", **font)
    return figure


def _arrow(axes: Any, points: list[complex], colour: str) -> None:
    from matplotlib.patches import FancyArrowPatch
    from matplotlib.path import Path

    codes = [Path.MOVETO] + [Path.CURVE3 if len(points) == 3 else Path.CURVE4] * (len(points) - 1)
    path = Path([(point.real, point.imag) for point in points], codes)
    axes.add_patch(FancyArrowPatch(path=path, arrowstyle="-|>", mutation_scale=11, color=colour, linewidth=1.1))


def _label_text(texts: list[str]) -> str:
    distinct = list(dict.fromkeys(texts))
    lines = [text if len(text) < 24 else f"{text[:10]}…{text[-10:]}" for text in distinct[:_MOST_LINES]]
    if len(distinct) > _MOST_LINES:
        lines.append(f"+{len(distinct) - _MOST_LINES} more")
    return "\n".join(lines)


def _size_of(label: str) -> complex:
    """The width and height of a label with its frame, in inches."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import TextToPath

    font, widths = FontProperties(family=["sans-serif"], size=_LABEL_POINTS), []
    for line in label.split("\n"):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", _MISSING_GLYPH)
            width = TextToPath().get_text_width_height_descent(line, font, ismath=False)[0]
        wide = sum(unicodedata.east_asian_width(char) == "W" for char in line)  # a viewer's font may have these
        widths.append(width + wide * _LABEL_POINTS / 2)
    return complex(max(widths) + 3, 1.2 * _LABEL_POINTS * len(widths) + 2) / 72
