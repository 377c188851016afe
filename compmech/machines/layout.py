"""Where a diagram's states, arrows and labels go. Points and sizes are complex numbers, in inches."""

import cmath
import math
from typing import NamedTuple

import numpy as np

RADIUS = 0.27
_LOOP, _BEND, _BEND_BOTH_WAYS = 0.8, 0.1, 0.19
_GAP, _ARROWHEAD = 0.03, 0.16 + 0.16j
_SPREADS = 1.08 ** np.arange(16)
_ALONG = (0.5, 0.44, 0.56, 0.38, 0.62, 0.32, 0.68, 0.26, 0.74, 0.2, 0.8)  # where a label may sit, best first
_CLASH = 1000  # the cost of covering a label, state or arrowhead; covering a point of another arrow costs 1
Arrow = tuple[int, int]


class Placement(NamedTuple):
    states: dict[int, complex]
    curves: dict[Arrow, list[complex]]  # the control points of a Bézier curve
    labels: dict[Arrow, complex]
    half_width: float
    bottom: float
    top: float


def lay_out(states: list[int], label_sizes: dict[Arrow, complex]) -> Placement:
    """States on the smallest circle on which no label covers another, a state or an arrowhead."""
    n = len(states)
    least_ring = (0, 0, 0.8, 1.0, 1.15)[n] if n < 5 else 0.8 + 0.1 * n
    for spread in _SPREADS:
        place = {state: -spread * least_ring * cmath.exp(-2j * math.pi * i / n) for i, state in enumerate(states)}
        curves = {
            (source, target): _loop(place[source])
            if source == target
            else _arc(place[source], place[target], (target, source) in label_sizes)
            for source, target in label_sizes
        }
        labels, is_clear = _place_labels(list(place.values()), curves, label_sizes)
        if is_clear:
            break
    corners = [at + side * RADIUS * (1 + 1j) for at in place.values() for side in (-1, 1)]
    corners += [at + side * label_sizes[arrow] / 2 for arrow, at in labels.items() for side in (-1, 1)]
    extent = np.concatenate([corners, *(_bezier_points(curve) for curve in curves.values())])
    return Placement(place, curves, labels, np.abs(extent.real).max(), extent.imag.min(), extent.imag.max())


def _arc(source: complex, target: complex, both_ways: bool) -> list[complex]:
    """Bent to its left, so that the way back stays apart."""
    along = target - source
    bend = source + along / 2 + 1j * along * (_BEND_BOTH_WAYS if both_ways else _BEND)
    start, end = (at + RADIUS * (bend - at) / abs(bend - at) for at in (source, target))
    return [start, bend, end]


def _loop(at: complex) -> list[complex]:
    outward = at / abs(at) if abs(at) else -1
    left, right = (outward * cmath.exp(1j * angle) for angle in (0.6, -0.6))
    return [at + RADIUS * left, at + _LOOP * left, at + _LOOP * right, at + RADIUS * right]


def _bezier_points(curve: list[complex], along: tuple[float, ...] | None = None) -> np.ndarray:
    t, degree = np.linspace(0, 1, 60) if along is None else np.array(along), len(curve) - 1
    return np.sum([math.comb(degree, i) * t**i * (1 - t) ** (degree - i) * at for i, at in enumerate(curve)], axis=0)


def _spots(curve: list[complex], size: complex) -> np.ndarray:
    """Places for a label, best first: on an arc, or just beyond the tip of a loop."""
    if len(curve) == 3:
        return _bezier_points(curve, _ALONG)
    outward = (curve[1] - curve[0] + curve[2] - curve[3]) / abs(curve[1] - curve[0] + curve[2] - curve[3])
    reach = (abs(outward.real) * size.real + abs(outward.imag) * size.imag) / 2
    return _bezier_points(curve, (0.5,)) + outward * (reach + np.array([0, 0.05, 0.1]))


def _covered(spots: np.ndarray, size: complex, centres: np.ndarray, sizes: np.ndarray | complex) -> np.ndarray:
    """For a box at each spot, how many of the other boxes it touches."""
    apart, needed = spots[:, None] - centres, (size + sizes) / 2 + _GAP * (1 + 1j)
    return ((np.abs(apart.real) < needed.real) & (np.abs(apart.imag) < needed.imag)).sum(axis=1)


def _place_labels(
    states: list[complex], curves: dict[Arrow, list[complex]], sizes: dict[Arrow, complex]
) -> tuple[dict[Arrow, complex], bool]:
    """Move each label in turn to its least crowded spot, a few times over, and say whether all are then clear."""
    spots = {arrow: _spots(curve, sizes[arrow]) for arrow, curve in curves.items()}
    polylines = {arrow: _bezier_points(curve) for arrow, curve in curves.items()}
    heads = np.array([points[-1] for points in polylines.values()])
    crowding = {}
    for arrow, size in sizes.items():
        clashes = _covered(spots[arrow], size, np.array(states), 2 * RADIUS * (1 + 1j))
        clashes += _covered(spots[arrow], size, heads, _ARROWHEAD)
        lines = np.array([points for other, points in polylines.items() if other != arrow]).ravel()
        crowding[arrow] = _CLASH * clashes + _covered(spots[arrow], size, lines, 0j)
    labels: dict[Arrow, complex] = {}
    costs: dict[Arrow, int] = {}
    for arrow in list(sizes) * 3:
        labels.pop(arrow, None)
        others = np.array(list(labels.values())), np.array([sizes[other] for other in labels])
        cost = crowding[arrow] + _CLASH * _covered(spots[arrow], sizes[arrow], *others)
        labels[arrow], costs[arrow] = spots[arrow][cost.argmin()], cost.min()
    # Up to three states no arrows cross, so no label need lie on another's arrow either.
    return labels, max(costs.values(), default=0) < (_CLASH if len(states) > 3 else 1)
