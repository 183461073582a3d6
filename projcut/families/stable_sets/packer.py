"""Finds heavy stable sets: by local search, and then exactly."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from projcut.core.arrays import Mask, Sparse, Vector, objects
from projcut.families.packing import MARGIN, Packer, Packs, Request
from projcut.families.stable_sets.graph import Graph
from projcut.families.stable_sets.integer_program import heaviest_by_solver
from projcut.runtime.clock import Clock

_EFFORTS = (30, 400)  # moves from each start; the second only if the first finds little
_NODES = 20_000  # between looks at the clock
_SPARSE = 0.04  # the density below which a solver may take over,
_SPARSE_NODES = 200_000  # after this many nodes


class StablePacker(Packer):
    cost_step = 1.0

    def __init__(self, graph: Graph) -> None:
        self.graph = graph

    def starts(self) -> Packs:
        from projcut.families.stable_sets.heuristics import greedy_colours

        colours = greedy_colours(*self.graph.arrays)
        classes = colours == np.arange(colours.max(initial=-1) + 1)[:, None]
        return self._packs(classes, np.ones(len(colours), dtype=bool))

    def safe_values(self) -> Vector:
        """No stable set has more vertices than a cover by cliques has cliques."""
        from projcut.families.stable_sets.heuristics import clique_partition

        parts = clique_partition(*self.graph.arrays)
        return np.full(len(parts), 1 / (parts.max(initial=0) + 1))

    def good(self, request: Request) -> Packs:
        from projcut.families.stable_sets.heuristics import local_search

        weights, allowed, goal = self._weights(request)
        starts = max(10, min(len(weights) // 4, 60))
        for moves in _EFFORTS:
            sets = local_search(*self.graph.arrays, weights, starts, moves)
            totals = np.einsum("sv,v->s", sets, weights)
            if (totals > goal + 1e-5).sum() >= 3:
                break
        keep = (totals > goal) | (np.arange(len(sets)) == totals.argmax())
        return self._packs(sets[keep], allowed)

    def best(self, request: Request) -> Packs:
        weights, allowed, goal = self._weights(request)
        sets, ceiling = self._heaviest(weights, max(goal, 0.0), request.clock)
        return replace(self._packs(sets, allowed), ceiling=ceiling * request.unit - request.rate)

    def _heaviest(self, weights: Vector, goal: float, clock: Clock) -> tuple[Mask, float]:
        """Return sets heavier than `goal`, the heaviest among them, and a bound on all weights."""
        from projcut.families.stable_sets.branching import BitsetSearch

        search, nodes = BitsetSearch(self.graph, weights, goal, MARGIN), 0
        while not search.advance(_NODES):
            clock.check()
            nodes += _NODES
            if nodes >= _SPARSE_NODES and self.graph.density <= _SPARSE:
                # Clique covers bound sparse graphs poorly; a solver's reductions and LPs do better.
                found, ceiling = heaviest_by_solver(self.graph, weights, search.record, clock)
                return np.vstack([search.sets(), found]), ceiling
        return search.sets(), search.record + MARGIN

    def _weights(self, request: Request) -> tuple[Vector, Mask, float]:
        allowed = request.values >= 0
        if request.caps is not None:
            allowed &= request.caps > 0
        weights = np.where(allowed, request.values, 0.0) / request.unit
        return weights, allowed, (request.goal + request.rate) / request.unit

    def _packs(self, sets: NDArray[np.bool_], allowed: Mask) -> Packs:
        from projcut.families.stable_sets.heuristics import make_maximal

        make_maximal(*self.graph.arrays, sets, allowed)
        contents = Sparse.of_dense(sets)
        tags = objects([tuple(self.graph.vertices[chosen]) for chosen in sets])
        return Packs(contents, np.ones(len(sets)), tags)
