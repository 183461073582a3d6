"""Starting points for a polytope that has gained cuts, from the iterates of the last solve.

See González Brevis, *Advances in Interior Point Methods and Column Generation*, chapter 6.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from projcut.core.arrays import Sparse, Vector
from projcut.core.standard_form import Program
from projcut.runtime.clock import Clock
from projcut.solvers import Model
from projcut.strategies.interior_point.polytope import Polytope
from projcut.strategies.interior_point.steps import SPREAD, Iterate, NewtonSystem
from projcut.strategies.parameters import PARAMETERS


def partial_restoration(p: Polytope, stored: Sequence[Iterate]) -> Iterate:
    """Give the new cuts generous slacks, and step towards them as far as the old ones allow."""
    old, slack = _backtrack(p, stored)
    s = np.maximum(np.abs(slack), min(np.sqrt(old.mu), float(np.median(old.s))))
    at = Iterate(old.y, np.append(old.s, s), np.append(old.x, old.mu / s), old.u)
    if not len(s):
        return at
    # Only the new cuts' residuals are removed; the old products are asked to stay as they are.
    new = len(old.s) + np.arange(len(s))
    rows = np.zeros(len(at.s))
    rows[new] = slack - s
    residuals = Iterate(-(p.a[new].T @ at.x[new]), rows, at.x, 0 * at.u)
    change = NewtonSystem(p, at).direction(0 * rows, residuals)
    return at.moved(change, *at.reach(Iterate(*(part / 0.7 for part in change))))


def one_step_restoration(p: Polytope, stored: Sequence[Iterate]) -> Iterate:
    """Regain feasibility on each side by a linear program that spares the small components.

    The thesis assumes nonnegative cuts and moves y only down. Here y may move either way, and
    the old slacks get the same lower bound that the thesis puts on the old weights.
    """
    old, slack = _backtrack(p, stored)
    count, mu = len(old.s), old.mu
    s = np.maximum(slack, np.sqrt(SPREAD * mu))
    x = SPREAD * mu / s
    if not len(s) or slack.min() > -np.sqrt(SPREAD * mu):  # such shallow cuts need no help
        return Iterate(old.y, np.append(old.s, s), np.append(old.x, x / SPREAD), old.u)
    before, tight = p.a[:count], old.x >= old.s
    harm = abs(before).T @ np.clip(tight / old.s, 1e-3, 1e3)
    room = np.append((1 - SPREAD) * old.s, slack - s)
    dy = _least_change(
        Sparse.stack([p.rows, p.equations]),
        np.append(np.full(len(room), -np.inf), 0 * p.level),
        np.append(room, 0 * p.level),
        *(harm, np.full(p.dimension, np.inf), p.clock),
    )
    need = -(p.a[count:].T @ x)
    columns = Sparse.stack([p.rows.take(np.arange(count)), p.equations])
    dx = _least_change(
        *(columns.transposed(p.dimension), need, need),
        np.append(np.clip(~tight / old.x, 1e-3, 1e3), 0 * p.level),
        np.append((1 - SPREAD) * old.x, np.full(len(p.level), np.inf)),
        p.clock,
    )
    moved = np.append(old.s, slack) - p.a @ dy
    return Iterate(
        old.y + dy,
        np.maximum(moved, np.append(SPREAD * old.s, s)),
        np.append(old.x + dx[:count], x),
        old.u + dx[count:],
    )


def _backtrack(p: Polytope, stored: Sequence[Iterate]) -> tuple[Iterate, Vector]:
    """Return the latest iterate that the new cuts miss by little for its mu, and their slacks.

    Further back the slacks are larger, so the same cut is a smaller disturbance.
    """
    for old in reversed(stored):
        slack = (p.rhs - p.a @ old.y)[len(old.s) :]
        if -slack.min(initial=0.0) <= PARAMETERS.warm_start_depth * np.median(old.s):
            break
    return old, slack


def _least_change(
    rows: Sparse, lower: Vector, upper: Vector, cost: Vector, fall: Vector, clock: Clock
) -> Vector:
    """Minimise ``cost @ |d|`` with ``d >= -fall`` and bounds on ``rows @ d``; zero if none."""
    size = len(cost)
    program = Program.over(np.tile(cost, 2), 0.0, np.append(np.full(size, np.inf), fall))
    both = rows.extended(rows.row, rows.index + size, -rows.value)
    point = Model(program.with_rows(both, lower, upper), clock).propose().point
    return np.zeros(size) if point is None else point[:size] - point[size:]
