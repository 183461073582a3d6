"""Masters as polytopes in the space of the loop's points, for the interior-point method."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from projcut.arrays import Sparse, Vector
from projcut.backends.interior.polytope import Polytope
from projcut.cuts import Cuts
from projcut.program import Program


@dataclass(frozen=True)
class Frame:
    """The polytope's value is minus the view's worth."""

    polytope: Polytope
    fixed: int  # how many of its rows come before the cuts
    point_of: Callable[[Vector], Vector]


def primal_frame(program: Program, cuts: Cuts, point_of: Callable[[Vector], Vector]) -> Frame:
    """Return the feasible set of a program."""
    every = program.with_rows(Sparse.identity(program.width), program.lower, program.upper)
    equal = every.row_lower == every.row_upper
    above = np.flatnonzero(np.isfinite(every.row_upper) & ~equal)
    below = np.flatnonzero(np.isfinite(every.row_lower) & ~equal)
    signs = np.repeat([1.0, -1.0], [len(above), len(below)])
    sides = every.rows.take(np.concatenate([above, below])).scale(signs)
    rhs = np.concatenate([every.row_upper[above], -every.row_lower[below]])
    equations = every.rows.take(np.flatnonzero(equal)), every.row_upper[equal]
    polytope = Polytope(-program.cost, -program.offset, sides, rhs, *equations)
    return Frame(polytope.with_rows(cuts.rows, cuts.rhs), len(rhs), point_of)


def dual_frame(program: Program, columns: Cuts, point_of: Callable[[Vector], Vector]) -> Frame:
    """Return the feasible set of a program's dual, which has a coordinate for each row.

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
    floors = np.concatenate([np.full(height, -np.inf), np.zeros(len(ranged))])
    dual = Program.over(-gain, floors, np.inf, -program.offset - float(base @ cost))
    rows = entries.extended(ranged, extra, -np.ones(len(ranged)))
    return primal_frame(dual.with_rows(rows, least, most), columns, lambda y: point_of(y[:height]))
