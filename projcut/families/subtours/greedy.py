"""Makes a tour from a fractional point."""

from __future__ import annotations

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from projcut.core.arrays import Indices, Vector


def greedy_tour(
    tails: Indices, heads: Indices, x: Vector, cost: Vector, directed: bool
) -> Vector | None:
    """Join paths by the edges of largest value, then by the cheapest. None if that gets stuck."""
    count = int(max(tails.max(initial=0), heads.max(initial=0))) + 1
    leaving = np.full(count, 1 if directed else 2)
    entering = leaving.copy() if directed else leaving
    paths, tour, missing = DisjointSet(range(count)), np.zeros(len(x)), count
    for eligible in (x > 1e-6, True, True):  # the last pass closes the path
        has_room = (leaving[tails] > 0) & (entering[heads] > 0)
        edges = np.flatnonzero(eligible & (tour == 0) & (tails != heads) & has_room)
        for edge in edges[np.lexsort((cost[edges], -x[edges].round(6)))]:
            i, j = int(tails[edge]), int(heads[edge])
            if leaving[i] and entering[j] and (paths.merge(i, j) or missing == 1):
                leaving[i] -= 1
                entering[j] -= 1
                tour[edge], missing = 1.0, missing - 1
    return None if missing else tour
