"""The dual space of a program whose variables are partly sums of columns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from projcut.core.arrays import NO_INDICES, Indices, Mask, Sparse, Vector, distinct, starts_of
from projcut.core.column import Columns
from projcut.core.cut import NO_CUTS, Cuts
from projcut.core.standard_form import Program
from projcut.core.tolerances import NOISE
from projcut.engine.columns.pricer import Pricer
from projcut.numerics.duality import box_minimum, dual_errors


@dataclass(frozen=True)
class Fixed:
    """The part of a solution that a dive has settled: its activity in each row, and its cost."""

    activity: Vector
    cost: float


class Portable(NamedTuple):
    """A point that carries over to a space with further variables and rows."""

    of_variables: Vector
    of_counts: Vector
    of_rows: Vector


class DualSpace:
    """The families' variables are substituted by their columns, which leaves three kinds of row.

    In order: a *slot* for the bounds of each substituted variable, a *count* for each family,
    and the program's rows. A point has one dual value for each. A column's entries in these
    rows, with its cost on the right, are a cut on such points. Its entries in the slots and
    counts are its *shape*, from which the rest follows.
    """

    def __init__(self, program: Program, pricers: Sequence[Pricer]) -> None:
        self.program = program
        self.pricers = pricers
        self.generated = np.concatenate([pricer.variables for pricer in pricers])
        self.kept = np.delete(np.arange(program.width), self.generated)
        self.starts = starts_of([len(pricer.variables) for pricer in pricers])
        self.slots = len(self.generated)
        self.counts = slice(self.slots, self.slots + len(pricers))
        self.rows = slice(self.counts.stop, self.counts.stop + program.height)
        self.size: int = self.rows.stop
        self.is_exact = all(pricer.family.exact for pricer in pricers)
        self._numbers = np.array([pricer.number for pricer in pricers])
        self.least = np.array([pricer.least for pricer in pricers])
        self.most = np.array([pricer.most for pricer in pricers])
        self.lower = np.concatenate([program.lower[self.generated], self.least, program.row_lower])
        self.upper = np.concatenate([program.upper[self.generated], self.most, program.row_upper])

        by_variable = program.rows.transposed(program.width).shifted(self.rows.start)
        slots, ones = np.arange(self.slots), np.ones(self.slots)
        self.kept_columns = by_variable.take(self.kept)
        self._kept_sizes = self.kept_columns.with_values(np.abs(self.kept_columns.value))
        self._slot_columns = by_variable.take(self.generated).extended(slots, slots, ones)
        counts = np.arange(self.counts.start, self.counts.stop)
        units = Sparse(np.arange(len(counts) + 1), counts, np.ones(len(counts)))
        self._from_shape = Sparse.stack([self._slot_columns, units])
        # In a covering model, no row holds two variables of a family, and no terms need adding.
        family = np.searchsorted(self.starts, self._slot_columns.row, side="right")
        meetings = family * self.size + self._slot_columns.index
        self._overlaps = len(distinct(meetings)) < len(meetings)
        self._unconfined = bool(np.isinf(self.upper[: self.slots]).all())
        self._dual_lower = np.where(np.isinf(self.upper), 0.0, -np.inf)
        self._dual_upper = np.where(np.isinf(self.lower), 0.0, np.inf)
        self._shape_cost = np.concatenate([program.cost[self.generated], np.zeros(len(counts))])

    def prices(self, point: Vector, weight: float) -> list[Vector]:
        """Return each family's prices, where `weight` is that of the objective: 1, or 0."""
        prices = weight * self._shape_cost[: self.slots] - self._slot_columns.dot(point)
        return [prices[first:last] + 0.0 for first, last in pairwise(self.starts)]

    def price_noise(self, cuts: Cuts, point: Vector) -> Vector:
        """Return, for each family, how far rounding may have moved the price of its `cuts`."""
        noise = np.zeros(len(self.pricers))
        each = self._noise(cuts.rows.with_values(np.abs(cuts.rows.value)), cuts.rhs, point)
        np.maximum.at(noise, self._numbers.searchsorted(cuts.owner), each)
        return noise

    @staticmethod
    def _noise(sizes: Sparse, cost: Vector, point: Vector) -> Vector:
        return np.asarray(sizes.dot(dual_errors(point)) + NOISE * np.abs(cost))

    def shapes(self, found: Sequence[Columns]) -> Cuts:
        """Return the shapes of some columns of each family."""
        sizes = [len(columns) for columns in found]
        if not any(sizes):
            return NO_CUTS
        family = np.arange(len(found)).repeat(sizes)
        values = Sparse.stack([columns.values for columns in found])
        values = Sparse(values.start, values.index + self.starts[family[values.row]], values.value)
        counted = np.arange(len(family))
        if any(columns.rays is not None for columns in found):
            counted = counted[~np.concatenate([columns.is_ray for columns in found])]
        rows = values.extended(counted, self.slots + family[counted], np.ones(len(counted)))
        tags = np.concatenate([columns.tags for columns in found])
        return Cuts.of(rows, np.zeros(len(rows)), tags=tags, owner=self._numbers[family])

    def counted(self, shapes: Cuts) -> Mask:
        """Return which columns add to their family's count, as rays do not."""
        is_count = (shapes.rows.index >= self.slots) & (shapes.rows.index < self.rows.start)
        return np.asarray(shapes.rows.reduce(np.logical_or, is_count), dtype=bool)

    def has_integer_weight(self, shapes: Cuts) -> Mask:
        owners = [p.number for p in self.pricers if p.has_integer_weights(self.program)]
        return np.isin(shapes.owner, owners) & self.counted(shapes)

    def portable(self, point: Vector) -> Portable:
        of_variables = np.zeros(self.program.width)
        of_variables[self.generated] = point[: self.slots]
        return Portable(of_variables, point[self.counts], point[self.rows])

    def adopted(self, portable: Portable) -> Vector:
        of_variables, point = np.zeros(self.program.width), np.zeros(self.size)
        of_variables[: len(portable.of_variables)] = portable.of_variables
        point[: self.slots], point[self.counts] = of_variables[self.generated], portable.of_counts
        point[self.rows.start : self.rows.start + len(portable.of_rows)] = portable.of_rows
        return point

    def is_covering(self, family: int) -> bool:
        """Return whether a surplus in the family's shrinkable values is feasible and free."""
        if (shrinkable := self.pricers[family].shrinkable) is None:
            return False
        slots = self.starts[family] + np.flatnonzero(shrinkable)
        columns = self._slot_columns.take(slots)
        limits = np.where(columns.value > 0, self.upper[columns.index], self.lower[columns.index])
        return bool(np.isinf(limits).all() and (self._shape_cost[slots] <= 0).all())

    def least_prices(self, cuts: Cuts, point: Vector) -> Vector:
        """Return each family's least price among `cuts`; its count's dual if it has none there."""
        least = np.full(len(self.pricers), np.inf)
        reduced_costs = cuts.rhs - cuts.rows.dot(point)
        np.minimum.at(least, self._numbers.searchsorted(cuts.owner), reduced_costs)
        return np.asarray(point[self.counts] + np.where(least < np.inf, least, 0.0))

    def ascent(self, point: Vector, cuts: Cuts, guess: Vector) -> Vector:
        """Return a subgradient of the bound at `point`, from each family's best among `cuts`.

        `guess` has the master's kept variables and counts, for those that have no finite bound.
        """
        kept, counts = np.split(guess, [len(self.kept)])
        corner = np.where(self.reduced_costs(point, 1.0) > 0, *self.kept_bounds)
        activity = self.kept_columns.combine(np.where(np.isinf(corner), kept, corner), self.size)
        total = np.where(point[self.counts] > 0, self.least, self.most)
        total = np.where(np.isinf(total) | (total == 0), counts, total)
        order = np.argsort(cuts.rhs - cuts.rows.dot(point), kind="stable")
        owners, first = np.unique(cuts.owner[order], return_index=True)
        weights = np.zeros(len(cuts))
        weights[order[first]] = total[self._numbers.searchsorted(owners)]
        activity += cuts.rows.combine(weights, self.size)
        nearest = np.clip(activity, self.lower, self.upper)
        side = np.where(point > 0, self.lower, np.where(point < 0, self.upper, nearest))
        slope = side - activity
        slope[self.counts] = 0.0
        return np.asarray(slope)

    def shapes_of(self, cuts: Cuts) -> Cuts:
        return replace(cuts, rows=cuts.rows.keep(cuts.rows.index < self.rows.start))

    def cuts(self, shapes: Cuts) -> Cuts:
        if not len(shapes):
            return shapes
        rows = shapes.rows.times(self._from_shape)
        if self._overlaps:
            rows = rows.merged(self.size)
            rows = rows.keep(rows.value != 0)
        cost = shapes.rows.dot(self._shape_cost)
        return Cuts(rows, cost, shapes.factor, shapes.tags, shapes.owner, shapes.parent)

    def signed(self, point: Vector) -> Vector:
        """Return the nearest point whose values have the signs that their rows allow."""
        return np.minimum(np.maximum(point, self._dual_lower), self._dual_upper)

    def reduced_costs(self, point: Vector, weight: float) -> Vector:
        """Return those of the variables that are kept."""
        return np.asarray(weight * self.program.cost[self.kept] - self.kept_columns.dot(point))

    def value(self, point: Vector, weight: float, fixed: Fixed, most: Vector) -> float:
        """Return the dual objective: a bound, if no column has a negative reduced cost.

        It is computed here from the program alone, so it holds whatever the solver claims.
        `most` may tighten the families' counts by what the program implies.
        """
        upper = self.upper.copy()
        upper[self.counts] = most
        value = box_minimum(point, self.lower, upper) - float(point @ fixed.activity)
        if len(self.kept):
            noise = self._noise(self._kept_sizes, weight * self.program.cost[self.kept], point)
            value += box_minimum(self.reduced_costs(point, weight), *self.kept_bounds, noise)
        return value + weight * (self.program.offset + fixed.cost)

    @property
    def kept_bounds(self) -> tuple[Vector, Vector]:
        return self.program.lower[self.kept], self.program.upper[self.kept]

    def point_of(self, row_duals: Vector) -> Vector:
        point = np.zeros(self.size)
        point[self.rows] = row_duals
        return self.signed(point)

    def endangered(self, cuts: Cuts) -> Indices:
        """Return the slots whose bounds these columns could break, in any allowed number."""
        if not len(cuts):
            return NO_INDICES
        rows = cuts.rows
        if self._unconfined and rows.value[rows.index < self.slots].min(initial=0.0) >= 0:
            return NO_INDICES
        is_count = (rows.index >= self.slots) & (rows.index < self.rows.start)
        most = np.full(len(rows), np.inf)
        most[rows.row[is_count]] = self.upper[rows.index[is_count]]
        entries = rows.index < self.slots
        slot, reach = rows.index[entries], rows.value[entries] * most[rows.row[entries]]
        return np.unique(slot[(reach < self.lower[slot]) | (reach > self.upper[slot])])

    def useful_amounts(self, fixed: Fixed) -> Vector:
        """Return, for each slot, an amount beyond which more of its variable is of no use.

        That is known for a variable without cost that only has bounds and rows of its own.
        """
        program = self.program
        lower, upper = program.lower.copy(), program.upper.copy()
        alone = np.flatnonzero(program.rows.lengths == 1)
        own = program.rows.take(alone)
        ends = program.row_lower[alone] / own.value, program.row_upper[alone] / own.value
        np.maximum.at(lower, own.index, np.minimum(*ends))
        np.minimum.at(upper, own.index, np.maximum(*ends))
        matters = program.cost != 0
        matters[np.delete(program.rows.index, program.rows.entries(alone))] = True
        limit = np.where(program.integer & ~matters, np.minimum(upper, np.ceil(lower)), upper)
        return np.asarray(np.maximum(limit[self.generated] - fixed.activity[: self.slots], 0.0))
