"""Iterative refinement: solve again for a solution's error, magnified.

See Gleixner, Steffy and Wolter, *Iterative Refinement for Linear Programming*.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from projcut.backends.highs import Basis, Highs
from projcut.contracts.backend import Result, Settings
from projcut.core.arrays import Sparse, Vector
from projcut.core.powers import power_below
from projcut.core.standard_form import Program
from projcut.core.tolerances import EPSILON, ROUNDING
from projcut.runtime.clock import Clock

_ROUNDS = 4
_GROWTH = 2.0**20  # of the magnification, in one round
_REACH = 1e9  # magnified bounds and costs are cut off here, where they would only upset HiGHS


def refinements(
    program: Program, first: Result, basis: Basis, clock: Clock
) -> Iterator[tuple[Result, Basis]]:
    """Yield an optimum, and then ever more exact ones."""
    yield first, basis
    assert first.point is not None and first.duals is not None
    point, duals, width = first.point, first.duals, program.width
    # With a variable for each row's activity, the duals of inequalities can be corrected too.
    equations = replace(program, row_lower=0 * duals, row_upper=0 * duals, offset=0.0).with_columns(
        Sparse.identity(program.height, -1.0), 0 * duals, program.row_lower, program.row_upper
    )
    primal = dual = 1.0
    for _ in range(_ROUNDS):
        at = np.concatenate([point, _activities(program.rows, point)])
        lower, upper = equations.lower - at, equations.upper - at
        cost = equations.cost - equations.rows.combine(duals, equations.width)
        primal = _magnified(primal, np.maximum(lower, -upper), at)
        wrong = np.where(np.where(cost > 0, -lower, upper) * primal > 1, np.abs(cost), 0.0)
        dual = _magnified(dual, wrong, duals)
        errors = replace(
            equations,
            cost=_cut(cost * dual),
            lower=_cut(lower * primal),
            upper=_cut(upper * primal),
        )
        model = Highs(errors, Settings(clock, threads=1))
        model.start_from(basis.with_slacks())
        if (step := model.solve()).point is None or step.duals is None:
            return
        basis = model.basis().without_slacks()
        moved = _summed(point, step.point[:width] / primal)
        point = basis.on_bounds(moved, program.lower, program.upper)
        duals = _summed(duals, step.duals / dual) * (basis.rows != Basis.BASIC)
        reduced_costs = program.cost - program.rows.combine(duals, width)
        # A degenerate basic variable is off zero by the rounding error of the largest values.
        is_noise = (point != 0) & (np.abs(point) <= EPSILON * np.abs(point).max(initial=0.0))
        for x in (point, np.where(is_noise, 0.0, point)) if is_noise.any() else (point,):
            yield Result(step.outcome, x, program.value(x), duals, reduced_costs), basis


def _activities(rows: Sparse, point: Vector) -> Vector:
    """Sum in extended precision where the machine has it, since the sums' errors are the point."""
    terms = rows.value.astype(np.longdouble) * point[rows.index]
    return np.asarray(rows.reduce(np.add, terms), dtype=np.float64)


def _magnified(last: float, errors: Vector, values: Vector) -> float:
    """Bring the errors near 1, but leave the rounding of the values below HiGHS's tolerance."""
    error = max(errors.max(initial=0.0), 1e-7 * np.abs(values).max(initial=0.0) / last**0.5)
    return min(last * _GROWTH, max(last, 1 / power_below(error)) if error else np.inf)


def _cut(numbers: Vector) -> Vector:
    return np.where(np.isinf(numbers), numbers, np.clip(numbers, -_REACH, _REACH))


def _summed(value: Vector, change: Vector) -> Vector:
    total = value + change
    return np.where(np.abs(total) <= 100 * ROUNDING * np.abs(value), 0.0, total)
