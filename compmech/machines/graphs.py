"""Kernels on labelled graphs, given as `successors[vertex, symbol]` with -1 for no edge."""

import numpy as np

from compmech.compiled import kernel, kernel_part

MIXER = 6364136223846793005  # an odd 64-bit multiplier with well-spread bits


@kernel_part
def factorize(keys: np.ndarray) -> np.ndarray:
    """Give equal 64-bit keys equal numbers, from 0 in order of first appearance, by a hash table."""
    size = 4
    while size < 2 * len(keys):
        size *= 2
    first_with = np.full(size, -1, np.int32)
    numbers = np.empty(len(keys), np.int32)
    distinct = 0
    for i in range(len(keys)):
        slot = ((keys[i] * MIXER) >> 32) & (size - 1)
        while first_with[slot] >= 0 and keys[first_with[slot]] != keys[i]:
            slot = (slot + 1) & (size - 1)
        if first_with[slot] < 0:
            first_with[slot], numbers[i] = i, distinct
            distinct += 1
        else:
            numbers[i] = numbers[first_with[slot]]
    return numbers


@kernel
def components(successors: np.ndarray) -> np.ndarray:
    """Each vertex's strongly connected component, named by one of its vertices (Tarjan, without recursion)."""
    n, n_symbols = successors.shape
    component = np.full(n, -1, np.int32)
    scratch = np.full((5, n), 0, np.int32)
    order, low, tried, path, pending = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4]
    visited = n_pending = 0
    for root in range(n):
        depth = -1 if order[root] else 0
        path[0] = root
        while depth >= 0:
            vertex = path[depth]
            if order[vertex] == 0:
                visited += 1
                order[vertex] = low[vertex] = visited
                pending[n_pending] = vertex
                n_pending += 1
            if tried[vertex] < n_symbols:
                target = successors[vertex, tried[vertex]]
                if target >= 0 and order[target] == 0:
                    depth += 1
                    path[depth] = target
                    continue
                if target >= 0 and component[target] < 0:
                    low[vertex] = min(low[vertex], low[target])
                tried[vertex] += 1
                continue
            while low[vertex] == order[vertex] and component[vertex] < 0:
                n_pending -= 1
                component[pending[n_pending]] = vertex
            depth -= 1
    return component


@kernel_part
def heaviest_component(component: np.ndarray, weight: np.ndarray) -> int:
    """The component with the most weight; of equals, the one that holds the lowest vertex."""
    total = np.full(len(component), 0, np.float64)
    for vertex in range(len(component)):
        total[component[vertex]] += weight[vertex]
    best = component[0]
    for candidate in component:
        if total[candidate] > total[best]:
            best = candidate
    return best


@kernel_part
def row_sums(table: np.ndarray) -> np.ndarray:
    sums = np.full(len(table), 0, np.float64)
    for row in range(table.shape[0]):
        for column in range(table.shape[1]):
            sums[row] += table[row, column]
    return sums
