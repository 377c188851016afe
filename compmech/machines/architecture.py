"""What a machine's graph looks like, whatever its probabilities and the names of its states."""

import functools
import math
from collections import defaultdict, deque
from collections.abc import Iterator

import numpy as np

MAX_ORDER = 6
ARCHITECTURES = (
    "bernoulli",
    "two_state",
    "renewal",
    "reverse_renewal",
    "three_state",
    "alternating_renewal",
    "higher_order",
    "other",
)
Graph = tuple[tuple[int, ...], ...]  # [state][label]: the next state, or -1
_cached = functools.lru_cache(maxsize=1024)  # most authors of a cohort share a few graphs


def graph_of(successors: np.ndarray) -> Graph:
    return tuple(map(tuple, successors.tolist()))


@_cached
def renewal_order(graph: Graph) -> int | None:
    """The least k such that any k + 1 symbols whose last two differ determine the state; 0 for one state."""
    if len(graph) == 1:
        return 0
    columns = list(enumerate(zip(*graph, strict=True)))
    # Each set of states that some word of `order` symbols leaves possible, with the last symbols of such words.
    uncertain: dict[frozenset[int], set[int]] = {frozenset(range(len(graph))): set()}
    for order in range(MAX_ORDER + 1):
        after, is_determined = defaultdict(set), order > 0
        for states, last_symbols in uncertain.items():
            for symbol, targets in columns:
                image = frozenset(map(targets.__getitem__, states)) - {-1}
                if len(image) > 1:
                    after[image].add(symbol)
                    is_determined = is_determined and last_symbols == {symbol}
        if is_determined:
            return order
        uncertain = after
    return None


def markov_order(successors: np.ndarray) -> float:
    """The least length at which every word that can occur determines the state; infinite if there is none."""
    n_states = len(successors)
    apart = np.zeros((n_states + 1, n_states + 1), bool)  # a missing edge, -1, finds the last row
    apart[:-1, :-1] = ~np.eye(n_states, dtype=bool)  # the pairs that some word of `order` symbols keeps apart
    order = 0
    while n_pairs := np.count_nonzero(apart):
        apart[:-1, :-1] = np.any([apart[np.ix_(targets, targets)] for targets in successors.T], axis=0)
        if np.count_nonzero(apart) == n_pairs:
            return math.inf
        order += 1
    return order


@_cached
def classify(graph: Graph, binary_pairs: bool) -> str:
    """`binary_pairs` says that the four symbols are (input, output) = 00, 01, 10 and 11."""
    if len(graph) == 1:
        return "bernoulli"
    entered = [set(column) - {-1} for column in zip(*graph, strict=True)]
    if len(entered) == 2:
        if len(entered[1]) == 1:
            return "two_state" if len(entered[0]) == 1 else "renewal"
        if len(entered[0]) == 1:
            return "reverse_renewal"
    if binary_pairs and len(graph) == 3 and len(entered[0]) == len(entered[1]) == len(entered[2] | entered[3]) == 1:
        return "three_state"
    if (order := renewal_order(graph)) is None:
        return "other"
    return "alternating_renewal" if order == 1 else "higher_order"


def _rows_from(graph: Graph, visited: list[int]) -> Iterator[list[int]]:
    """The graph's rows, renumbered breadth first from `visited[0]`. A missing edge sorts last."""
    place = {visited[0]: 0, -1: len(graph)}
    for state in visited:
        for target in graph[state]:
            if target not in place:
                place[target] = len(visited)
                visited.append(target)
        yield [place[target] for target in graph[state]]


@_cached
def canonical_orders(graph: Graph) -> list[list[int]]:
    """The least breadth-first numbering, which depends on the labelled graph alone; several if it is symmetric."""
    # A first row opens with 0 only where the first symbol loops, so if any state does that, no other can be least.
    looping = [state for state, row in enumerate(graph) if row[0] == state]
    orders = [[start] for start in looping or range(len(graph))]
    walks = [(order, _rows_from(graph, order)) for order in orders]
    for _ in graph:
        if len(walks) == 1:
            deque(walks[0][1], maxlen=0)  # run the walk to its end
            break
        rows = [next(walk) for _, walk in walks]
        least = min(rows)
        walks = [walk for walk, row in zip(walks, rows, strict=True) if row == least]
    return [order for order, _ in walks]
