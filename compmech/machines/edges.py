"""One transition of a machine, as it is stored, printed and drawn."""

from typing import NamedTuple

from compmech.machines.symbols import Symbol


class Edge(NamedTuple):
    state: int
    input: Symbol | None
    output: Symbol
    next_state: int
    count: float  # type: ignore[assignment]  # times seen; for a constructed machine, the long-run share of steps
    probability: float  # P(output | state), given the input too if the machine sees the current one


def edge_label(edge: Edge) -> str:
    """`output: probability`, or `output|input: probability`."""
    symbol = f"{edge.output}" if edge.input is None else f"{edge.output}|{edge.input}"
    return f"{symbol}: {edge.probability:.3g}"
