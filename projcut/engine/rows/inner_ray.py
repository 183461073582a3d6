"""A ray from the middle of a master's improving directions."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from projcut.core.arrays import Mask, Sparse, Vector
from projcut.core.cut import Cuts
from projcut.core.standard_form import Program
from projcut.core.tolerances import NOISE, ROUNDING, Tolerance
from projcut.runtime.clock import Clock
from projcut.solvers import solve

_MARGIN = 1e-4  # far above the solver's tolerance, so that the ray is one


def inner_ray(program: Program, cuts: Cuts, strict: Mask, clock: Clock) -> Vector | None:
    """Return the ray along which the cost and the `strict` cuts all fall fastest, if they do."""
    cone = program.with_cuts(cuts).with_rows(Sparse.of_dense(program.cost[None, :]), -np.inf, 0.0)
    cone = replace(cone.recession_cone(), cost=0 * program.cost)
    rows = program.height + np.flatnonzero(np.append(strict, True))
    margin = Sparse.of_lists([rows], [cone.rows.reduce(np.hypot, np.abs(cone.rows.value))[rows]])
    point = solve(cone.with_columns(margin, -np.ones(1), 0.0, 1.0), clock).point
    if point is None or point[-1] < _MARGIN:
        return None
    # The other rows have no margin, and may be missed by no more than rounding.
    return point[:-1] if cone.holds(point[:-1], Tolerance(ROUNDING, NOISE)) else None
