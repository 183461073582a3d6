"""Groups variables that share many short rows.

See Blondel, Guillaume, Lambiotte and Lefebvre, *Fast unfolding of communities in large networks*.
"""

from __future__ import annotations

from collections import defaultdict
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
    """Move each node to the neighbouring group that gains most modularity, until none moves."""
    start, index, value = graph.indptr.tolist(), graph.indices.tolist(), graph.data.tolist()
    degrees, total = graph.sum(axis=1).tolist(), float(graph.sum())
    group, totals = list(range(len(degrees))), list(degrees)
    linked = np.flatnonzero(np.diff(graph.indptr)).tolist()
    for _ in range(sweeps):
        before = list(group)
        for v in checking_clock(linked):
            degree = degrees[v]
            ties: dict[int, float] = defaultdict(float, {group[v]: 0.0})
            for k in range(start[v], start[v + 1]):
                ties[group[index[k]]] += value[k] * (index[k] != v)
            totals[group[v]] -= degree
            gains = {g: tie - degree * totals[g] / total for g, tie in ties.items()}
            group[v] = max(gains, key=gains.__getitem__)
            totals[group[v]] += degree
        if group == before:
            break
    return np.unique(group, return_inverse=True)[1].astype(np.int64)
