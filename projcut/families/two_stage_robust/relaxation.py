"""A linear relaxation of ``max gains @ p + gradient @ z``, over a dual and an uncertainty set.

McCormick's bounds on each product are only as good as the gradient's bounds. These are wide,
mostly because all its entries can rise together, as prices do when capacity runs out. So that
common move is split off as one variable, and multiplied with all rows of the set, which is exact.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from projcut.core.arrays import Indices, Sparse, Vector
from projcut.core.standard_form import Program
from projcut.core.tolerances import RESOLUTION
from projcut.families.two_stage_robust.linear import WarmLp
from projcut.families.two_stage_robust.parameters import WORST_CASE
from projcut.numerics.tightening import implied_bounds
from projcut.runtime.clock import Clock


@dataclass(frozen=True)
class McCormick:
    """The cost of `dual` is minus the gains, and its variables `gradient` have finite bounds.

    With a `direction`, the gradient is that times the first of `parts`, plus the others.
    """

    dual: Program
    gradient: Indices
    direction: Vector | None = None
    parts: Indices | None = None

    def over(self, region: Program) -> tuple[Program, Indices, Indices]:
        """Return the program to minimise, with the numbers of z and of the products."""
        dual, size = self.dual, region.width
        z, products = dual.width + np.arange(size), dual.width + size + np.arange(size)
        program = dual.with_variables_of(region)
        program = program.with_rows(region.rows.renumber(z), region.row_lower, region.row_upper)
        program = with_products(program, self.gradient, z, 1.0)
        if self.direction is None or self.parts is None:
            return program, z, products
        rests, common = products + size, products + 2 * size
        program = with_products(program, self.parts[1:], z, 0.0)
        (rows, rhs), level = inequalities(region), self.parts[0]
        program = program.with_variables(0.0 * z, *_range(program, np.full(size, level), z))
        every = np.arange(len(rhs))
        for sign, end in ((1.0, dual.lower[level]), (-1.0, dual.upper[level])):
            # (rhs - rows @ z) * (level - end) has this sign.
            terms = rows.renumber(common).extended(rows.row, z[rows.index], -end * rows.value)
            terms = terms.extended(every, np.full(len(rhs), level), -rhs)
            terms = terms.with_values(sign * terms.value).keep(terms.value != 0)
            program = program.with_rows(terms, -np.inf, -sign * end * rhs)
        sums = Sparse.of_terms((products, 1.0), (rests, -1.0), (common, -self.direction))
        return program.with_rows(sums, -np.inf, 0.0), z, products

    def narrowed(self, region: Program, threshold: float, clock: Clock) -> McCormick | None:
        """Keep the gradients that can give more than `threshold`; return None if none can."""
        now = self
        if region.width <= WORST_CASE.few_coordinates:
            return self
        for _ in range(WORST_CASE.narrowings):
            program, dual = now.over(region.relaxed())[0], now.dual
            if WarmLp(program, clock).least(program.cost) >= -threshold:
                return None
            above = program.with_rows(Sparse.of_dense(program.cost[None, :]), -np.inf, -threshold)
            lower, upper = implied_bounds(above)  # within which rough duals prove a bound
            above = replace(above, lower=lower, upper=upper)
            model, chosen = WarmLp(above, clock), now.gradient if now.parts is None else now.parts
            unit = np.eye(1, above.width)[0]
            extremes = [
                [model.solve(sign * np.roll(unit, j), roughly=True) for j in chosen]
                for sign in (1, -1)
            ]
            points = [result.point for half in extremes for result in half]
            if any(point is None for point in points):
                break
            ends = np.array([[r.bound for r in half] for half in extremes]) * [[1], [-1]]
            before = (dual.upper - dual.lower)[chosen]
            room = RESOLUTION * (np.abs(ends).max(axis=0) + before)
            lower = np.maximum(ends[0] - room, dual.lower[chosen])
            upper = np.minimum(ends[1] + room, dual.upper[chosen])
            now = replace(now, dual=dual.with_bounds(chosen, lower, upper))
            if now.parts is None:
                now = now._split(np.array(points)[:, now.gradient])
            elif (upper - lower).sum() >= WORST_CASE.narrowed_share * before.sum():
                break
        return now

    def _split(self, samples: Vector) -> McCormick:
        """Take the direction in which some gradients differ most."""
        direction = np.linalg.svd(samples - samples.mean(axis=0), full_matrices=False)[2][0]
        direction = np.where(np.abs(direction) > 1e-3 * np.abs(direction).max(), direction, 0.0)
        dual, size = self.dual, len(direction)
        level, rests = np.array([dual.width]), dual.width + 1 + np.arange(size)
        program = dual.with_variables(np.zeros(1 + size), -np.inf, np.inf)
        along = Sparse.of_lists([np.append(self.gradient, level)], [np.append(direction, -1.0)])
        terms = (self.gradient, 1.0), (level.repeat(size), -direction), (rests, -1.0)
        apart = Sparse.of_terms(*terms)
        program = program.with_rows(Sparse.stack([along.keep(along.value != 0), apart]), 0.0, 0.0)
        parts = np.append(level, rests)
        program = program.with_bounds(parts, *np.array(implied_bounds(program))[:, parts])
        return McCormick(program, self.gradient, direction, parts)


def with_products(program: Program, left: Indices, right: Indices, gain: float) -> Program:
    """Add a variable for each product, with McCormick's upper bounds. These are exact where
    `right` is at one of its own."""
    count = len(left)
    products = program.width + np.arange(count)
    program = program.with_variables(np.full(count, -gain), *_range(program, left, right))
    for a, b in ((program.upper, program.lower), (program.lower, program.upper)):
        terms = (products, 1.0), (right, -a[left]), (left, -b[right])
        program = program.with_rows(Sparse.of_terms(*terms), -np.inf, -a[left] * b[right])
    return program


def _range(program: Program, left: Indices, right: Indices) -> tuple[Vector, Vector]:
    """Return bounds on products. They cut nothing off, but let rough duals prove a bound."""
    ends = np.array([program.lower, program.upper])
    most = 2 * np.abs(ends[:, left]).max(axis=0) * np.abs(ends[:, right]).max(axis=0)
    return -most, most


def inequalities(region: Program) -> tuple[Sparse, Vector]:
    """Return the rows and the bounds of a set as ``rows @ z <= rhs``."""
    bounds = Sparse.identity(region.width), region.lower, region.upper
    return region.with_rows(*bounds).as_inequalities()
