"""Cuts long and narrow parts of a matrix into pieces, by taking out few variables.

Rows and variables are the nodes of a graph. A breadth-first search from one end orders a part along
its length, and a maximum flow finds the smallest vertex separator near each place for a cut. See
George and Liu, *An automatic nested dissection algorithm for irregular finite element problems*.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from projcut.core.arrays import Indices, Mask, Matrix, Sparse
from projcut.numerics.components import labels_of

# How far a separator may move to either side: a share of a piece, and at most so many levels.
_WINDOW, _LEVELS = 1 / 6, 100


class Chains:
    """The connected parts of some rows, with each node's distance from one end of its part.

    The rows come first among the nodes, as in `labels_of`.
    """

    def __init__(self, rows: Sparse, width: int) -> None:
        self._rows, self._height = rows, len(rows)
        self.parts = labels_of(rows, width)
        self.sizes = np.bincount(self.parts[: len(rows)], rows.lengths, self.parts.max() + 1)
        both = Sparse.stack([rows.shifted(len(rows)), rows.transposed(width)])
        nodes = np.flatnonzero(both.lengths[len(rows) :]) + len(rows)  # the variables in use
        self._levels = np.zeros(len(both), dtype=np.int64)
        for _ in range(2):  # the node farthest from any other is at an end
            ordered = nodes[self._levels[nodes].argsort(kind="stable")]
            ends = np.full(len(self.sizes), -1)
            ends[self.parts[ordered]] = ordered
            self._levels = _distances(both, ends[ends >= 0])
        self.lengths = np.zeros(len(self.sizes), dtype=np.int64)
        np.maximum.at(self.lengths, self.parts, self._levels)
        # The levels of all parts in one line. A variable is at an even level of its part.
        firsts = np.cumsum(self.lengths + 1) - self.lengths - 1
        self._places = firsts[self.parts] + self._levels
        self._firsts = firsts

    def separators(self, pieces: Indices) -> Mask:
        """Return variables without which each part falls into that many pieces of like size."""
        rows, height, places = self._rows, self._height, self._places
        filled = np.cumsum(np.bincount(places[:height], rows.lengths, places.max() + 1))
        parts = np.arange(len(pieces)).repeat(pieces - 1)
        ranks = 1 + np.arange(len(parts)) - (np.cumsum(pieces - 1) - pieces + 1)[parts]
        step = (self.sizes / pieces)[parts]
        middles = (np.cumsum(self.sizes) - self.sizes)[parts] + ranks * step
        centres = filled.searchsorted(middles)
        starts = np.maximum(filled.searchsorted(middles - _WINDOW * step), centres - _LEVELS)
        ends = np.minimum(filled.searchsorted(middles + _WINDOW * step), centres + _LEVELS)
        # A window begins and ends with a level of rows, and meets no other.
        starts -= 1 - (starts - self._firsts[parts]) % 2
        ends = np.maximum(ends - 1 + (ends - self._firsts[parts]) % 2, starts + 2)
        fits = (starts > np.append(-1, ends[:-1])) & (ends < (self._firsts + self.lengths)[parts])
        return _least_separator(rows, places, starts[fits], ends[fits])


def _distances(graph: Sparse, roots: Indices) -> Indices:
    """Return each node's distance from the nearest root, or zero if it has none."""
    count = len(graph)
    start, index = np.append(graph.start, graph.start[-1] + len(roots)), [graph.index, roots]
    links = csr_array((np.ones(start[-1]), np.concatenate(index), start), (count + 1, count + 1))
    order, parents = breadth_first_order(links, count)
    positions = np.zeros(count + 1, dtype=np.int64)
    positions[order] = np.arange(len(order))
    # The children of the nodes up to some position end at that position's entry here.
    reach = 1 + np.cumsum(np.bincount(positions[parents[order[1:]]], minlength=len(order)))
    ends = [1]
    while ends[-1] < len(order):
        ends.append(int(reach[ends[-1] - 1]))
    levels = np.zeros(count, dtype=np.int64)
    levels[order[1:]] = np.arange(len(ends) - 1).repeat(np.diff(ends))
    return levels


def _least_separator(rows: Sparse, places: Indices, starts: Indices, ends: Indices) -> Mask:
    """Return the fewest variables that part the first level of each window from its last."""
    height, count = len(rows), len(places)
    if not len(starts):
        return np.zeros(count - height, dtype=bool)
    windows = starts.searchsorted(places, side="right") - 1
    is_inside = (windows >= 0) & (places <= ends[windows])
    # A variable is an arc of capacity 1, from the node that is entered to the one that is left.
    variables = np.flatnonzero(is_inside[height:])
    source = 2 * count - height
    entered = np.where(places == starts[windows], source, np.arange(count))
    entered[places == ends[windows]] = source + 1
    kept = is_inside[rows.row] & is_inside[height + rows.index]
    own, j = entered[rows.row[kept]], rows.index[kept]
    tails = np.concatenate([height + variables, own, count + j])
    heads = np.concatenate([count + variables, height + j, own])
    capacities = np.ones(len(tails), dtype=np.int32)
    capacities[len(variables) :] = 2**10
    nodes, numbers = np.unique(
        np.concatenate([[source, source + 1], tails, heads]), return_inverse=True
    )
    arcs = tuple(numbers[2:].reshape(2, -1).astype(np.int32))
    network: Matrix = csr_array((capacities, arcs), (len(nodes), len(nodes)))
    residual = network - maximum_flow(network, int(numbers[0]), int(numbers[1])).flow
    residual.eliminate_zeros()
    is_reached = np.zeros(source + 2, dtype=bool)
    is_reached[nodes[breadth_first_order(residual, numbers[0], return_predecessors=False)]] = True
    return is_reached[height:count] & ~is_reached[count:source]
