"""The two families of stable sets."""

from __future__ import annotations

from typing import Any

from projcut.families.packing import PackingColumns, PackingRows
from projcut.families.stable_sets.graph import Graph
from projcut.families.stable_sets.packer import StablePacker


class StableSets(PackingRows):
    """For each stable set: its vertices' variables sum to at most 1. This is colouring's dual.

    Parameters
    ----------
    variables
        A mapping from vertex to variable. A list means the vertices 0 to n - 1.
    edges
        Pairs of vertices, or a NetworkX graph. A cut's `tag` is its tuple of vertices.

    Examples
    --------
    >>> import projcut
    >>> cycle = [(v, (v + 1) % 5) for v in range(5)]
    >>> problem = projcut.Problem([1] * 5, maximize=True)
    >>> projcut.solve(problem, StableSets(range(5), cycle)).objective
    2.5
    """

    def __init__(self, variables: Any, edges: Any) -> None:
        super().__init__(variables)
        self._packer = StablePacker(Graph.read(self._name, variables, edges))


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

    def __init__(self, covered: Any, colors: Any, edges: Any) -> None:
        super().__init__(covered, colors)
        self._packer = StablePacker(Graph.read(self._name, covered, edges))
