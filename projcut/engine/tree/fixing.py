"""Narrows a node's bounds: by its rows, and by what it costs to move a variable."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from projcut.core.arrays import Indices, Vector
from projcut.core.standard_form import Program
from projcut.core.tolerances import FEASIBILITY, ROUNDING, negligible
from projcut.engine.columns.space import DualSpace
from projcut.engine.tree.node import Node
from projcut.numerics.tightening import implied_bounds


def root_of(space: DualSpace) -> Node:
    """Return the node with the model's bounds, and those that single blocks keep themselves."""
    program = space.program.with_integral_bounds()
    lower, upper = program.lower.copy(), program.upper.copy()
    for pricer in space.pricers:
        if pricer.is_block and pricer.is_single:
            mine, block = pricer.variables, pricer.block
            lower[mine] = np.maximum(lower[mine], block.lower)
            upper[mine] = np.minimum(upper[mine], block.upper)
    return Node(lower, upper)


def propagated(node: Node, space: DualSpace) -> Node:
    """Return the node with the integer bounds that the master's rows imply, where they help."""
    program = replace(space.program, lower=node.lower, upper=node.upper)
    useful = program.integer.copy()
    for pricer in space.pricers:
        useful[pricer.variables] &= pricer.takes_bounds
    if not useful.any():
        return node
    lower, upper = np.where(useful, implied_bounds(program), (node.lower, node.upper))
    return replace(node, lower=lower, upper=upper)


class Penalties:
    """The least rise of a node's bound if an integer variable leaves its lower bound (`rise`) or
    its upper bound (`fall`). They serve Lagrangian reduced-cost fixing."""

    def __init__(self, space: DualSpace, node: Node, point: Vector, bound: float) -> None:
        self._node, self.bound, width = node, bound, len(node.lower)
        rise, fall = np.zeros((2, space.program.width))
        owner = np.arange(space.program.width)  # variables of one owner cannot add their penalties
        costs = space.reduced_costs(point, 1.0) * space.program.integer[space.kept]
        # The bound counts on the master's own limits, which the node's may exceed.
        is_same = np.equal(space.kept_bounds, (node.lower[space.kept], node.upper[space.kept]))
        rise[space.kept], fall[space.kept] = np.where(is_same, np.maximum([costs, -costs], 0.0), 0)
        for f, prices in enumerate(space.prices(point, 1.0)):
            pricer = space.pricers[f]
            owner[pricer.variables] = -1 - f
            if pricer.is_single and (least := pricer.prices_off_bounds(prices)) is not None:
                extra = np.maximum(least - point[space.slots + f], 0.0)
                rise[pricer.variables], fall[pricer.variables] = extra
        self.rise = rise[:width] + _implied_penalties(space.program, node, fall, owner)
        self.fall = fall[:width]

    def fixed(self, node: Node, cutoff: float) -> Node:
        """Return `node` without the values that no solution up to `cutoff` has."""
        room, own = cutoff - self.bound + negligible(cutoff, 0.0), self._node
        at_lower = (self.rise > room) & (own.lower > -np.inf)
        at_upper = (self.fall > room) & (own.upper < np.inf)
        upper = np.where(at_lower, np.minimum(node.upper, own.lower), node.upper)
        lower = np.where(at_upper, np.maximum(node.lower, own.upper), node.lower)
        return replace(node, lower=lower, upper=upper)


def _implied_penalties(program: Program, node: Node, fall: Vector, owner: Indices) -> Vector:
    """In a set-packing row, raising one variable incurs the `fall` of all the others."""
    rows, width = program.rows, len(node.lower)
    binary = np.pad((node.lower >= 0) & (node.upper <= 1), (0, program.width - width))
    binary &= program.integer
    size = rows.reduce(np.maximum, rows.value)
    alike = rows.reduce(np.logical_and, binary[rows.index] & (rows.value == size[rows.row]))
    allows_one = (size > 0) & (program.row_upper < 2 * size * (1 - FEASIBILITY))
    rows = rows.take(np.flatnonzero(alike & allows_one))
    pairs = rows.row * (2 * program.width + 1) + owner[rows.index] + program.width
    apart = np.ones(len(rows), dtype=bool)
    unique, counts = np.unique(pairs, return_counts=True)
    apart[unique[counts > 1] // (2 * program.width + 1)] = False
    # A variable that is fixed at zero has nowhere to fall.
    free = np.pad(node.upper > 0, (0, program.width - width))
    falls = np.minimum(np.where(free, fall, 0.0), 1e30)[rows.index] * apart[rows.row]
    total, extra = rows.reduce(np.add, falls)[rows.row], np.zeros(program.width)
    np.maximum.at(extra, rows.index, (total - falls) - ROUNDING * total)
    return extra[:width]
