"""The corners of the region that an inner approximation has to cover."""

from __future__ import annotations

from itertools import product

import numpy as np

from projcut.core.arrays import Mask, Sparse, Vector
from projcut.core.standard_form import Program
from projcut.families.stages.parameters import STAGES
from projcut.runtime.clock import Clock
from projcut.solvers import solve


def varying(states: Vector) -> Mask:
    return np.asarray(np.ptp(states, axis=0) > 1e-10 * (1 + np.abs(states).max(axis=0)))


def corners_around(states: Vector, cuts: Vector, clock: Clock) -> Vector:
    """Return the vertices of the smallest box around some states, less what feasibility cuts take.

    A vertex that is missing or infeasible only makes the bound weaker.
    """
    lower, upper, free = states.min(axis=0), states.max(axis=0), np.flatnonzero(varying(states))
    # In the box's own terms, a state is lower + (upper - lower) * u, with u from 0 to 1.
    rows, sides = cuts[:, free] * (upper - lower)[free], -cuts[:, -1] - cuts[:, :-1] @ lower
    corners = np.array(list(product((0.0, 1.0), repeat=len(free))))
    is_cutting = (corners @ rows.T > sides + 1e-9).any(axis=0)
    if len(free) and is_cutting.any():
        corners = _vertices(corners, rows[is_cutting], sides[is_cutting], clock)
    states = np.tile(lower, (len(corners), 1))
    states[:, free] = np.where(
        corners == 1, upper[free], lower[free] + (upper - lower)[free] * corners
    )
    return states


def _vertices(corners: Vector, rows: Vector, sides: Vector, clock: Clock) -> Vector:
    from scipy.spatial import HalfspaceIntersection, QhullError

    count = corners.shape[1]
    rows = np.vstack([rows, np.eye(count), -np.eye(count)])
    sides = np.concatenate([sides, np.ones(count), np.zeros(count)])
    norms = np.maximum(np.linalg.norm(rows, axis=1), 1e-100)
    rows, sides = rows / norms[:, None], sides / norms
    if count == 1:
        return np.array([[-sides[rows[:, 0] < 0].min()], [sides[rows[:, 0] > 0].min()]])
    ball = Program.over(np.append(np.zeros(count), -1.0), 0.0, 1.0)  # the largest one inside
    ball = ball.with_rows(Sparse.of_dense(np.column_stack([rows, 0 * sides + 1])), -np.inf, sides)
    centre = solve(ball, clock).point if sides.min() > -1e6 else None
    if centre is None or centre[-1] < 1e-7:
        return corners
    try:
        vertices = HalfspaceIntersection(np.column_stack([rows, -sides]), centre[:-1]).intersections
    except QhullError:
        return corners
    first = np.unique(np.round(vertices, 9), axis=0, return_index=True)[1]
    return np.asarray(np.clip(vertices[first[: STAGES.inner_corners]], 0.0, 1.0))
