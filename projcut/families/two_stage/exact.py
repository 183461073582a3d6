"""Maximises ``gains @ p + gradient @ z`` over a bounded dual and an uncertainty set, as a MILP.

Some vertex of the set is best. Where vertices are whole, z is written in bits, whose products with
the gradient are linear. Elsewhere z is tied to the gradient by the optimality conditions of
``max gradient @ z``. All constants follow from the gradient's bounds and from the set.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from projcut.backends.highs import SOLVER as HIGHS
from projcut.backends.safe.guarded import Guarded
from projcut.contracts.backend import Goal, Outcome, Settings
from projcut.core.arrays import Indices, Sparse, Vector
from projcut.core.standard_form import Program
from projcut.core.status import Status, Stop
from projcut.core.tolerances import INTEGER_TOLERANCE, NOISE, RESOLUTION
from projcut.families.two_stage.linear import Linear
from projcut.families.two_stage.sets import UncertaintySet
from projcut.runtime.clock import Clock

_NARROWINGS = 4
# Local search has found the best point as a rule, so the proof is all that is left.
_OPTIONS = {
    **{
        f"mip_heuristic_run_{name}": False
        for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")
    },
    "mip_heuristic_effort": 0.0,
    "mip_detect_symmetry": False,
    "threads": 1,
}


def best_case(
    dual: Program, gradient: Indices, cases: UncertaintySet, floor: float, clock: Clock
) -> Vector | None:
    """Return the z of the maximum, or None if that is not above `floor`.

    The cost of `dual` is minus the gains, and its variables `gradient` have finite bounds.
    """
    region = cases.program
    if (narrow := _narrowed(dual, gradient, region.relaxed(), floor, clock)) is None:
        return None
    if cases.has_whole_vertices or region.integer.all():
        found = _maximum(_by_bits(narrow, gradient, region), dual.width, region.width, floor, clock)
        return None if found is None else np.round(found[0])
    best, parts = None, [region]
    while parts:  # there is one, unless the set has integer variables too
        if (program := _by_conditions(narrow, gradient, part := parts.pop(), clock)) is None:
            continue
        if (found := _maximum(program, dual.width, part.width, floor, clock)) is None:
            continue
        z, errors = found[0], np.abs(found[0] - np.round(found[0])) * part.integer
        if errors.max() <= INTEGER_TOLERANCE:
            best, floor = part.tidied(z), found[1]
        else:
            j = np.array([errors.argmax()])
            parts.append(part.with_bounds(j, part.lower[j], np.floor(z[j])))
            parts.append(part.with_bounds(j, np.ceil(z[j]), part.upper[j]))
    return best


def _maximum(
    program: Program, first: int, size: int, floor: float, clock: Clock
) -> tuple[Vector, float] | None:
    result = Guarded(HIGHS, program, Settings(clock, _OPTIONS)).solve(Goal(cutoff=-floor))
    if result.outcome is Outcome.INFEASIBLE:
        return None
    if result.outcome is not Outcome.OPTIMAL or result.point is None:
        clock.check()
        raise Stop(Status.STALLED, f"The worst case could not be found ({result.message}).")
    return result.point[first : first + size], -program.value(result.point)


def _narrowed(
    dual: Program, gradient: Indices, region: Program, floor: float, clock: Clock
) -> Program | None:
    """Keep the gradients with which the relaxation gets above `floor`; None if it cannot."""
    for _ in range(_NARROWINGS):
        program = _with_products(
            _with_set(dual, region), gradient, dual.width + np.arange(region.width), 1.0
        )
        if Linear(program, clock).least(program.cost) >= -floor:
            return None
        model = Linear(
            program.with_rows(Sparse.of_dense(program.cost[None, :]), -np.inf, -floor), clock
        )
        before = dual.upper[gradient] - dual.lower[gradient]
        ends = np.array([[sign * model.extent(j, sign) for j in gradient] for sign in (-1, 1)])
        if not np.isfinite(ends).all():
            break
        room = RESOLUTION * (np.abs(ends).max(axis=0) + before)
        lower = np.maximum(ends[0] - room, dual.lower[gradient])
        upper = np.minimum(ends[1] + room, dual.upper[gradient])
        dual = dual.with_bounds(gradient, lower, upper)
        if (upper - lower).sum() >= 0.8 * before.sum():
            break
    return dual


def _with_set(dual: Program, region: Program) -> Program:
    program = dual.with_variables_of(region)
    return program.with_rows(region.rows.shifted(dual.width), region.row_lower, region.row_upper)


def _with_products(
    program: Program, left: Indices, right: Indices, gains: Vector | float
) -> Program:
    """Add McCormick's upper bounds on products, which are exact where `right` is at a bound."""
    count = len(left)
    products = program.width + np.arange(count)
    program = program.with_variables(-gains * np.ones(count), -np.inf, np.inf)
    for a, b in ((program.upper, program.lower), (program.lower, program.upper)):
        terms = (products, 1.0), (right, -a[left]), (left, -b[right])
        program = program.with_rows(_rows(*terms), -np.inf, -a[left] * b[right])
    return program


def _by_bits(dual: Program, gradient: Indices, region: Program) -> Program:
    program, z = _with_set(dual, region.relaxed()), dual.width + np.arange(region.width)
    owner = np.arange(len(z)).repeat([int(top).bit_length() for top in region.upper])
    weights, bits = (
        2.0 ** (np.arange(len(owner)) - owner.searchsorted(owner)),
        program.width + np.arange(len(owner)),
    )
    program = program.with_variables_of(_binaries(len(bits)))
    sums = Sparse.identity(len(z), -1.0).renumber(z).extended(owner, bits, weights)
    return _with_products(program.with_rows(sums, 0.0, 0.0), gradient[owner], bits, weights)


def _by_conditions(
    dual: Program, gradient: Indices, region: Program, clock: Clock
) -> Program | None:
    """The multipliers times the slacks at any point of the set add up to at most what the objective
    ranges over, which bounds each multiplier by that over its greatest slack."""
    size, region = region.width, region.relaxed()
    rows, rhs = region.with_rows(
        Sparse.identity(size), region.lower, region.upper
    ).as_inequalities()
    model, table = Linear(region, clock), rows.to_matrix(size).toarray()
    slacks = rhs - [model.least(row) for row in table]
    if not np.isfinite(slacks).all():
        return None
    z, loose = dual.width + np.arange(size), np.flatnonzero(slacks > 100 * NOISE)
    program = _with_products(_with_set(dual, region), gradient, z, 0.0)
    products, multipliers = z + size, program.width + np.arange(len(rhs))
    tight = program.width + len(rhs) + np.arange(len(loose))
    program = program.with_variables(-rhs, 0.0, np.inf).with_variables_of(_binaries(len(loose)))
    span = np.maximum(-dual.lower, dual.upper)[gradient] @ (region.upper - region.lower)
    stationary = (
        rows.transposed(size)
        .renumber(multipliers)
        .extended(np.arange(size), gradient, -np.ones(size))
    )
    met = rows.take(loose).renumber(z).extended(np.arange(len(loose)), tight, -slacks[loose])
    # These two only help the bound: the objective is the sum of the products, and z is a vertex.
    total = Sparse.of_lists([np.append(multipliers, products)], [np.append(rhs, -np.ones(size))])
    vertex = Sparse.of_lists([tight], [np.ones(len(tight))])
    return (
        program.with_rows(stationary, 0.0, 0.0)
        .with_rows(_rows((multipliers[loose], 1.0), (tight, -span / slacks[loose])), -np.inf, 0.0)
        .with_rows(met, (rhs - slacks)[loose], np.inf)
        .with_rows(total.keep(total.value != 0), -np.inf, 0.0)
        .with_rows(vertex, size - (len(rhs) - len(loose)), np.inf)
    )


def _binaries(count: int) -> Program:
    return replace(Program.over(np.zeros(count), 0.0, 1.0), integer=np.ones(count, dtype=bool))


def _rows(*terms: tuple[Indices, Vector | float]) -> Sparse:
    """Return a row for each position of the variables, with a term from each pair."""
    count = len(terms[0][0])
    index = np.column_stack([variables for variables, _ in terms]).ravel()
    value = np.column_stack([factors * np.ones(count) for _, factors in terms]).ravel()
    return Sparse(len(terms) * np.arange(count + 1), index, value).keep(value != 0)
