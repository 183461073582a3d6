"""Groups variables that share many short rows.

See Blondel, Guillaume, Lambiotte and Lefebvre, *Fast unfolding of communities in large networks*.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from projcut.core.arrays import Indices, Sparse, Vector
from projcut.runtime.compiled import kernel
from projcut.runtime.current_clock import checking_clock


def groupings(rows: Sparse, width: int, pairs: int, sweeps: int) -> Iterator[Indices]:
    """Yield a group for each variable, ever coarser. The longest rows are left out if need be."""
    order = np.argsort(rows.lengths, kind="stable")
    rows = rows.take(order[np.cumsum(rows.lengths[order] ** 2) <= pairs])
    weights = 1 / np.sqrt(np.maximum(rows.lengths - 1, 1))
    uses = rows.with_values(weights[rows.row]).to_matrix(width)
    graph, groups = csr_array(uses.T @ uses), np.arange(width)
    graph.setdiag(0)
    while graph.sum() > 0 and (merged := _moved(graph, sweeps)).max() + 1 < len(merged):
        yield (groups := merged[groups])
        members = csr_array((np.ones(len(merged)), (np.arange(len(merged)), merged)))
        graph = csr_array(members.T @ graph @ members)


def _moved(graph: Any, sweeps: int) -> Indices:
    """Move each node to the neighbouring group that gains most modularity, until none moves."""
    rows, degrees = Sparse.of(graph), graph.sum(axis=1)
    group, totals, shares = np.arange(len(rows)), degrees.copy(), degrees / degrees.sum()
    ties = np.zeros(len(rows))
    for _ in checking_clock(range(sweeps)):
        if not _sweep(rows.start, rows.index, rows.value, degrees, shares, group, totals, ties):
            break
    return np.unique(group, return_inverse=True)[1].astype(np.int64)


@kernel(plain=True)
def _sweep(
    start: Indices,
    index: Indices,
    weight: Vector,
    degrees: Vector,
    shares: Vector,
    group: Indices,
    totals: Vector,  # of the degrees in each group
    ties: Vector,  # scratch, and zero between nodes: the weight from a node to each group
) -> int:
    moves = 0
    for v in range(len(group)):
        for k in range(start[v], start[v + 1]):
            if index[k] != v:
                ties[group[index[k]]] += weight[k]
        best = group[v]
        totals[best] -= degrees[v]
        most = ties[best] - shares[v] * totals[best]
        for k in range(start[v], start[v + 1]):
            other = group[index[k]]
            gain = ties[other] - shares[v] * totals[other]
            ties[other] = 0.0
            if gain > most:
                best, most = other, gain
        if best != group[v]:
            moves += 1
        group[v] = best
        totals[best] += degrees[v]
    return moves
