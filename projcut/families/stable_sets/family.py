"""The two families of stable sets."""

from __future__ import annotations

from typing import Any

import numpy as np

from projcut.contracts.reduction import Context, Reduction, name_of
from projcut.core.errors import FamilyError
from projcut.core.powers import power_below
from projcut.core.standard_form import Program
from projcut.families.arguments import Argument, Gathered
from projcut.families.packing import PackingColumns, PackingRows
from projcut.families.sizes import TABLE_NODES, require_at_most
from projcut.families.stable_sets.graph import Graph
from projcut.families.stable_sets.packer import StablePacker
from projcut.families.stable_sets.relaxed import RelaxedOracle

_NOTE = (
    "Relaxed stable sets demand more than true ones, so the objective is a bound on the true "
    "model's optimum, and not that optimum."
)


class StableSets(PackingRows):
    """For each stable set: its vertices' variables sum to at most 1. This is colouring's dual.

    Parameters
    ----------
    variables
        A mapping from vertex to variable. A list means the vertices 0 to n - 1.
    edges
        Pairs of vertices, or a NetworkX graph. A cut's `tag` is its tuple of vertices.
    relaxed
        If True, an LP over reinforced relaxed stable sets replaces the exact search. That reaches
        large sparse graphs, but demands more than the true family. So the objective is only a
        bound on the true optimum, and the status is at best ``"feasible"``.
    clique_size
        With `relaxed`, the most vertices in a reinforcing clique. None means no limit.

    Examples
    --------
    >>> import projcut
    >>> cycle = [(v, (v + 1) % 5) for v in range(5)]
    >>> problem = projcut.Problem([1] * 5, maximize=True)
    >>> projcut.solve(problem, StableSets(range(5), cycle)).objective
    2.5
    """

    edges = Argument()

    def __init__(
        self, variables: Any, edges: Any, *, relaxed: bool = False, clique_size: int | None = None
    ) -> None:
        super().__init__(variables)
        self.edges, self.relaxed, self.clique_size = edges, relaxed, clique_size
        self._packer = self._read_packer()

    def _read_packer(self) -> StablePacker:
        relaxed, clique_size = self.relaxed, self.clique_size
        is_size = isinstance(clique_size, int) and clique_size > 1
        if clique_size is not None and not (relaxed and is_size):
            raise FamilyError(
                f"{name_of(self)!r} has clique_size={clique_size!r}. It needs relaxed=True, and a "
                "whole number from 2."
            )
        graph = Graph.read(name_of(self), self.variables.source, self.edges)
        if relaxed:
            advice = "Leave relaxed out, or use a subgraph."
            require_at_most(name_of(self), len(graph), TABLE_NODES, "vertices", advice)
        return StablePacker(graph)

    def reduce(self, program: Program, context: Context) -> Reduction:
        if not self.relaxed or not len(numbers := context.variables_of(self)):
            return super().reduce(program, context)
        demands, signed = -context.original.cost[numbers], bool(np.any(program.lower[numbers] < 0))
        demands = demands / power_below(float(demands.max()))
        size = self.clique_size or len(numbers)
        oracle = RelaxedOracle(self._read_packer(), size, demands, signed, context)
        return Reduction(program, [(oracle, numbers)], note=_NOTE, restricts=True)


class StableSetColumns(PackingColumns):
    """`covered` and `colors` are the totals of a number of stable sets.

    Parameters
    ----------
    covered
        A mapping from vertex to the variable that counts its colours; a list means the vertices
        0 to n - 1. If the variables are integer, the result is a true colouring.
    colors
        The variable for the number of stable sets.
    edges
        Pairs of vertices, or a NetworkX graph. A column's `tag` is its tuple of vertices.

    Examples
    --------
    >>> import projcut
    >>> cycle = [(v, (v + 1) % 5) for v in range(5)]
    >>> problem = projcut.Problem([0] * 5 + [1], lower=[1] * 5 + [0], integer=True)
    >>> projcut.solve(problem, StableSetColumns(range(5), 5, cycle)).objective
    3.0
    """

    covered, colors, edges = Argument(), Argument(), Argument()
    variables: Any = Gathered(lambda family: [family.covered, family.colors])

    def __init__(self, covered: Any, colors: Any, edges: Any) -> None:
        self.covered, self.colors, self.edges = covered, colors, edges
        self._packer = self._read_packer()

    def _read_packer(self) -> StablePacker:
        self._require_one(self.colors)
        return StablePacker(Graph.read(name_of(self), self.covered, self.edges))
