"""A user's graph, checked and numbered."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import coo_array

from projcut.core.arrays import Indices, Objects, Sparse, objects
from projcut.core.errors import FamilyError
from projcut.core.symbols import keyed, members
from projcut.families.sizes import STABLE_SET_VERTICES, require_at_most


@dataclass(frozen=True)
class Graph:
    vertices: Objects  # what the user calls them
    neighbours: Sparse

    @classmethod
    def read(cls, name: str, variables: Any, edges: Any) -> Graph:
        vertices = [vertex for vertex, _ in keyed(variables)]
        if len(vertices) != len(members(variables)):
            raise FamilyError(f"{name!r} got nested variables. Give one variable for each vertex.")
        advice = "Solve the graph's connected components one by one."
        require_at_most(name, len(vertices), STABLE_SET_VERTICES, "vertices", advice)
        numbers = {vertex: i for i, vertex in enumerate(vertices)}
        ends = []
        for edge in edges.edges() if hasattr(edges, "edges") else edges:
            try:
                first, second = edge
                ends.append((numbers[first], numbers[second]))
            except KeyError as error:
                raise FamilyError(
                    f"{name!r} has the edge {edge!r}, but no variable for the vertex "
                    f"{error.args[0]!r}. A list of variables stands for the vertices 0 to n - 1; "
                    "use a dict for other names."
                ) from None
            except (TypeError, ValueError):
                raise FamilyError(
                    f"{name!r} has the edge {edge!r}. Give pairs of vertices."
                ) from None
            if ends[-1][0] == ends[-1][1]:
                raise FamilyError(
                    f"{name!r} has a self-loop at the vertex {first!r}, which no colouring "
                    "allows. Remove that edge."
                )
        tails, heads = np.array(ends, dtype=np.int64).reshape(-1, 2).T
        half = coo_array((np.ones(len(ends)), (tails, heads)), shape=(len(vertices),) * 2)
        return cls(objects(vertices), Sparse.of(half + half.T))

    def __len__(self) -> int:
        return len(self.vertices)

    @property
    def arrays(self) -> tuple[Indices, Indices]:
        return self.neighbours.start, self.neighbours.index

    @property
    def density(self) -> float:
        return len(self.neighbours.index) / max(1, len(self) * (len(self) - 1))

    @cached_property
    def cliques(self) -> Sparse:
        """Maximal cliques that together cover every edge."""
        from projcut.families.stable_sets.heuristics import edge_covering_cliques

        start, index = edge_covering_cliques(*self.arrays)
        return Sparse(start, index, np.ones(len(index)))
