"""Moves a point that fails its rows narrowly to the nearest one that holds."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from projcut.core.arrays import Indices, Mask, Sparse, Vector
from projcut.core.powers import power_below
from projcut.core.standard_form import Program
from projcut.runtime.clock import Clock
from projcut.solvers import solve

_REACH = 1e-4  # the most that a variable may move, as a share of its size
_SMALL = 2000  # variables, which are mended all at once
_HUB = 32  # rows; a variable in more of them would draw in the whole model
_RINGS = (2, 4, 8, 16)


def mended(
    program: Program,  # with all rows that the point is known to need
    point: Vector,
    units: Vector,
    rooms: Sequence[Vector],  # how far each row may still be violated; the last must suffice
    clock: Clock,
) -> Vector | None:
    """Return the nearest point with the same integer values at which the rows hold."""
    rows = program.rows
    activity = rows.reduce(np.add, rows.value.astype(np.longdouble) * point[rows.index])
    below, above = (
        np.asarray(side - activity, dtype=np.float64)
        for side in (program.row_lower, program.row_upper)
    )
    size, need = np.maximum(np.abs(point), units), np.maximum(below, -above)
    # Moves are shares of their variables' sizes, magnified until the largest need is 1.
    weight = np.maximum(rows.reduce(np.add, np.abs(rows.value) * size[rows.index]), 1e-300)
    step = size * power_below(float((need / weight).max(initial=0.0)))
    moves = np.minimum([program.upper - point, point - program.lower], _REACH * size) / step
    dear = np.abs(program.cost) * size
    cost = 1 + 1e3 * dear / max(dear.max(initial=0.0), 1e-300)
    failing, scaled = need > rooms[-1], rows.scale_columns(step)
    for free, is_all in _regions(rows, failing, ~program.integer):
        touched = np.flatnonzero(failing | rows.reduce(np.logical_or, free[rows.index]))
        near, which = _both_ways(scaled.take(touched), free)
        start = Program.over(np.tile(cost[which], 2), 0.0, np.maximum(moves[:, which].ravel(), 0))
        for room in rooms if is_all else rooms[-1:]:
            sides = (below - room)[touched], (above + room)[touched]
            if (found := solve(start.with_rows(near, *sides), clock).point) is not None:
                moved = point.copy()
                moved[which] += step[which] * (found[: len(which)] - found[len(which) :])
                return program.clipped(moved)
    return None


def _regions(rows: Sparse, failing: Mask, movable: Mask) -> Iterator[tuple[Mask, bool]]:
    """Yield ever more variables around the failing rows, and whether they are all."""
    modest = movable & (np.bincount(rows.index, minlength=len(movable)) <= _HUB)
    free = np.zeros(len(movable), dtype=bool)
    for ring in range(1, _RINGS[-1] + 1) if movable.sum() > _SMALL else ():
        free[rows.index[failing[rows.row] & modest[rows.index]]] = True
        failing = failing | rows.reduce(np.logical_or, free[rows.index])
        if ring in _RINGS:
            yield free.copy(), False
    yield movable, True


def _both_ways(rows: Sparse, free: Mask) -> tuple[Sparse, Indices]:
    """Return the rows on a rise of each free variable and then on a fall, and those variables."""
    which = np.flatnonzero(free)
    rows = rows.keep(free[rows.index]).renumber(np.cumsum(free) - 1)
    return rows.extended(rows.row, rows.index + len(which), -rows.value), which
