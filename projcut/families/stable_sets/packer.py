"""Finds heavy stable sets: by local search, and then exactly."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from projcut.core.arrays import Indices, Mask, Sparse, Vector, objects
from projcut.families.packing import MARGIN, NO_PACKS, Packer, Packs, Request
from projcut.families.stable_sets.enumeration import maximal_sets
from projcut.families.stable_sets.graph import Graph
from projcut.families.stable_sets.parameters import PARAMETERS
from projcut.runtime.clock import Clock
from projcut.solvers import heaviest_packing


class _Task(NamedTuple):
    """What may join the forced vertices, and the weight that it has to bring."""

    weights: Vector
    allowed: Mask
    forced: Mask
    goal: float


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

    def confirmed(self, contents: Sparse) -> tuple[Indices, Packs]:
        count = len(self.graph)
        sets = contents.with_values(np.ones(len(contents.value))).to_matrix(count)
        inner_edges = (sets @ self.graph.neighbours.to_matrix(count)).multiply(sets).sum(axis=1)
        kept = np.flatnonzero(inner_edges == 0)
        return kept, self._packs(sets[kept].toarray() > 0, np.ones(count, dtype=bool))

    def good(self, request: Request) -> Packs:
        from projcut.families.stable_sets.heuristics import local_search

        if (task := self._task(request)) is None:
            return NO_PACKS
        starts = max(10, min(len(task.weights) // 4, PARAMETERS.most_runs))
        work = 0.0
        for moves in PARAMETERS.tabu_moves:
            sets = local_search(*self.graph.arrays, task.weights, starts, moves)
            totals = np.einsum("sv,v->s", sets, task.weights)
            work += starts * (moves + 10) * len(task.weights) * PARAMETERS.visit_work
            if request.brief or (totals > task.goal + 1e-5).sum() >= 3:
                break
        if not request.brief:
            sets = sets[(totals > task.goal) | (np.arange(len(sets)) == totals.argmax())]
        return replace(self._packs((sets & task.allowed) | task.forced, task.allowed), work=work)

    def best(self, request: Request) -> Packs:
        if (task := self._task(request)) is None:
            return NO_PACKS
        sets, bound, nodes = self._heaviest(task.weights, max(task.goal, 0.0), request.clock)
        packs = self._packs((sets & task.allowed) | task.forced, task.allowed)
        gain = float(request.values[task.forced].sum()) - request.rate
        work = (nodes + 1000) * len(self.graph) * PARAMETERS.node_work
        return replace(packs, upper_bound=bound * request.unit + gain, work=work)

    def enumerate_columns(self, request: Request, most: int, maximal: bool) -> Packs | None:
        if (task := self._task(replace(request, values=np.maximum(request.values, 0.0)))) is None:
            return NO_PACKS
        if not maximal:
            return None
        sets = maximal_sets(self.graph, task.weights, task.allowed, task.goal, most)
        return None if sets is None else self._packs(sets | task.forced, task.allowed)

    def covers(self, clock: Clock, done: Callable[[], bool]) -> Iterator[Packs]:
        from projcut.families.stable_sets.colouring import colourings

        for colours in colourings(self.graph, clock, done):
            classes = colours == np.unique(colours)[:, None]
            yield self._packs(classes, np.zeros(len(colours), dtype=bool))

    def _heaviest(self, weights: Vector, goal: float, clock: Clock) -> tuple[Mask, float, int]:
        """Return sets heavier than `goal`, the heaviest among them, a bound on all weights, and
        the number of nodes."""
        from projcut.families.stable_sets.branching import BitsetSearch

        search = BitsetSearch(self.graph, weights, goal, MARGIN)
        while not search.advance(PARAMETERS.nodes):
            clock.check()
            if search.nodes >= PARAMETERS.sparse_nodes and self._has_poor_covers:
                chosen, bound = heaviest_packing(self.graph.cliques, weights, clock)
                found, bound = chosen[None, :], max(bound, search.record)
                return np.vstack([search.sets(), found]), bound, search.nodes
        return search.sets(), search.record + MARGIN, search.nodes

    @property
    def _has_poor_covers(self) -> bool:
        """Covers by cliques give poor bounds on a sparse graph, and on one without triangles. A
        solver's reductions and LPs do better there."""
        if self.graph.density <= PARAMETERS.sparse_share:
            return True
        return self.graph.density <= 1 / 2 and self.graph.cliques.lengths.max() <= 2

    def _task(self, request: Request) -> _Task | None:
        """Return None if no stable set is within the request's bounds."""
        allowed, forced = request.values >= 0, np.zeros(len(self.graph), dtype=bool)
        if not request.costs[0] <= 1 <= request.costs[1]:
            return None
        if request.caps is not None:
            allowed &= request.caps > 0
        if request.least is not None:
            forced = request.least > 0
            near = self.graph.neighbours.take(np.flatnonzero(forced)).index
            if request.least.max() > 1 or forced[near].any():
                return None
            allowed[near] = allowed[forced] = False
        weights = np.where(allowed, request.values, 0.0) / request.unit
        goal = request.goal + request.rate - float(request.values[forced].sum())
        return _Task(weights, allowed, forced, goal / request.unit)

    def _packs(self, sets: NDArray[np.bool_], allowed: Mask) -> Packs:
        from projcut.families.stable_sets.heuristics import make_maximal

        make_maximal(*self.graph.arrays, sets, allowed)
        contents = Sparse.of_dense(sets)
        tags = objects([tuple(self.graph.vertices[chosen]) for chosen in sets])
        return Packs(contents, np.ones(len(sets)), tags)
