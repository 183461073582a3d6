"""Inequalities that hold for stable sets: edges and cliques, neighbourhoods, odd cycles."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from projcut.core.arrays import Indices, Mask, Sparse, Vector
from projcut.core.cut import NO_CUTS, Cuts
from projcut.core.tolerances import Tolerance
from projcut.families.stable_sets.graph import Graph
from projcut.families.stable_sets.parameters import PARAMETERS
from projcut.runtime.clock import Clock
from projcut.runtime.current_clock import check_clock

_LEAST_VIOLATION = Tolerance(1e-4, 0.0)


class Reinforcement:
    def __init__(self, graph: Graph, size: int, neighbourhoods: bool) -> None:
        self._graph = graph
        self._size = min(size, len(graph))
        self._neighbourhoods = neighbourhoods
        self._joined: Mask = graph.neighbours.to_matrix(len(graph)).astype(bool).toarray()

    def first_cliques(self) -> Sparse:
        return self._cliques(np.ones(len(self._graph))).rows

    def heavy_clique(self, weights: Vector, clock: Clock) -> Vector:
        """Return the indicator of a heavy clique, which is a stable set of the complement."""
        from projcut.families.stable_sets.branching import BitsetSearch

        among = self._promising(weights)
        apart = ~self._joined[np.ix_(among, among)] & ~np.eye(len(among), dtype=bool)
        complement = Graph(self._graph.vertices[among], Sparse.of_dense(apart))
        check_clock()
        search = BitsetSearch(complement, np.maximum(weights[among], 0.0), 0.0, 0.0)
        for _ in range(10):
            if search.advance(PARAMETERS.clique_nodes // 10) or clock.is_over:
                break
        sets, chosen = search.sets(), np.zeros(len(weights))
        chosen[among] = np.where(sets[np.argmax(sets @ weights[among])], weights[among], 0.0)
        chosen[np.argsort(-chosen, kind="stable")[self._size :]] = 0.0
        return 1.0 * (chosen > 0)

    def _promising(self, weights: Vector) -> Indices:
        """Return a heavy greedy clique, and the vertices with the most weight around them."""
        if len(weights) <= PARAMETERS.clique_vertices:
            return np.arange(len(weights))
        cliques, gains = self._cliques(weights).rows, np.maximum(weights, 0.0)
        promise = gains + self._graph.neighbours.to_matrix(len(gains)).astype(bool) @ gains
        promise[cliques.index[cliques.row == cliques.dot(gains).argmax()]] = np.inf
        return np.sort(np.argsort(-promise, kind="stable")[: PARAMETERS.clique_vertices])

    def violated(self, point: Vector) -> Cuts:
        """Return cuts of the cheapest classes that have any."""
        cuts = Cuts.join([self._cliques(point), self._neighbourhood_cuts(point)])
        cuts = cuts.violated(point, _LEAST_VIOLATION)
        return cuts if len(cuts) else self._odd_cycles(point).violated(point, _LEAST_VIOLATION)

    def _cliques(self, point: Vector) -> Cuts:
        from projcut.families.stable_sets.heuristics import greedy_cliques

        check_clock()
        table = greedy_cliques(self._joined, point, self._size)
        numbers = {bits.tobytes(): k for k, bits in enumerate(np.packbits(table, axis=1))}
        table = table[[numbers[key] for key in sorted(numbers)]]
        return Cuts.of(Sparse.of_dense(table), np.ones(len(table)))

    def _neighbourhood_cuts(self, point: Vector) -> Cuts:
        from projcut.families.stable_sets.heuristics import neighbourhood_cuts

        if not self._neighbourhoods:
            return NO_CUTS
        table = neighbourhood_cuts(*self._graph.arrays, self._joined, point)
        return Cuts.of(Sparse.of_dense(table), np.zeros(len(table)))

    def _odd_cycles(self, point: Vector) -> Cuts:
        """An odd cycle is a path from a vertex to its twin, where each edge changes sides."""
        count, edges = len(point), self._graph.neighbours
        lengths = np.maximum(1 - point[edges.row] - point[edges.index], 0.0) + 1e-9
        half = edges.with_values(lengths).to_matrix(count)
        starts = np.argsort(np.abs(point - 0.5), kind="stable")[: PARAMETERS.cycle_starts]
        doubled = sparse.csr_matrix(sparse.block_array([[None, half], [half, None]]).tocoo())
        distance, before = dijkstra(doubled, indices=starts, return_predecessors=True, limit=1.0)
        walks = []
        for k in np.flatnonzero(distance[np.arange(len(starts)), starts + count] < 1):
            walk, v = np.zeros(count), starts[k] + count
            while v != starts[k]:
                walk[v % count] += 1
                v = before[k, v]
            walks.append(walk)
        table = np.unique(np.reshape(walks, (-1, count)), axis=0)
        return Cuts.of(Sparse.of_dense(table), (table.sum(axis=1) - 1) / 2)
