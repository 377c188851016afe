"""State diagrams as text, for Graphviz and for LaTeX."""

import math
from collections.abc import Sequence

from compmech.machines.edges import Edge, edge_label

_TEX = {char: f"\\{char}" for char in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "|": r"\textbar{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
}
_CM_BETWEEN_STATES = 4


def _printable(text: str) -> str:
    return "".join(char if char.isprintable() else f"\\u{ord(char):04x}" for char in text)


def to_dot(edges: Sequence[Edge]) -> str:
    def quoted(text: str) -> str:
        return '"' + _printable(text).replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;") + '"'

    arrows = [f"  {edge.state} -> {edge.next_state} [label={quoted(edge_label(edge))}];" for edge in edges]
    return "\n".join(["digraph machine {", "  rankdir=LR;", "  node [shape=circle];", *arrows, "}\n"])


def to_tikz(edges: Sequence[Edge]) -> str:
    """States on a circle. The picture needs the package tikz, and none of its libraries."""
    n_states = max(edge.state for edge in edges) + 1
    radius = _CM_BETWEEN_STATES / 2 / math.sin(math.pi / max(n_states, 2))
    angles = [(180 - 360 * state / n_states) % 360 for state in range(n_states)]
    arrows: dict[tuple[int, int], list[str]] = {}
    for edge in edges:
        text = "".join(_TEX.get(char, char) for char in _printable(edge_label(edge)))
        arrows.setdefault((edge.state, edge.next_state), []).append(f"{{{text}}}")  # else \\ would read a [ or *
    lines = [r"\begin{tikzpicture}[>=stealth, auto, every node/.style={font=\small, align=center}]"]
    for state, angle in enumerate(angles):
        lines.append(rf"  \node[circle, draw, minimum size=9mm] (s{state}) at ({angle:.1f}:{radius:.2f}) {{{state}}};")
    for (source, target), texts in arrows.items():
        loop = f"out={angles[source] + 25:.0f}, in={angles[source] - 25:.0f}, loop"
        route, label = loop if source == target else "bend left=15", r" \\ ".join(texts)
        lines.append(rf"  \path[->] (s{source}) edge[{route}] node {{{label}}} (s{target});")
    return "\n".join([*lines, "\\end{tikzpicture}\n"])
