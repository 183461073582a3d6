"""Measures how far a point violates rows, and moves it to the nearest point that satisfies them.

Both functions take `units`, the usual size of each variable, and `row_units`, the factor by which
each row is scaled from the one that the user wrote.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from projcut.core.arrays import Mask, Sparse, Vector
from projcut.core.parameters import Parameters
from projcut.core.powers import power_below
from projcut.core.standard_form import Program
from projcut.core.tolerances import EPSILON, GRAIN, own_sizes
from projcut.runtime.clock import Clock
from projcut.solvers.model import solve

_GRAIN = 2**10 * GRAIN  # coarser than the search's, so that noise which it let pass is no fault


@dataclass(frozen=True)
class RepairParameters(Parameters):
    attempts: int = 6  # a repair can leave rounding errors, or violate a further cut
    move_share: float = 1e-4  # of a variable's size; a longer move calls for a new search
    small: int = 2000  # variables, which one LP moves together in little time
    hub_rows: int = 32  # a variable in more rows would draw the entire model into a region
    rings: tuple[int, ...] = (2, 4, 8, 16)  # radii of the regions; doubling keeps the LPs few


REPAIR = RepairParameters()


def worst_violation(
    program: Program,
    point: Vector,
    units: Vector,
    row_units: Vector | float = 1.0,
    sides: Vector | None = None,
) -> tuple[float, int]:
    """Return the largest violation beyond rounding, as a share of its row's size, and that row."""
    activity = program.rows.dot(point)
    side = np.clip(activity, program.row_lower, program.row_upper)
    if not len(failing := np.flatnonzero(activity != side)):
        return 0.0, 0
    rows, row_units = program.rows.take(failing), np.broadcast_to(row_units, side.shape)[failing]
    excess = np.abs(activity - side)[failing] - _rounding(rows, point)
    side = side if sides is None else sides
    shares = excess / _sizes(rows, side[failing], point, units, row_units)
    worst = int(shares.argmax())
    return np.inf if np.isnan(shares[worst]) else max(float(shares[worst]), 0), int(failing[worst])


def repaired(
    program: Program,
    point: Vector,
    units: Vector,
    tolerance: float,
    clock: Clock,
    row_units: Vector | float = 1.0,
    reach: float = REPAIR.move_share,
) -> Vector | None:
    """Return the nearest point with the same integer values at which the rows hold: up to rounding
    or else within `tolerance`. No variable moves by more than `reach` times its size."""
    rows, lower, upper = program.rows, program.row_lower, program.row_upper
    activity = rows.reduce(np.add, rows.value.astype(np.longdouble) * point[rows.index])
    if not np.isfinite(activity).all():
        return None
    below, above = (np.asarray(side - activity, dtype=np.float64) for side in (lower, upper))
    side, strict = np.minimum(np.abs(lower), np.abs(upper)), _rounding(rows, point) / 4
    sizes = _sizes(rows, np.where(np.isinf(side), 0, side), point, units, row_units)
    loose = strict + tolerance / 2 * sizes
    size, need = np.maximum(np.abs(point), units), np.maximum(below, -above)
    # Moves are shares of their variables' sizes, magnified until the largest need is 1.
    weight = np.maximum(rows.reduce(np.add, np.abs(rows.value) * size[rows.index]), 1e-300)
    step = size * power_below(float((need / weight).max(initial=0.0)))
    moves = np.minimum([program.upper - point, point - program.lower], reach * size) / step
    expense = np.abs(program.cost) * size
    cost = 1 + 1e3 * expense / max(expense.max(initial=0.0), 1e-300)
    failing, scaled = need > loose, rows.scale_columns(step)
    movable = ~program.integer & (program.lower < program.upper)
    for free, is_all in _regions(rows, failing, movable):
        touched = np.flatnonzero(failing | rows.reduce(np.logical_or, free[rows.index]))
        near, which = scaled.take(touched), np.flatnonzero(free)
        # The LP has a rise of each free variable, and then a fall.
        near = near.keep(free[near.index]).renumber(np.cumsum(free) - 1)
        near = near.extended(near.row, near.index + len(which), -near.value)
        start = Program.over(np.tile(cost[which], 2), 0.0, np.maximum(moves[:, which].ravel(), 0))
        for room in (strict, loose) if is_all else (loose,):
            sides = (below - room)[touched], (above + room)[touched]
            if (found := solve(start.with_rows(near, *sides), clock).point) is not None:
                moved = point.copy()
                moved[which] += step[which] * (found[: len(which)] - found[len(which) :])
                return program.clipped(moved)
    return None


def _sizes(
    rows: Sparse, side: Vector, point: Vector, units: Vector, row_units: Vector | float
) -> Vector:
    """Return ``max(|side|, min(1, terms))``, where the 1 is in the user's units."""
    terms = own_sizes(rows, point, _GRAIN * units)
    return np.asarray(np.maximum(np.abs(side), np.minimum(terms, row_units)))


def _rounding(rows: Sparse, point: Vector) -> Vector:
    """Return the most by which the sum of each row can be off in floating point."""
    terms = rows.reduce(np.add, np.abs(rows.value * point[rows.index]))
    return np.asarray(EPSILON * rows.lengths * terms)


def _regions(rows: Sparse, failing: Mask, movable: Mask) -> Iterator[tuple[Mask, bool]]:
    """Yield ever more variables around the failing rows, and whether they are all."""
    if movable.sum() > REPAIR.small:
        local = movable & (np.bincount(rows.index, minlength=len(movable)) <= REPAIR.hub_rows)
        free = np.zeros(len(movable), dtype=bool)
        for ring in range(1, REPAIR.rings[-1] + 1):
            free[rows.index[failing[rows.row] & local[rows.index]]] = True
            failing = failing | rows.reduce(np.logical_or, free[rows.index])
            if ring in REPAIR.rings:
                yield free.copy(), False
    yield movable, True
