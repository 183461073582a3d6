"""Masters as polytopes in the space of the loop's points, for the interior-point method."""

from __future__ import annotations

import numpy as np

from projcut.contracts.search_space import Frame
from projcut.core.arrays import Sparse
from projcut.core.standard_form import Program
from projcut.strategies.interior_point.polytope import Polytope


def polytope_of(frame: Frame) -> tuple[Polytope, int]:
    """Return a polytope that maximises minus the value, and how many rows precede its cuts.

    A point of the frame is the first coordinates of one of the polytope.
    """
    fixed = _feasible_set(_dual(frame.program) if frame.is_dual else frame.program)
    return fixed.with_rows(frame.cuts.rows, frame.cuts.rhs), len(fixed.rhs)


def _feasible_set(program: Program) -> Polytope:
    every = program.with_rows(Sparse.identity(program.width), program.lower, program.upper)
    equal = every.row_lower == every.row_upper
    above = np.flatnonzero(np.isfinite(every.row_upper) & ~equal)
    below = np.flatnonzero(np.isfinite(every.row_lower) & ~equal)
    signs = np.repeat([1.0, -1.0], [len(above), len(below)])
    sides = every.rows.take(np.concatenate([above, below])).scale(signs)
    rhs = np.concatenate([every.row_upper[above], -every.row_lower[below]])
    equations = every.rows.take(np.flatnonzero(equal)), every.row_upper[equal]
    return Polytope(-program.cost, -program.offset, sides, rhs, *equations)


def _dual(program: Program) -> Program:
    """Return a program's dual, which has a coordinate for each row.

    Each row's dual and each variable's reduced cost is a term ``g = cost - entries @ y``, and
    adds the smaller of ``lower * g`` and ``upper * g`` to the value. A term with two different
    finite bounds needs one more coordinate, for the negative part of g.
    """
    height = program.height
    entries = Sparse.stack([Sparse.identity(height, -1.0), program.rows.transposed(program.width)])
    cost = np.concatenate([np.zeros(height), program.cost])
    lower = np.concatenate([program.row_lower, program.lower])
    upper = np.concatenate([program.row_upper, program.upper])
    has_lower, has_upper = np.isfinite(lower), np.isfinite(upper)
    base = np.where(has_lower, lower, np.where(has_upper, upper, 0.0))
    ranged = np.flatnonzero(has_lower & has_upper & (lower < upper))
    extra = height + np.arange(len(ranged))
    gain = np.concatenate([-entries.combine(base, height), lower[ranged] - upper[ranged]])

    # As rows of a program: g >= 0 with a lower bound alone, g <= 0 with an upper bound alone.
    least = np.where(has_lower, -np.inf, cost)
    most = np.where(has_upper, np.inf, cost)
    most[ranged] = cost[ranged]
    least_values = np.concatenate([np.full(height, -np.inf), np.zeros(len(ranged))])
    dual = Program.over(-gain, least_values, np.inf, -program.offset - float(base @ cost))
    rows = entries.extended(ranged, extra, -np.ones(len(ranged)))
    return dual.with_rows(rows, least, most)
