"""The engine's own form of a problem: always a minimisation, already checked."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from projcut.core.arrays import Indices, Mask, Matrix, Sparse, Vector
from projcut.core.cut import Cuts
from projcut.core.powers import common_step
from projcut.core.tolerances import EPSILON, FAR, INTEGER_TOLERANCE, LOOSEST, NOISE, Tolerance


@dataclass(frozen=True)
class Program:
    """Minimise ``cost @ x + offset`` within bounds on ``rows @ x`` and on `x`."""

    cost: Vector
    lower: Vector
    upper: Vector
    integer: Mask
    rows: Sparse
    row_lower: Vector
    row_upper: Vector
    offset: float = 0.0

    @classmethod
    def over(cls, cost: Vector, lower: ArrayLike, upper: ArrayLike, offset: float = 0.0) -> Program:
        """Return a linear program that has variables but no rows yet."""
        size, none = len(cost), np.empty(0)
        return cls(
            cost,
            _fill(lower, size),
            _fill(upper, size),
            np.zeros(size, dtype=bool),
            Sparse.of_lists([], []),
            none,
            none,
            offset,
        )

    @property
    def width(self) -> int:
        return len(self.cost)

    @property
    def height(self) -> int:
        return len(self.rows)

    @property
    def has_bounds(self) -> Mask:
        """Which rows constrain anything."""
        return np.isfinite(self.row_lower) | np.isfinite(self.row_upper)

    @cached_property
    def matrix(self) -> Matrix:
        return self.rows.to_matrix(self.width)

    def value(self, point: Vector) -> float:
        return float(self.cost @ point[: self.width]) + self.offset

    def terms(self, point: Vector) -> float:
        """Return the size of the terms that the objective is the sum of."""
        return float(np.abs(self.cost) @ np.abs(point[: self.width]))

    @property
    def open_sides(self) -> Mask:
        """Which variables have no bound, or a far one: one row for below, one for above."""
        ends = np.array([-self.lower, self.upper])
        return np.asarray(ends > np.maximum(FAR, -1024 * ends[::-1]))

    def without_far_bounds(self) -> Program:
        below, above = self.open_sides
        lower, upper = np.where(below, -np.inf, self.lower), np.where(above, np.inf, self.upper)
        return replace(self, lower=lower, upper=upper)

    @property
    def has_crossed_bounds(self) -> bool:
        return bool(np.any(self.lower > self.upper) or np.any(self.row_lower > self.row_upper))

    def holds(self, point: Vector, tolerance: Tolerance = LOOSEST) -> bool:
        """Return whether `point` satisfies the rows and bounds; integrality is not checked."""
        outside = ((point < self.lower) | (point > self.upper)).nonzero()[0]
        if len(outside):
            bounds = self.upper[outside], self.lower[outside]
            if tolerance.excess(Sparse.identity(len(outside)), point[outside], *bounds).max() > 1:
                return False
        return bool((self.excess(point, tolerance) <= 1).all())

    def excess(self, point: Vector, tolerance: Tolerance) -> Vector:
        return tolerance.excess(self.rows, point, self.row_upper, self.row_lower)

    def longest_step(self, point: Vector, direction: Vector) -> float:
        """Return how far, up to 1, a point can move before it meets a row or a bound."""
        rate = np.concatenate([self.rows.dot(direction), direction])
        lower, upper = np.append(self.row_lower, self.lower), np.append(self.row_upper, self.upper)
        room = np.where(rate > 0, upper, lower) - np.concatenate([self.rows.dot(point), point])
        moving = np.abs(rate) > 1e-9
        return max(float(np.min(room[moving] / rate[moving], initial=1.0)), 0.0)

    def is_integral(self, point: Vector) -> bool:
        values = point[: self.width][self.integer]
        return bool(np.all(np.abs(values - np.round(values)) <= INTEGER_TOLERANCE))

    def clipped(self, point: Vector) -> Vector:
        return np.minimum(np.maximum(point, self.lower), self.upper) + 0.0

    def tidied(self, point: Vector) -> Vector:
        """Remove a solver's noise across bounds and around integers, even if a row needs it."""
        inside = self.clipped(point)
        if not self.integer.any() or not self.is_integral(inside):
            return inside
        return np.where(self.integer, np.round(inside), inside) + 0.0

    def objective_grid(self, steps: Vector | None = None) -> Grid | None:
        """Return the values that the objective can take at integer points, if they are spaced.

        `steps` may say of what some continuous variables are integer multiples there.
        """
        moves = (np.abs(self.cost) * np.where(self.integer, 1.0, 0.0 if steps is None else steps))[
            self.cost != 0
        ]
        step = common_step(moves) if len(moves) and moves.all() else None
        return None if step is None else Grid(step, self.offset)

    def as_inequalities(self) -> tuple[Sparse, Vector]:
        """Return the finite sides as ``rows @ x <= rhs``, the upper ones first."""
        rhs = np.concatenate([self.row_upper, -self.row_lower])
        sides = np.flatnonzero(np.isfinite(rhs))
        signs = np.where(sides < self.height, 1.0, -1.0)
        return self.rows.take(sides % max(self.height, 1)).scale(signs), rhs[sides]

    def without_fixed_terms(self) -> Program:
        """Move the terms of fixed variables into the sides, where no tolerance can stretch them."""
        fixed = self.lower == self.upper
        if not fixed.any():
            return self
        at = np.where(fixed, self.lower, 0.0)
        rows, cost = self.rows.keep(~fixed[self.rows.index]), np.where(fixed, 0.0, self.cost)
        rest = replace(self, cost=cost, rows=rows, offset=self.value(at))
        return rest.with_constants(self.rows.scale_columns(at))

    def with_constants(self, terms: Sparse, *, zeroes: bool = True) -> Program:
        """Add the sum of each row of `terms` to its row, and cut off no point by rounding.

        Where most of a side cancels, its rounding error is large for what is left of the row. The
        side then gives way by that error, but not notably for the row's smallest coefficient.
        With `zeroes`, a side that is nothing but that error becomes zero.
        """
        products = terms.value
        shift, size = terms.reduce(np.add, products), terms.reduce(np.add, np.abs(products))
        is_inexact = terms.reduce(np.logical_or, products != np.round(products))
        error, sides = 8 * EPSILON * size, []
        room = np.minimum(
            error, 100 * NOISE * self.rows.reduce(np.minimum, np.abs(self.rows.value))
        )
        for side, outward in ((self.row_lower, -room), (self.row_upper, room)):
            rest = side - shift
            has_cancelled = (np.abs(rest) < size / 8) & (is_inexact | (rest != np.round(rest)))
            is_zero = zeroes & (np.abs(rest) <= error)
            sides.append(np.where(is_zero, 0.0, rest + outward * has_cancelled))
        return replace(self, row_lower=sides[0], row_upper=sides[1])

    def without_zeros(self) -> Program:
        """Drop stored zeros, of which scaling would take the logarithm."""
        return replace(self, rows=self.rows.keep(self.rows.value != 0))

    def relaxed(self) -> Program:
        return replace(self, integer=np.zeros(self.width, dtype=bool))

    def with_integral_bounds(self) -> Program:
        lower = np.where(self.integer, np.ceil(self.lower - INTEGER_TOLERANCE), self.lower)
        upper = np.where(self.integer, np.floor(self.upper + INTEGER_TOLERANCE), self.upper)
        return replace(self, lower=lower + 0.0, upper=upper)

    def recession_cone(self, length: float = 1.0) -> Program:
        """Return the directions in which the relaxation goes on for ever, up to a length."""
        return replace(
            self.relaxed(),
            lower=np.where(np.isfinite(self.lower), 0.0, -length),
            upper=np.where(np.isfinite(self.upper), 0.0, length),
            row_lower=np.where(np.isfinite(self.row_lower), 0.0, -np.inf),
            row_upper=np.where(np.isfinite(self.row_upper), 0.0, np.inf),
            offset=0.0,
        )

    def with_variables(self, cost: Vector, lower: ArrayLike, upper: ArrayLike) -> Program:
        """Append continuous variables that are in no row."""
        return replace(
            self,
            cost=np.concatenate([self.cost, cost]),
            lower=np.concatenate([self.lower, _fill(lower, len(cost))]),
            upper=np.concatenate([self.upper, _fill(upper, len(cost))]),
            integer=np.concatenate([self.integer, np.zeros(len(cost), dtype=bool)]),
        )

    def with_variables_of(self, other: Program) -> Program:
        """Append the variables of another program, in no row."""
        grown = self.with_variables(other.cost, other.lower, other.upper)
        return replace(grown, integer=np.concatenate([self.integer, other.integer]))

    def with_columns(
        self, columns: Sparse, cost: Vector, lower: ArrayLike, upper: ArrayLike
    ) -> Program:
        entries = columns.transposed(self.height)
        rows = self.rows.extended(entries.row, entries.index + self.width, entries.value)
        return replace(self.with_variables(cost, lower, upper), rows=rows)

    def with_rows(self, rows: Sparse, lower: ArrayLike, upper: ArrayLike) -> Program:
        return replace(
            self,
            rows=Sparse.stack([self.rows, rows]),
            row_lower=np.concatenate([self.row_lower, _fill(lower, len(rows))]),
            row_upper=np.concatenate([self.row_upper, _fill(upper, len(rows))]),
        )

    def with_cuts(self, cuts: Cuts) -> Program:
        return self.with_rows(cuts.rows, -np.inf, cuts.rhs)

    def with_bounds(self, variables: Indices, lower: ArrayLike, upper: ArrayLike) -> Program:
        lowers, uppers = self.lower.copy(), self.upper.copy()
        lowers[variables], uppers[variables] = lower, upper
        return replace(self, lower=lowers, upper=uppers)

    def with_row_bounds(self, rows: Indices, lower: ArrayLike, upper: ArrayLike) -> Program:
        lowers, uppers = self.row_lower.copy(), self.row_upper.copy()
        lowers[rows], uppers[rows] = lower, upper
        return replace(self, row_lower=lowers, row_upper=uppers)

    def with_rows_freed(self, rows: Indices) -> Program:
        """Take the bounds off some rows. Unlike deleting them, this keeps all rows' numbers."""
        return self.with_row_bounds(rows, -np.inf, np.inf)

    def only_rows(self, rows: Indices) -> Program:
        return replace(
            self,
            rows=self.rows.take(rows),
            row_lower=self.row_lower[rows],
            row_upper=self.row_upper[rows],
        )

    def only_variables(self, variables: Indices) -> Program:
        """Keep some variables, in the given order, and drop the others' terms."""
        numbers = np.full(self.width, -1)
        numbers[variables] = np.arange(len(variables))
        rows = self.rows.renumber(numbers)
        return replace(
            self,
            cost=self.cost[variables],
            lower=self.lower[variables],
            upper=self.upper[variables],
            integer=self.integer[variables],
            rows=rows.keep(rows.index >= 0),
        )

    def with_rows_scaled(self, scales: Vector) -> Program:
        return replace(
            self,
            rows=self.rows.scale(scales),
            row_lower=self.row_lower * scales,
            row_upper=self.row_upper * scales,
        )


@dataclass(frozen=True)
class Grid:
    """The values ``origin + k * step`` for integer k."""

    step: float
    origin: float

    def error(self, bound: float) -> float:
        """Return how far above a value a bound may be, and not yet exclude it."""
        return 1e-5 * self.step + 1e-6 * abs(bound - self.origin)

    def round_up(self, bound: float) -> float:
        """Return the next value, allowing for the tolerances with which `bound` was found."""
        if not np.isfinite(bound):
            return bound
        steps = (bound - self.origin) / self.step
        rounded = self.origin + self.step * math.ceil(steps - self.error(bound) / self.step)
        return max(rounded, bound) if abs(steps) > 1e5 else rounded


@dataclass(frozen=True)
class Combination:
    """The columns behind a point. Their first entries are the values of `variables`."""

    variables: Indices
    columns: Cuts
    weights: Vector


@dataclass(frozen=True)
class Solution:
    """A feasible point of a program, with prices where they are known."""

    point: Vector
    objective: float
    duals: Vector | None = None
    reduced_costs: Vector | None = None
    combination: Combination | None = None
    cut_duals: Sequence[tuple[Any, float]] = ()  # of the cuts in use, by tag and as written
    net_costs: Vector | None = None  # less what the master's rows and cuts pay, at their duals

    def without_prices(self, rows: Indices, variables: Indices) -> Solution:
        """Mark some duals and reduced costs as unknown, by NaN."""
        if self.duals is None or self.reduced_costs is None:
            return self
        duals, reduced_costs = self.duals.copy(), self.reduced_costs.copy()
        duals[rows], reduced_costs[variables] = np.nan, np.nan
        return replace(self, duals=duals, reduced_costs=reduced_costs)


def _fill(values: ArrayLike, size: int) -> Vector:
    return np.full(size, values, dtype=np.float64)
