"""Enumerates the heavy maximal stable sets of a small graph."""

from __future__ import annotations

import numpy as np

from projcut.core.arrays import Mask, Vector
from projcut.families.stable_sets.graph import Graph
from projcut.families.stable_sets.parameters import PARAMETERS


def maximal_sets(
    graph: Graph, weights: Vector, allowed: Mask, goal: float, most: int
) -> Mask | None:
    """Return those that reach `goal`, one a row; None if they are too many, or take too long.

    See Bron and Kerbosch, *Finding all cliques of an undirected graph*.
    """
    start, index = graph.arrays
    around = [frozenset([v, *index[start[v] : start[v + 1]].tolist()]) for v in range(len(graph))]
    weight = weights.tolist()
    found: list[list[int]] = []
    stack = [(list[int](), 0.0, set(np.flatnonzero(allowed).tolist()), set[int]())]
    for _ in range(min(PARAMETERS.enumeration_steps, 2_000_000 // (len(graph) + 1))):
        if not stack or len(found) > most:
            break
        chosen, total, free, passed = stack.pop()
        if total + sum(weight[v] for v in free) < goal:
            continue
        if not free:
            if not passed:
                found.append(chosen)
            continue
        fewest = min((around[u] & free for u in free | passed), key=len)
        for v in sorted(fewest):
            stack.append(([*chosen, v], total + weight[v], free - around[v], passed - around[v]))
            free.remove(v)
            passed.add(v)
    if stack or len(found) > most:
        return None
    sets = np.zeros((len(found), len(graph)), dtype=bool)
    for row, chosen in zip(sets, found, strict=True):
        row[chosen] = True
    return sets
