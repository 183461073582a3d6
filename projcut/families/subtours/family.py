"""Finds the sets of nodes that hold too many edges."""

from __future__ import annotations

from copy import copy
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from projcut.contracts.hooks import Exhaustive, Guessing, Reshaping
from projcut.contracts.reduction import Context, Reduction, name_of
from projcut.contracts.separation import ConstraintFamily
from projcut.core.arrays import Mask, Sparse, Vector, objects
from projcut.core.cut import NO_CUTS, Cuts
from projcut.core.errors import FamilyError
from projcut.core.standard_form import Program
from projcut.core.symbols import keyed, members
from projcut.families.arguments import Argument, Gathered
from projcut.families.sizes import TABLE_NODES, require_at_most
from projcut.families.subtours.greedy import greedy_tour


class Subtours(ConstraintFamily, Reshaping, Exhaustive, Guessing):
    """No cycle may leave out a node: the edges within a proper subset S sum to at most len(S) - 1.

    The degree constraints belong in the model.

    Parameters
    ----------
    edge_variables
        A mapping from (i, j) to a nonnegative variable. The nodes are those that its keys name.
    directed
        Whether (i, j) and (j, i) are different arcs. If not, give each edge one variable.

    Examples
    --------
    >>> edges = {(0, 1): 0, (1, 2): 1, (0, 2): 2, (2, 3): 3}
    >>> list(Subtours(edges).separate(np.array([1.0, 1.0, 1.0, 0.0])))
    [Cut(1 x[0] + 1 x[1] + 1 x[2] <= 2, tag=(0, 1, 2))]
    """

    edge_variables = Argument()
    variables: Any = Gathered(lambda family: list(family._edges().values()))

    def __init__(self, edge_variables: Any, directed: bool = False) -> None:
        self.edge_variables, self.directed = edge_variables, directed
        self._read_graph()

    def _edges(self) -> dict[Any, Any]:
        pairs, directed, edges = keyed(self.edge_variables), self.directed, dict[Any, Any]()
        given = [variable for _, variable in pairs]
        is_flat = list(map(id, members(given))) == list(map(id, given))
        for key, variable in pairs:
            is_single = is_flat or len(members(variable)) == 1
            if not (isinstance(key, tuple) and len(key) == 2 and is_single):
                raise FamilyError(
                    f"'Subtours' got the key {key!r}. Give a mapping from (i, j) to one variable."
                )
            twin = None if directed else edges.get(key[::-1])
            if twin is None:
                edges[key] = variable
            elif twin is not variable and str(twin) != str(variable):
                raise FamilyError(
                    f"'Subtours' has different variables for {key!r} and {key[::-1]!r}. "
                    "Pass directed=True, or give each edge one variable."
                )
        return edges

    def _read_graph(self) -> None:
        edges, numbers = self._edges(), dict[Any, int]()
        ends = [numbers.setdefault(node, len(numbers)) for key in edges for node in key]
        advice = "Write a family that separates on the sparse graph."
        require_at_most(name_of(self), len(numbers), TABLE_NODES, "nodes", advice)
        self._nodes = objects(list(numbers))
        self._tails, self._heads = np.array(ends, dtype=np.int64).reshape(-1, 2).T
        self._cost: Vector = np.zeros(len(edges))

    def separate(self, x: Vector) -> Cuts:
        if len(self._nodes) < 2:
            return NO_CUTS
        used = np.flatnonzero(x > 0)
        tails, heads = self._tails[used], self._heads[used]
        sets = np.unique(self._candidate_sets(tails, heads, x[used]), axis=0)
        sizes = sets.sum(axis=1)
        inside = np.einsum("se,e->s", sets[:, tails] & sets[:, heads], x[used])
        sets = sets[(inside > sizes - 1 + 1e-9) & (sizes > 0) & (sizes < len(self._nodes))]
        within = [np.flatnonzero(nodes[self._tails] & nodes[self._heads]) for nodes in sets]
        rows = Sparse.of_lists(within, [np.ones(len(edges)) for edges in within])
        tags = objects([tuple(self._nodes[nodes]) for nodes in sets])
        return Cuts.of(rows, sets.sum(axis=1) - 1.0, tags=tags)

    def reduce(self, program: Program, context: Context) -> Reduction:
        oracle = copy(self)
        oracle.variables = self.variables
        oracle._read_graph()
        numbers = context.variables_of(oracle)
        oracle._cost = context.original.cost[numbers]
        return Reduction(program, [(oracle, numbers)])

    def guess(self, x: Vector) -> Vector | None:
        return greedy_tour(self._tails, self._heads, x, self._cost, self.directed)

    def _candidate_sets(self, tails: Any, heads: Any, values: Vector) -> Mask:
        """Return sets among which is a violated one, if there is any."""
        from projcut.families.subtours.kernels import crowded_sets, light_cuts

        count = len(self._nodes)
        support = coo_array((values, (tails, heads)), shape=(count, count))
        parts, part = connected_components(support, directed=False)
        components: Mask = part == np.arange(parts)[:, None]
        loops = np.arange(count) == tails[(tails == heads) & (values > 1e-6)][:, None]
        edges = np.bincount(part[tails], values, minlength=parts)
        has_subtour = parts > 1 and np.any(edges > np.bincount(part) - 1 + 1e-4)
        if len(loops) or has_subtour:
            return np.vstack([components, loops])
        weights = (support + support.T).toarray()
        if np.abs(weights.sum(axis=1) - 2).max() > 1e-6:
            return crowded_sets(weights)
        # With all degrees 2, a set is violated when its cut is below 2, and so is the other side.
        sets = light_cuts(weights, 2 - 2e-8)
        return np.asarray(sets ^ (2 * sets.sum(axis=1) > count)[:, None])
