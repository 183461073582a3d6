"""The engine's own form of a problem: always a minimisation, already checked."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from projcut.arrays import Indices, Mask, Matrix, Sparse, Vector
from projcut.cuts import Cuts
from projcut.numerics import INTEGER_TOLERANCE, LOOSEST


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

    def holds(self, point: Vector) -> bool:
        """Return whether `point` satisfies the rows and bounds; integrality is not checked."""
        room = LOOSEST.absolute + LOOSEST.relative * np.abs(point)
        if not ((point >= self.lower - room) & (point <= self.upper + room)).all():
            return False
        activity, allowed = LOOSEST.measure(self.rows, point)
        return bool(
            ((activity >= self.row_lower - allowed) & (activity <= self.row_upper + allowed)).all()
        )

    def is_whole(self, point: Vector) -> bool:
        values = point[: self.width][self.integer]
        return bool(np.all(np.abs(values - np.round(values)) <= INTEGER_TOLERANCE))

    def tidied(self, point: Vector) -> Vector:
        """Remove a solver's noise across bounds and around whole values, unless a row needs it."""
        inside = np.clip(point, self.lower, self.upper) + 0.0
        if np.abs(inside - point).max(initial=0.0) > 1e-5:
            return point
        if not self.integer.any() or not self.is_whole(inside):
            return inside
        whole = np.where(self.integer, np.round(inside), inside) + 0.0
        return whole if self.holds(whole) else inside

    def objective_grid(self) -> Grid | None:
        """Return the values that the objective can take at integer points, if they are spaced."""
        costs = np.unique(np.abs(self.cost[self.cost != 0]))
        if not len(costs) or not self.integer[self.cost != 0].all():
            return None
        for digits in range(5):
            scaled = costs * 10**digits
            if np.all(np.abs(scaled - np.round(scaled)) <= 1e-13 * scaled):
                step = np.gcd.reduce(np.round(scaled).astype(np.int64)) / 10**digits
                return Grid(float(step), self.offset)
        return None

    def relaxed(self) -> Program:
        return replace(self, integer=np.zeros(self.width, dtype=bool))

    def with_whole_bounds(self) -> Program:
        lower = np.where(self.integer, np.ceil(self.lower - INTEGER_TOLERANCE), self.lower)
        upper = np.where(self.integer, np.floor(self.upper + INTEGER_TOLERANCE), self.upper)
        return replace(self, lower=lower + 0.0, upper=upper)

    def recession_cone(self) -> Program:
        """Return the directions in which the relaxation goes on for ever, up to length 1."""
        return replace(
            self.relaxed(),
            lower=np.where(np.isfinite(self.lower), 0.0, -1.0),
            upper=np.where(np.isfinite(self.upper), 0.0, 1.0),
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
    """The values ``origin + k * step`` for whole k."""

    step: float
    origin: float

    def round_up(self, bound: float) -> float:
        """Return the next value, allowing for the tolerances with which `bound` was found."""
        if not np.isfinite(bound):
            return bound
        steps = (bound - self.origin) / self.step
        rounded = self.origin + self.step * math.ceil(steps - 1e-5 - 1e-6 * abs(steps))
        return max(rounded, bound) if abs(steps) > 1e5 else rounded


@dataclass(frozen=True)
class Plan:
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
    plan: Plan | None = None

    def without_prices(self, rows: Indices, variables: Indices) -> Solution:
        """Mark some duals and reduced costs as unknown, by NaN."""
        if self.duals is None or self.reduced_costs is None:
            return self
        duals, reduced_costs = self.duals.copy(), self.reduced_costs.copy()
        duals[rows], reduced_costs[variables] = np.nan, np.nan
        return replace(self, duals=duals, reduced_costs=reduced_costs)


def _fill(values: ArrayLike, size: int) -> Vector:
    return np.full(size, values, dtype=np.float64)
