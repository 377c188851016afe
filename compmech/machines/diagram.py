"""State diagrams: as DOT text, and drawn with Matplotlib so that no Graphviz is needed."""

import cmath
import io
import math
import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from compmech.machines.machine import Edge, Machine

# Okabe and Ito's colours, which stay distinct under the common kinds of colour blindness.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#666666")
_MOST_STATES, _MOST_ARROWS, _MOST_LINES = 8, 14, 4
_RADIUS, _BEND, _CLEAR = 0.27, 0.12, 0.35
Labeller = Callable[["Edge"], str]


def edge_label(edge: "Edge") -> str:
    symbol = f"{edge.output}" if edge.input is None else f"{edge.output}|{edge.input}"
    return f"{symbol}: {edge.probability:.3g}"


def to_dot(machine: "Machine") -> str:
    """Edges read `output: probability`, or `output|input: probability`."""

    def quoted(text: str) -> str:
        escaped = text.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")
        return '"' + "".join(char if char.isprintable() else f"\\\\u{ord(char):04x}" for char in escaped) + '"'

    arrows = [f"  {edge.state} -> {edge.next_state} [label={quoted(edge_label(edge))}];" for edge in machine.edges]
    return "\n".join(["digraph machine {", "  rankdir=LR;", "  node [shape=circle];", *arrows, "}\n"])


def to_svg(machine: "Machine") -> str:
    text = render(draw(machine.edges), "svg").decode()
    return text[text.index("<svg") :]


def render(figure: Any, file_format: str) -> bytes:
    """The same bytes for the same figure. In SVG, text stays text, for the viewer to set in any script."""
    import matplotlib

    picture = io.BytesIO()
    metadata: Any = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(file_format)
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "compmech"}), warnings.catch_warnings():
        if file_format == "svg":
            warnings.filterwarnings("ignore", "Glyph .* missing from font")
        figure.savefig(picture, format=file_format, dpi=150, metadata=metadata)
    return picture.getvalue()


def draw(
    edges: Sequence["Edge"],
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
        arrows: dict[tuple[int, int], list[str]] = {}
        for edge in edges:
            if edge.state in shown and edge.next_state in shown:
                arrows.setdefault((edge.state, edge.next_state), []).append(label(edge))
        if len(arrows) <= _MOST_ARROWS:
            break

    ring = (0, 0, 0.8, 1.0, 1.15)[n] if n < 5 else 0.85 + 0.1 * n
    place = {state: -ring * cmath.exp(-2j * math.pi * i / n) for i, state in enumerate(shown)}
    half_width = max(ring + 1.25, 2.05)
    half_height = max(abs(at.imag) for at in place.values()) + (0.75 if n < 3 else 0.95)
    top, bottom = half_height + 0.3 * bool(title), half_height + 0.25 * (n < len(occupancy))
    figure = Figure(figsize=(4.2, 4.2 * (top + bottom) / (2 * half_width)))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-half_width, half_width), ylim=(-bottom, top))
    axes.set_axis_off()
    font: dict[str, Any] = {"parse_math": False, "ha": "center", "va": "center", "fontfamily": "sans-serif"}
    for state, at in place.items():
        axes.add_patch(Circle((at.real, at.imag), _RADIUS, facecolor="#F2F2F2", edgecolor="#333333", zorder=3))
        axes.text(
            at.real, at.imag, (captions or {}).get(state, str(state)), fontsize=9 if n < 5 else 8, zorder=4, **font
        )
    kinds = kinds or sorted({texts[0].rpartition(": ")[0] or texts[0] for texts in arrows.values()})
    taken = list(place.values())
    for (source, target), texts in arrows.items():
        texts = list(dict.fromkeys(texts))
        colour = PALETTE[kinds.index(texts[0].rpartition(": ")[0] or texts[0]) % len(PALETTE)]
        if source == target:
            spots = [_loop(axes, place[source], colour)]
        else:
            spots = _arc(axes, place[source], place[target], colour, both_ways=(target, source) in arrows)
        at = max(spots, key=lambda spot: min([_CLEAR, *(_distance(spot, other) for other in taken)]))
        taken.append(at)
        lines = [text if len(text) < 24 else f"{text[:10]}…{text[-10:]}" for text in texts[:_MOST_LINES]]
        lines += [f"+{len(texts) - _MOST_LINES} more"] * (len(texts) > _MOST_LINES)
        backing = {"boxstyle": "round,pad=0.12", "facecolor": "white", "edgecolor": colour, "linewidth": 0.5}
        axes.text(at.real, at.imag, "\n".join(lines), fontsize=8 if n < 5 else 7, bbox=backing, zorder=5, **font)
    if title:
        axes.text(0, top - 0.15, title, fontsize=10, **font)
    if n < len(occupancy):
        share = sum(occupancy[state] for state in shown) / occupancy.total()
        note = f"The {n} most occupied of {len(occupancy):,} states: {share:.1%} of the time"
        axes.text(0, 0.15 - bottom, note, fontsize=8, color="#555555", **font)
    return figure


def _arrow(axes: Any, points: list[complex], colour: str) -> None:
    from matplotlib.patches import FancyArrowPatch
    from matplotlib.path import Path

    codes = [Path.MOVETO] + [Path.CURVE3 if len(points) == 3 else Path.CURVE4] * (len(points) - 1)
    path = Path([(point.real, point.imag) for point in points], codes)
    axes.add_patch(FancyArrowPatch(path=path, arrowstyle="-|>", mutation_scale=11, color=colour, linewidth=1.1))


def _distance(one: complex, other: complex) -> float:
    """Labels are wider than they are tall."""
    return math.hypot((one - other).real / 2, (one - other).imag)


def _arc(axes: Any, source: complex, target: complex, colour: str, both_ways: bool) -> list[complex]:
    """Draw it, bent to its left so that the way back stays apart, and return places for its label, best first."""
    along = target - source
    bend = source + along / 2 + 1j * along * (0.5 / abs(along) if both_ways else _BEND)
    start, end = (at + _RADIUS * (bend - at) / abs(bend - at) for at in (source, target))
    _arrow(axes, [start, bend, end], colour)
    return [(1 - t) ** 2 * start + 2 * t * (1 - t) * bend + t**2 * end for t in (0.5, 0.38, 0.62, 0.26, 0.72)]


def _loop(axes: Any, at: complex, colour: str) -> complex:
    outward = at / abs(at) if abs(at) else -1
    left, right = (outward * cmath.exp(1j * angle) for angle in (0.6, -0.6))
    _arrow(axes, [at + _RADIUS * left, at + 0.85 * left, at + 0.85 * right, at + _RADIUS * right], colour)
    return at + outward * (0.68 + 0.14 * abs(outward.real))
