"""Groups variables that share many short rows.

See Blondel, Guillaume, Lambiotte and Lefebvre, *Fast unfolding of communities in large networks*.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from projcut.core.arrays import Indices, Sparse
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
    """Move each node to the neighbouring group that gains most modularity, until none moves.

    This is no kernel, as importing Numba takes longer than the search on the largest graph.
    """
    degrees, total = graph.sum(axis=1).tolist(), float(graph.sum())
    edges = Sparse.of(graph)
    edges = edges.keep(edges.index != edges.row)
    start, index, value = edges.start.tolist(), edges.index.tolist(), edges.value.tolist()
    group, totals = list(range(len(degrees))), list(degrees)
    waiting = set(np.flatnonzero(edges.lengths).tolist())  # the nodes whose neighbours have moved
    for _ in range(sweeps):
        for v in checking_clock(sorted(waiting)):
            waiting.remove(v)
            own, share, neighbours = group[v], degrees[v] / total, index[start[v] : start[v + 1]]
            totals[own] -= degrees[v]
            gains = {own: -share * totals[own]}
            for u, weight in zip(neighbours, value[start[v] : start[v + 1]], strict=True):
                other = group[u]
                gains[other] = weight + (gains[other] if other in gains else -share * totals[other])
            group[v] = max(gains, key=gains.__getitem__)
            totals[group[v]] += degrees[v]
            if group[v] != own:
                waiting.update(neighbours)
    return np.unique(group, return_inverse=True)[1].astype(np.int64)
