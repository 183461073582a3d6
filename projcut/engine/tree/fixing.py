"""Narrows a node's bounds: by its rows, and by what it costs to move a variable."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from projcut.core.arrays import Indices, Vector
from projcut.core.standard_form import Program
from projcut.core.tolerances import FEASIBILITY, INTEGER_TOLERANCE, ROUNDING, negligible
from projcut.engine.columns.space import DualSpace
from projcut.engine.tree.node import Node, Relaxation
from projcut.numerics.tightening import implied_bounds


def root_of(space: DualSpace) -> Node:
    """Return the node with the model's bounds, and those that single blocks keep themselves."""
    program = space.program.with_integral_bounds()
    lower, upper = program.lower.copy(), program.upper.copy()
    for pricer in space.pricers:
        if pricer.is_block and pricer.is_single and pricer.outline is not None:
            mine, block = pricer.variables, pricer.outline.sums
            lower[mine], upper[mine] = (
                np.maximum(lower[mine], block.lower),
                np.minimum(upper[mine], block.upper),
            )
    return Node(lower, upper)


def propagated(node: Node, space: DualSpace) -> Node:
    """Return the node with the integer bounds that the master's rows imply, where they help."""
    program = replace(space.program, lower=node.lower, upper=node.upper)
    useful = program.integer.copy()
    for pricer in space.pricers:
        useful[pricer.variables] &= pricer.is_single and pricer.can_be_narrowed
    if not useful.any():
        return node
    lower, upper = implied_bounds(program)
    return replace(
        node, lower=np.where(useful, lower, node.lower), upper=np.where(useful, upper, node.upper)
    )


class Penalties:
    """The least rise of a node's bound, if an integer variable leaves one of its bounds."""

    def __init__(self, space: DualSpace, node: Node, point: Vector, bound: float) -> None:
        self._node, self.bound, width = node, bound, len(node.lower)
        rise, fall = np.zeros((2, space.program.width))
        owner = np.arange(space.program.width)  # variables of one owner cannot add their penalties
        costs = space.reduced_costs(point, 1.0) * space.program.integer[space.kept]
        # The bound counts on the master's own limits, which the node's may exceed.
        rise[space.kept] = np.maximum(costs, 0.0) * (space.kept_bounds[0] == node.lower[space.kept])
        fall[space.kept] = np.maximum(-costs, 0.0) * (
            space.kept_bounds[1] == node.upper[space.kept]
        )
        for f, (pricer, prices) in enumerate(
            zip(space.pricers, space.prices(point, 1.0), strict=True)
        ):
            owner[pricer.variables] = -1 - f
            if pricer.is_single and (least := pricer.prices_off_bounds(prices)) is not None:
                rise[pricer.variables], fall[pricer.variables] = np.maximum(
                    least - point[space.slots + f], 0.0
                )
        self.rise = rise[:width] + _for_the_rest(space.program, node, fall, owner)
        self.fall = fall[:width]

    def fixed(self, node: Node, cutoff: float) -> Node:
        """Return `node` without the values that no plan up to `cutoff` has."""
        room, own = cutoff - self.bound + negligible(cutoff, 0.0), self._node
        upper = np.where(
            (self.rise > room) & (own.lower > -np.inf),
            np.minimum(node.upper, own.lower),
            node.upper,
        )
        lower = np.where(
            (self.fall > room) & (own.upper < np.inf), np.maximum(node.lower, own.upper), node.lower
        )
        return replace(node, lower=lower, upper=upper)


def _for_the_rest(program: Program, node: Node, fall: Vector, owner: Indices) -> Vector:
    """In a row that allows one binary variable, taking one means leaving all others."""
    rows, width = program.rows, len(node.lower)
    binary = (
        np.pad((node.lower >= 0) & (node.upper <= 1), (0, program.width - width)) & program.integer
    )
    size = rows.reduce(np.maximum, rows.value)
    alike = rows.reduce(np.logical_and, binary[rows.index] & (rows.value == size[rows.row]))
    rows = rows.take(
        np.flatnonzero(alike & (size > 0) & (program.row_upper < 2 * size * (1 - FEASIBILITY)))
    )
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


def with_heaviest_column(relaxation: Relaxation, space: DualSpace) -> Node | None:
    """Return the node that fixes the whole columns, and the heaviest of the others."""
    node, combination = relaxation.node, relaxation.solution.combination
    assert combination is not None
    shapes, program = relaxation.in_base(combination.columns), space.program
    pricers = {pricer.number: pricer.variables for pricer in space.pricers}
    lower, upper = node.lower.copy(), node.upper.copy()
    for k in np.argsort(-combination.weights * space.counted(shapes), kind="stable")[
        : np.count_nonzero(combination.weights)
    ]:
        mine = pricers[int(shapes.owner[k])]
        if (lower < upper)[mine := mine[program.integer[mine]]].any():
            values = np.zeros(program.width)
            values[space.generated] = shapes.rows.take(np.array([k])).combine(
                np.ones(1), space.size
            )[: space.slots]
            lower[mine] = upper[mine] = np.clip(np.round(values[mine]), lower[mine], upper[mine])
            if combination.weights[k] < 1 - INTEGER_TOLERANCE:
                narrower = replace(node, lower=lower, upper=upper, depth=node.depth + 1)
                return propagated(replace(narrower, warm_start=relaxation.warm_start()), space)
    return None
