"""Branch and bound for the heaviest stable set, on bitsets."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from projcut.core.arrays import Indices, Mask, Sparse, Vector
from projcut.families.stable_sets.graph import Graph
from projcut.families.stable_sets.heuristics import clique_partition
from projcut.families.stable_sets.parameters import PARAMETERS
from projcut.runtime.compiled import kernel, trailing_zeros

Bits = NDArray[np.uint64]
_NONE, _ONE = np.uint64(0), np.uint64(1)


class BitsetSearch:
    """A search that can pause, so that its caller can keep a time limit."""

    def __init__(self, graph: Graph, weights: Vector, goal: float, margin: float) -> None:
        useful = np.flatnonzero(weights > 0)
        matrix = graph.neighbours.to_matrix(len(graph))[useful][:, useful] != 0
        # Cliques start at vertices with little weight around them, which leaves the others
        # to be branched on first.
        order = np.argsort(matrix @ weights[useful], kind="stable")
        self._vertices, self._width = useful[order], len(graph)
        count, words = len(useful), len(useful) // 64 + 1
        edges = matrix[order][:, order].tocoo()
        self._joined = np.zeros((count, words), dtype=np.uint64)
        bits = _ONE << (edges.col % 64).astype(np.uint64)
        np.bitwise_or.at(self._joined, (edges.row, edges.col // 64), bits)
        self._weights, self._margin = weights[self._vertices], margin
        self._record = np.array([goal, goal, PARAMETERS.near_share])  # see `_branch`
        self._found = np.zeros((PARAMETERS.kept_sets, count), dtype=bool)
        self._counters = np.zeros(3, dtype=np.int64)  # depth, sets found, and nodes
        # One row a level. Only the pages of levels that are reached take up memory.
        self._open = np.zeros((count + 1, words), dtype=np.uint64)
        everything = np.packbits(np.arange(64 * words) < count, bitorder="little")
        self._open[0] = everything.view(np.uint64)
        links = Sparse.of(matrix)
        # A path is a stable set, and that meets each clique of a partition at most once.
        levels = int(clique_partition(links.start, links.index).max(initial=0)) + 2
        self._queue = np.empty((levels, count), dtype=np.int32)
        self._bounds = np.empty((levels, count))
        self._left = np.full(count + 1, -1)
        self._gathered = np.zeros(count + 1)
        self._scratch = np.empty(count), np.empty(count, np.int64), np.empty((2, words), np.uint64)

    @property
    def record(self) -> float:
        return float(self._record[1])

    @property
    def nodes(self) -> int:
        return int(self._counters[2])

    def advance(self, nodes: int) -> bool:
        """Search some more nodes; return whether the search is complete."""
        return _branch(
            *(self._joined, self._weights, self._margin, self._record, self._found, self._counters),
            *(self._open, self._queue, self._bounds, self._left, self._gathered, nodes),
            *self._scratch,
        )

    def sets(self) -> Mask:
        """Return the latest sets found, the heaviest among them, or else the empty set."""
        found = self._found[: max(1, self._counters[1])]
        sets = np.zeros((len(found), self._width), dtype=bool)
        sets[:, self._vertices] = found
        return sets


@kernel(plain=True)
def _branch(
    joined: Bits,
    weights: Vector,
    margin: float,
    record: Vector,
    found: Mask,
    counters: Indices,
    candidates: Bits,
    queue: NDArray[np.int32],
    bounds: Vector,
    left: Indices,
    gathered: Vector,
    nodes: int,
    rest: Vector,
    clique: Indices,
    scratch: Bits,
) -> bool:
    """Each level branches on its queue from the back, until the bound there meets `record[0]`.

    That is the heaviest weight so far, `record[1]`, once `found` is full. Until then it is lower by
    a share, so that one search gives many of the sets that beat the goal.
    """
    depth, words = counters[0], candidates.shape[1]
    while depth >= 0 and nodes > 0:
        if left[depth] < 0:
            nodes, counters[2] = nodes - 1, counters[2] + 1
            here, order, limits = candidates[depth], queue[depth], bounds[depth]
            left[depth] = _cover(joined, weights, here, order, limits, rest, clique, scratch)
        k = left[depth] - 1
        if k < 0 or gathered[depth] + bounds[depth, k] <= record[0] + margin:
            depth -= 1
            continue
        v, left[depth] = queue[depth, k], k
        candidates[depth, v >> 6] ^= _ONE << np.uint64(v & 63)
        remaining = _NONE
        for word in range(words):
            candidates[depth + 1, word] = candidates[depth, word] & ~joined[v, word]
            remaining |= candidates[depth + 1, word]
        gathered[depth + 1], left[depth + 1] = gathered[depth] + weights[v], -1
        depth += 1
        if gathered[depth] > record[0] and not remaining:
            record[1] = gathered[depth] if gathered[depth] > record[1] else record[1]
            least = record[1] * (record[2] if counters[1] + 1 < len(found) else 1.0)
            record[0] = least if least > record[0] else record[0]
            chosen = found[counters[1] % len(found)]
            for u in range(len(chosen)):
                chosen[u] = False
            for level in range(depth):
                chosen[queue[level, left[level]]] = True
            counters[1] += 1
    counters[0] = depth
    return bool(depth < 0)


@kernel(inner=True)
def _cover(
    joined: Bits,
    weights: Vector,
    candidates: Bits,
    queue: NDArray[np.int32],
    bounds: Vector,
    rest: Vector,
    clique: Indices,
    scratch: Bits,
) -> int:
    """Cover the candidates' weights by weighted cliques, and return how many candidates there are.

    `queue` lists them as they become fully covered. `bounds[k]` is the cliques' weight until
    then, which no stable set within the first k + 1 of them can exceed.
    """
    words, count = len(candidates), 0
    for word in range(words):
        bits = scratch[0, word] = candidates[word]
        while bits:
            v = 64 * word + np.int64(trailing_zeros(bits))
            rest[v], count, bits = weights[v], count + 1, bits & (bits - _ONE)
    total, queued = 0.0, 0
    while queued < count:
        size, least = 0, np.inf
        for word in range(words):
            scratch[1, word] = scratch[0, word]
        for word in range(words):
            while scratch[1, word]:
                v = 64 * word + np.int64(trailing_zeros(scratch[1, word]))
                clique[size], size, least = v, size + 1, rest[v] if rest[v] < least else least
                for later in range(word, words):
                    scratch[1, later] &= joined[v, later]
        total += least
        for k in range(size):
            v = clique[k]
            rest[v] -= least
            if rest[v] <= 0:
                scratch[0, v >> 6] ^= _ONE << np.uint64(v & 63)
                queue[queued], bounds[queued], queued = v, total, queued + 1
    return count
