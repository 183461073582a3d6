"""Implied bounds, and the big-M coefficients that they make needless."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from projcut.core.arrays import Sparse, Vector
from projcut.core.standard_form import Program
from projcut.core.tolerances import INTEGER_TOLERANCE, ROUNDING

_PASSES = 12
_LEAST_GAIN = 64  # how many times smaller a coefficient has to become; solvers do the rest


def tightened(program: Program, cutoff: float = np.inf) -> Program:
    """Return a program with the same integer points up to the objective `cutoff`."""
    if not program.integer.any() or not _has_wide_rows(program):
        return program
    lower, upper = implied_bounds(program, cutoff)
    integer = np.flatnonzero(program.integer)
    program = program.with_bounds(integer, lower[integer], upper[integer])
    return with_least_coefficients(program, lower, upper)


def activity_range(rows: Sparse, program: Program) -> tuple[Vector, Vector]:
    """Return the least and the most that each of some rows can be within the program's bounds."""
    ends = rows.value * np.array([program.lower[rows.index], program.upper[rows.index]])
    return rows.reduce(np.add, ends.min(axis=0)), rows.reduce(np.add, ends.max(axis=0))


def implied_bounds(program: Program, cutoff: float = np.inf) -> tuple[Vector, Vector]:
    """Return bounds that the rows imply, erring on the wide side."""
    if cutoff < np.inf:
        cost = Sparse.of_dense(program.cost[None, :])
        program = program.with_rows(cost, -np.inf, cutoff - program.offset)
    rows, rhs = program.as_inequalities()
    lower, upper, positive = program.lower, program.upper, rows.value > 0
    for _ in range(_PASSES):
        least = rows.value * np.where(positive, lower[rows.index], upper[rows.index])
        endless = np.isinf(least)
        finite = np.where(endless, 0.0, least)
        error = ROUNDING * (rows.reduce(np.add, np.abs(finite)) + np.abs(rhs))
        room = (rhs - rows.reduce(np.add, finite) + error)[rows.row] + finite
        others_end = rows.reduce(np.add, endless.astype(np.int64))[rows.row] == endless
        lowers, uppers = lower.copy(), upper.copy()
        for bounds, fold, side in ((uppers, np.minimum, positive), (lowers, np.maximum, ~positive)):
            which = others_end & side
            fold.at(bounds, rows.index[which], room[which] / rows.value[which])
        lowers = np.where(program.integer, np.ceil(lowers - INTEGER_TOLERANCE), lowers)
        uppers = np.where(program.integer, np.floor(uppers + INTEGER_TOLERANCE), uppers)
        if np.any(lowers > uppers):  # to say that there is no point is left to a solver
            break
        # Widths that do not even halve are not worth another pass.
        moved = np.any(uppers - lowers < (upper - lower) / 2)
        moved |= np.any(np.isinf([lower, upper]) != np.isinf([lowers, uppers]))
        lower, upper = lowers, uppers
        if not moved:
            break
    return lower, upper


def with_least_coefficients(program: Program, lower: Vector, upper: Vector) -> Program:
    """Shrink integer coefficients to what it takes to switch their inequality off.

    If a row can be violated by at most g within these bounds, then one step of an integer variable
    away from its worst end satisfies it, with any coefficient from g on.
    """
    rows, capped = program.rows, np.isfinite(program.row_upper)
    sign = np.where(capped, 1.0, -1.0)
    rhs = np.where(capped, program.row_upper, -program.row_lower)
    value = rows.value * sign[rows.row]
    worst = np.where(value > 0, upper[rows.index], lower[rows.index])
    most = value * worst
    size = rows.reduce(np.add, np.abs(most)) + np.abs(rhs)
    usable = (capped != np.isfinite(program.row_lower)) & np.isfinite(size)
    gap = rows.reduce(np.add, np.where(usable[rows.row], most, 0.0)) - np.where(usable, rhs, 0.0)
    gap = np.where(usable, gap + ROUNDING * size, np.inf)
    # No smaller than the row's continuous terms, or it would become ill-scaled in turn.
    least = np.abs(value)
    # A gap of rounding size is none: coefficients that small would magnify it into a violation.
    alike = (gap > 2 * ROUNDING * size) & rows.reduce(np.logical_and, program.integer[rows.index])
    enough = np.where(alike, gap, np.maximum(gap, rows.reduce(np.minimum, least)))
    # The step is from the implied end, so the row must not be asked about values beyond it.
    own_end = np.where(value > 0, program.upper[rows.index], program.lower[rows.index])
    big = (
        program.integer[rows.index] & (worst == own_end) & (least > _LEAST_GAIN * enough[rows.row])
    )
    if not big.any():
        return program
    shrunk = value.copy()
    shrunk[big] = np.sign(value[big]) * np.exp2(np.ceil(np.log2(enough[rows.row[big]])) + 1)
    shrunk *= sign[rows.row]
    # In this order, a side of M - p loses nothing when M leaves it.
    at = np.where(big, worst, 0.0)
    rest = program.with_constants(rows.with_values(rows.value * at), zeroes=False)
    shift = rows.reduce(np.add, shrunk * at)
    return replace(
        program,
        rows=rows.with_values(shrunk),
        row_lower=rest.row_lower + shift,
        row_upper=rest.row_upper + shift,
    )


def _has_wide_rows(program: Program) -> bool:
    """Return whether an integer coefficient towers over another number of its row."""
    rows, sizes = program.rows, np.abs(program.rows.value)
    largest = rows.reduce(np.maximum, sizes * program.integer[rows.index])
    side = np.minimum(np.abs(program.row_lower), np.abs(program.row_upper))
    smallest = np.minimum(rows.reduce(np.minimum, sizes), np.where(side > 0, side, np.inf))
    return bool(np.any(largest > 16 * _LEAST_GAIN * smallest))
