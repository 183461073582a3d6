"""Maximises ``gains @ p + gradient @ z`` over a bounded dual and an uncertainty set, as a MILP.

Some vertex of the set is best. At integral vertices, z is written in bits, whose products with
the gradient are linear. Elsewhere z is tied to the gradient by the optimality conditions of
``max gradient @ z``. All constants follow from the gradient's bounds and from the set.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from projcut.contracts.backend import Emphasis, Goal, Outcome
from projcut.core.arrays import Indices, Sparse, Vector
from projcut.core.standard_form import Program
from projcut.core.tolerances import INTEGER_TOLERANCE, NOISE
from projcut.families.two_stage_robust.linear import WarmLp
from projcut.families.two_stage_robust.relaxation import McCormick, inequalities, with_products
from projcut.families.two_stage_robust.sets import UncertaintySet
from projcut.runtime.clock import Clock
from projcut.solvers import require_optimum, solve


def best_case(
    relaxation: McCormick, cases: UncertaintySet, threshold: float, clock: Clock
) -> Vector | None:
    """Return the z of the maximum, or None if that is not above `threshold`."""
    region = cases.program
    if (narrow := relaxation.narrowed(region, threshold, clock)) is None:
        return None
    numbers = narrow.dual.width + np.arange(region.width)
    if cases.has_integral_vertices or region.integer.all():
        found = _maximum(_by_bits(narrow, region), numbers, threshold, clock)
        return None if found is None else np.round(found[0])
    best, parts = None, [region]
    while parts:  # there is one, unless the set has integer variables too
        if (program := _by_conditions(narrow, (part := parts.pop()).relaxed(), clock)) is None:
            continue
        if (found := _maximum(program, numbers, threshold, clock)) is None:
            continue
        z, errors = found[0], np.abs(found[0] - np.round(found[0])) * part.integer
        if errors.max() <= INTEGER_TOLERANCE:
            best, threshold = part.tidied(z), found[1]
        else:
            j = np.array([errors.argmax()])
            parts.append(part.with_bounds(j, part.lower[j], np.floor(z[j])))
            parts.append(part.with_bounds(j, np.ceil(z[j]), part.upper[j]))
    return best


def _maximum(
    program: Program, z: Indices, threshold: float, clock: Clock
) -> tuple[Vector, float] | None:
    result = solve(program, clock, Goal(cutoff=-threshold, emphasis=Emphasis.PROOF))
    if result.outcome is Outcome.INFEASIBLE:
        return None
    point = require_optimum(result, clock, "The search for the worst case")
    return point[z], -program.value(point)


def _by_bits(relaxation: McCormick, region: Program) -> Program:
    """A binary coordinate is its own bit."""
    program, z, products = relaxation.over(replace(region, integer=region.upper <= 1))
    wide = np.flatnonzero(region.upper > 1)
    owner = np.arange(len(wide)).repeat([int(top).bit_length() for top in region.upper[wide]])
    weights = 2.0 ** (np.arange(len(owner)) - owner.searchsorted(owner))
    bits = program.width + np.arange(len(owner))
    program = program.with_variables_of(_binaries(len(bits)))
    program = with_products(program, relaxation.gradient[wide][owner], bits, 0.0)
    for totals, terms, most in ((z, bits, 0.0), (products, bits + len(bits), np.inf)):
        sums = Sparse.identity(len(wide), -1.0).renumber(totals[wide])
        program = program.with_rows(sums.extended(owner, terms, weights), 0.0, most)
    return program


def _by_conditions(relaxation: McCormick, region: Program, clock: Clock) -> Program | None:
    """The multipliers times the slacks at any point of the set add up to at most what the objective
    ranges over, which bounds each multiplier by that over its greatest slack."""
    (rows, rhs), size, model = inequalities(region), region.width, WarmLp(region, clock)
    slacks = rhs - [model.least(row) for row in rows.to_matrix(size).toarray()]
    if not np.isfinite(slacks).all():
        return None
    (program, z, products), gradient = relaxation.over(region), relaxation.gradient
    loose, multipliers = np.flatnonzero(slacks > 100 * NOISE), program.width + np.arange(len(rhs))
    tight = program.width + len(rhs) + np.arange(len(loose))
    program = program.with_variables(0 * rhs, 0.0, np.inf).with_variables_of(_binaries(len(loose)))
    span = np.maximum(-program.lower, program.upper)[gradient] @ (region.upper - region.lower)
    stationary = rows.transposed(size).renumber(multipliers)
    stationary = stationary.extended(np.arange(size), gradient, -np.ones(size))
    unused = Sparse.of_terms((multipliers[loose], 1.0), (tight, -span / slacks[loose]))
    met = rows.take(loose).renumber(z).extended(np.arange(len(loose)), tight, -slacks[loose])
    total = Sparse.of_lists([np.append(multipliers, products)], [np.append(rhs, -np.ones(size))])
    vertex = Sparse.of_lists([tight], [np.ones(len(tight))])  # which only helps the bound
    return (
        program.with_rows(stationary, 0.0, 0.0)
        .with_rows(unused, -np.inf, 0.0)
        .with_rows(met, (rhs - slacks)[loose], np.inf)
        .with_rows(total.keep(total.value != 0), 0.0, np.inf)
        .with_rows(vertex, size - (len(rhs) - len(loose)), np.inf)
    )


def _binaries(count: int) -> Program:
    return replace(Program.over(np.zeros(count), 0.0, 1.0), integer=np.ones(count, dtype=bool))
