"""Hands uncertain rows from the program over to an oracle."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from projcut.contracts.reduction import Reduction
from projcut.core.arrays import Sparse, Vector, distinct
from projcut.core.cut import Cuts
from projcut.core.powers import row_scales
from projcut.core.standard_form import Program, Solution
from projcut.core.symbols import OBJECTIVE
from projcut.families.robust.oracle import RobustOracle
from projcut.families.robust.parameters import PARAMETERS
from projcut.families.robust.switches import limits_of
from projcut.numerics.units import Units


def protect(
    program: Program,
    sides: Cuts,
    spread: Vector,
    size: Vector,
    kind: type[RobustOracle],
    units: Units,
    is_integral: bool,  # whether the master will have all the program's integer variables
) -> Reduction:
    """Replace the parents of `sides` by the demand that each side holds in its worst case.

    Some sides get a reserve: a variable that must cover the deviations. The objective pays for
    its reserve. For a long row the reserve is the slack, so that a cut has only the terms that
    deviate, which makes the master several times faster.

    `sides` and `spread` are in the user's units, and the program is in `units`.
    """
    is_cost = sides.parent == OBJECTIVE
    worst = partial(_worst_case, kind, sides, spread, size)
    nominal_cost = sides.rows.take(np.flatnonzero(is_cost))
    gains = np.where(is_cost, units.objective, 1.0)
    spread = spread * units.variables[sides.rows.index] * gains[sides.rows.row]
    sides = replace(sides, rows=sides.rows.scale_columns(units.variables).scale(gains))
    reserved = is_cost | (sides.rows.lengths >= np.maximum(PARAMETERS.long_row, 5 * size))
    reserves = program.width + np.arange(reserved.sum())
    unit = 1 / row_scales(sides.rows, program.integer)[reserved]
    program = program.with_variables(np.where(is_cost[reserved], unit, 0.0), 0.0, np.inf)
    program = program.with_rows_freed(sides.parent[~is_cost])

    long = sides.where(reserved & ~is_cost)
    slacks = ~is_cost[reserved]
    equalities = program.height + np.arange(len(long))
    nonzero = long.rows.keep(long.rows.value != 0)
    with_slack = nonzero.extended(np.arange(len(long)), reserves[slacks], unit[slacks])
    program = program.with_rows(with_slack, long.rhs, long.rhs)

    which = np.flatnonzero(reserved)
    nominal = sides.rows.with_values(np.where(reserved[sides.rows.row], 0.0, sides.rows.value))
    rows = nominal.extended(which, reserves, -unit)
    spread = sides.rows.with_values(spread).extended(which, reserves, 0 * unit).value
    limits = limits_of(program) if is_integral and kind.uses_limits else []
    variables = distinct(np.concatenate([rows.index, *(limit.switches for limit in limits)]))
    rows = Sparse(rows.start, variables.searchsorted(rows.index), rows.value)
    rhs, parent = np.where(reserved, 0.0, sides.rhs), np.where(reserved, -1, sides.parent)
    uncertain = replace(sides, rows=rows, rhs=rhs, parent=parent)
    bounds = program.lower[variables], program.upper[variables]
    limits = [limit.among(variables) for limit in limits]
    oracle = kind(uncertain, spread, size, *bounds, ~reserved | is_cost, limits)

    def restore(solution: Solution) -> Solution:
        if solution.duals is None:
            return solution
        duals = solution.duals.copy()
        np.add.at(duals, long.parent, duals[equalities] * long.factor)
        return replace(solution, duals=duals)

    def surcharge(point: Vector) -> float:
        if not is_cost.any():
            return 0.0
        return float((worst(point).where(is_cost).rows.dot(point) - nominal_cost.dot(point))[0])

    return Reduction(
        program,
        [(oracle, variables)],
        restore,
        scaled=True,
        worst_rows=lambda point: worst(point).where(~is_cost),
        surcharge=surcharge,
    )


def _worst_case(
    kind: type[RobustOracle], sides: Cuts, spread: Vector, size: Vector, x: Vector
) -> Cuts:
    """Return the sides with the coefficients that are worst at `x`."""
    rows = sides.rows
    share = kind.worst_shares(rows, spread * x[rows.index], size)
    return replace(sides, rows=rows.with_values(rows.value + share * spread))
