"""Substitutes variables that an equality defines.

From ``a x + rest = b`` follows ``x = (b - rest) / a``. That replaces x in the objective and in the
other rows, and the equality becomes a row on `rest` that holds the bounds of x.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from projcut.core.arrays import Indices, Mask, Sparse, Vector
from projcut.core.parameters import Parameters
from projcut.core.standard_form import Program, Solution
from projcut.core.tolerances import ROUNDING
from projcut.numerics.tightening import activity_range


@dataclass(frozen=True)
class PresolveParameters(Parameters):
    rounds: int = 30  # each shortens a chain of copies by about half
    copy_share: float = 0.25  # of the rows that link two stages; fewer copies do not repay it
    widest_ratio: float = 2.0**12  # of a row's coefficients to the pivot, which magnifies errors


PRESOLVE = PresolveParameters()


def substituted(
    program: Program, removable: Mask, integer: Mask
) -> tuple[Program, Indices, Callable[[Solution], Solution]] | None:
    """Return the program without some variables, those variables, and the way back; or None."""
    rows = program.rows.keep(program.has_bounds[program.rows.row])
    entries = _pivots(program, rows, removable, integer)
    if not len(entries):
        return None
    width, defining, gone = program.width, rows.row[entries], rows.index[entries]
    pivots, sides = rows.value[entries], program.row_lower[rows.row[entries]]
    is_gone, constants = np.zeros(width, dtype=bool), np.zeros(width)
    is_gone[gone], constants[gone] = True, sides / pivots
    rest = rows.take(defining)
    rest = rest.keep(~is_gone[rest.index])
    places = np.arange(width)
    places[gone] = width + np.arange(len(gone))
    # Every variable in terms of those that stay, apart from its constant.
    forms = Sparse.stack([Sparse.identity(width), rest.scale(-1 / pivots)]).take(places)
    is_defining = np.zeros(program.height, dtype=bool)
    is_defining[defining] = True
    others = rows.keep(~(is_defining[rows.row] & is_gone[rows.index]))
    terms = others.keep(is_gone[others.index])

    cost = _summed(Sparse.of_dense(program.cost[None, :]).times(forms), width)
    reduced = replace(
        program,
        cost=cost.combine(np.ones(1), width),
        integer=program.integer & ~is_gone,
        rows=_summed(others.times(forms), width),
        offset=program.value(constants),
    ).with_bounds(gone, 0.0, 0.0)
    shifted = terms.scale_columns(constants)
    moved = np.flatnonzero(shifted.reduce(np.logical_or, shifted.value != 0))
    new = reduced.only_rows(moved).with_constants(shifted.take(moved))
    reduced = reduced.with_row_bounds(moved, new.row_lower, new.row_upper)
    limits = sides - pivots * np.array([program.lower[gone], program.upper[gone]])
    least, most = activity_range(rest, program)
    low, high = limits.min(axis=0), limits.max(axis=0)
    low, high = np.where(least >= low, -np.inf, low), np.where(most <= high, np.inf, high)
    reduced = reduced.with_row_bounds(defining, low, high)
    costs, lower, upper = program.cost[gone], program.lower[gone], program.upper[gone]

    def undo(solution: Solution) -> Solution:
        point = solution.point.copy()
        point[gone] = np.clip((sides - rest.dot(point)) / pivots, lower, upper)
        if solution.duals is None or solution.reduced_costs is None:
            return replace(solution, point=point)
        duals, reduced_costs = solution.duals.copy(), solution.reduced_costs.copy()
        reduced_costs[gone] = -pivots * duals[defining]
        duals[defining] += (costs - terms.combine(duals, width)[gone]) / pivots
        return replace(solution, point=point, duals=duals, reduced_costs=reduced_costs)

    return reduced, gone, undo


def _pivots(program: Program, rows: Sparse, removable: Mask, integer: Mask) -> Indices:
    """Return entries of equalities whose variables can leave together, and add no entries.

    A variable leaves through an equality with one other term, or through its only row. There its
    cost moves to the other variables, which is allowed only if its bounds say nothing new: a slack
    with a penalty is better left as it is.
    """
    degrees = np.bincount(rows.index, minlength=program.width)
    equalities = np.flatnonzero((program.row_lower == program.row_upper) & (rows.lengths > 1))
    entries, own = rows.entries(equalities), rows.take(equalities)
    j, sizes, sides = own.index, np.abs(own.value), program.row_lower[equalities]
    largest, smallest = (own.reduce(fold, sizes)[own.row] for fold in (np.maximum, np.minimum))
    is_pair = own.lengths[own.row] == 2
    is_stable = largest <= PRESOLVE.widest_ratio * sizes
    is_stable &= ~is_pair | (sizes <= PRESOLVE.widest_ratio * smallest)
    is_copy = is_pair & own.reduce(np.logical_and, integer[j])[own.row] & (largest == smallest)
    is_copy &= (sides[own.row] / sizes) % 1 == 0
    is_slack = (degrees[j] == 1) & ((program.cost[j] == 0) | _is_implied_free(program, own, sides))
    usable = removable[j] & is_stable & np.where(integer[j], is_copy, is_pair | is_slack)
    # Of two variables, the one in fewer rows leaves. Then the lengths of those rows decide, alike
    # in each scenario. At last chance does, which makes a chain of equals shrink fast.
    shapes = np.bincount(rows.index, np.sin(rows.lengths)[rows.row], program.width).round(6) % 1
    ranks = degrees + shapes / 2 + np.random.default_rng(0).random(program.width) * 1e-7
    ranks = np.where(usable, ranks[j], np.inf)
    usable &= ranks == own.reduce(np.minimum, ranks)[own.row]
    by_variable = np.full(program.width, -1)
    by_variable[j[usable]] = np.flatnonzero(usable)
    chosen = by_variable[by_variable >= 0]
    # A row may hold no other variable that leaves. Of two that conflict, the lower rank waits.
    leaving = np.where(by_variable >= 0, np.append(ranks, 0.0)[by_variable], -np.inf)
    chosen = chosen[own.reduce(np.maximum, leaving[j])[own.row[chosen]] == ranks[chosen]]
    is_leaving = np.bincount(j[chosen], minlength=program.width)
    return np.sort(entries[chosen[own.reduce(np.add, is_leaving[j])[own.row[chosen]] == 1]])


def _is_implied_free(program: Program, rows: Sparse, sides: Vector) -> Mask:
    """Return for each entry of some equalities whether the others keep it within its bounds."""
    ends = rows.value * np.array([program.lower[rows.index], program.upper[rows.index]])
    implied = np.ones(len(rows.value), dtype=bool)
    for sign in (1.0, -1.0):
        low, high = (sign * ends).min(axis=0), (sign * ends).max(axis=0)
        finite, is_open = np.where(np.isinf(low), 0.0, low), np.isinf(low).astype(np.int64)
        others = rows.reduce(np.add, finite)[rows.row] - finite
        others[rows.reduce(np.add, is_open)[rows.row] > is_open] = -np.inf
        implied &= sign * sides[rows.row] - others <= high
    return implied


def _summed(rows: Sparse, width: int) -> Sparse:
    """Add up the entries of one variable, and drop those that cancel."""
    total = rows.merged(width)
    if len(total.value) == len(rows.value):
        return total
    sizes = rows.with_values(np.abs(rows.value)).merged(width).value
    return total.keep(np.abs(total.value) > ROUNDING * sizes)
