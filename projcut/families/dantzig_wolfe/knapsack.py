"""Recognises blocks that a table solves far faster than a MILP solver."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from projcut.contracts.hooks import Query
from projcut.core.arrays import Indices, Mask, Vector
from projcut.core.column import Columns
from projcut.core.powers import common_step
from projcut.core.standard_form import Program
from projcut.core.tolerances import ROUNDING
from projcut.families.knapsack.table import Plain, Table, bundles
from projcut.numerics.tightening import implied_bounds


class Knapsack:
    """One row over bounded variables. Further rows may only bound them, depending on one set-up.

    The integer variables are the items. Any continuous ones, such as a capacity that can be
    bought, give each total of the items a price.
    """

    def __init__(
        self, block: Program, row: int | None, cases: Sequence[tuple[Vector, Vector]]
    ) -> None:
        self._cases = cases  # the variables' bounds, for each value of the set-up
        self._row: Vector = np.zeros(block.width)
        self._sides = -np.inf, np.inf
        if row is not None:
            sign = 1.0 if np.isfinite(block.row_upper[row]) else -1.0
            self._row = sign * block.rows.take(np.array([row])).combine(np.ones(1), block.width)
            low, high = sorted((sign * block.row_lower[row], sign * block.row_upper[row]))
            self._sides = low, high
        self._items = np.flatnonzero(block.integer & (self._row != 0))
        self._continuous = np.flatnonzero(~block.integer & (self._row != 0))
        self._outside_row = np.flatnonzero(self._row == 0)
        weights = np.abs(self._row[self._items])
        self.unit = (common_step(weights) or 0.0) if len(weights) else 1.0
        self._sizes = np.round(weights / (self.unit or 1.0)).astype(np.int64)
        self._sign = np.sign(self._row[self._items])
        self._is_plain = not len(self._continuous) and self._sides[0] == -np.inf

    @classmethod
    def of(cls, block: Program) -> Knapsack | None:
        if not block.integer.any() or block.has_crossed_bounds:
            return None
        for setup in (None, _likely_setup(block)):
            others = block.rows.reduce(np.add, (block.rows.index != setup).astype(np.int64))
            main = np.flatnonzero(others > 1)
            if len(main) <= 1:
                break
        else:
            return None
        limits = block.only_rows(np.flatnonzero(others <= 1))
        fixed = [limits]
        if setup is not None:
            fixed = [limits.with_bounds(np.array([setup]), v, v) for v in (0.0, 1.0)]
        cases = [case for part in fixed if (case := _bounds_of(part, block)) is not None]
        knapsack = cls(block, int(main[0]) if len(main) else None, cases)
        return knapsack if knapsack.unit and all(knapsack._fits(*case) for case in cases) else None

    @property
    def shrinkable(self) -> Mask | None:
        """The items of which any solution can do with fewer, down to none."""
        if not self._is_plain:
            return None
        from_zero = np.all([lower == 0 for lower, _ in self._cases], axis=0)
        return np.asarray((self._row > 0) & from_zero)

    def minimise(self, query: Query) -> Columns | None:
        """Return None if the optimum may lie beyond a bound that the block does not have."""
        prices, best, least = query.prices, [], np.inf
        for lower, upper in self._boxes(query):
            if self._plain is not None:
                point = self._plain.best(prices, lower, upper)
            elif np.isinf(np.where(prices < 0, upper, lower)[prices != 0]).any():
                return None
            else:
                point = self._best(prices, *self._finite(lower, upper))
            if point is not None:
                best.append(point)
                least = min(least, float(prices @ point))
        return Columns.untagged(np.array(best).reshape(len(best), len(prices)), least)

    def enumerate_columns(self, query: Query, most: int) -> Columns | None:
        found = [np.empty((0, len(query.prices)))]
        for lower, upper in self._boxes(query):
            has_other_choices = np.any((lower != upper)[self._outside_row])
            if len(self._continuous) or has_other_choices or np.isinf([lower, upper]).any():
                return None
            base, table = self._table(query.prices, lower, upper)
            if table is None:
                continue
            copies = table.below(query.threshold - float(query.prices @ base), most)
            if copies is None:
                return None
            found.append(np.tile(base, (len(copies), 1)))
            found[-1][:, self._items] += self._sign * copies
            most -= len(copies)
        return Columns.untagged(np.concatenate(found), -np.inf)

    def prices_off_bounds(self, query: Query) -> Vector | None:
        if len(self._cases) != 1 or len(self._continuous) or len(self._outside_row):
            return None
        for lower, upper in self._boxes(query):
            if np.isfinite([lower, upper]).all():
                base, table = self._table(query.prices, lower, upper)
                if table is not None:
                    short, some = table.without_and_with() + query.prices @ base
                    # The table leaves out copies that cannot fit, so its limit may be no bound.
                    short = np.where(self._limits(lower, upper) < upper - lower, -np.inf, short)
                    least = np.where(self._sign > 0, [some, short], [short, some])
                    return np.where(lower < upper, least, -np.inf)
        return None

    @cached_property
    def _plain(self) -> Plain | None:
        ends = np.array(self._cases)
        if not (self._is_plain and self._cases and np.all(np.abs(ends) < 1e9)):
            return None
        sizes = np.zeros(len(self._row), dtype=np.int64)
        sizes[self._items] = self._sign * self._sizes
        lower, upper = ends[:, 0].min(axis=0), ends[:, 1].max(axis=0)
        room = max(self._capacity(lower, upper), 0)
        if not Table.fits(limits := self._limits(lower, upper), room):
            return None
        lightest = int(sizes @ np.where(sizes > 0, lower, upper * (sizes < 0)).astype(np.int64))
        return Plain(sizes, lightest + self._capacity(lower, upper), len(bundles(limits)[0]), room)

    def _boxes(self, query: Query) -> Iterator[tuple[Vector, Vector]]:
        for lower, upper in self._cases:
            if query.box is not None:
                lower, upper = np.maximum(lower, query.box[0]), np.minimum(upper, query.box[1])
            if query.box is None or (lower <= upper).all():
                yield lower, upper

    def _finite(self, lower: Vector, upper: Vector) -> tuple[Vector, Vector]:
        """A variable that costs something to move need go no further than the row can ask."""
        if np.isfinite(upper - lower).all():
            return lower, upper
        ends = np.nan_to_num([lower, upper], posinf=0.0, neginf=0.0)
        sides = np.nan_to_num(self._sides, posinf=0.0, neginf=0.0)
        need = np.abs(self._row) @ np.abs(ends).max(axis=0) + np.abs(sides).max()
        sizes = np.where(self._row != 0, np.abs(self._row), np.inf)
        reach = np.abs(ends).max(axis=0) + np.ceil(need / sizes)
        return np.maximum(lower, -reach), np.minimum(upper, reach)

    def _fits(self, lower: Vector, upper: Vector) -> bool:
        if np.count_nonzero(np.isinf(upper - lower) & (self._row != 0)) > 1:
            return False
        lower, upper = self._finite(lower, upper)
        return Table.fits(self._limits(lower, upper), self._capacity(lower, upper))

    def _base(self, prices: Vector, lower: Vector, upper: Vector) -> Vector:
        """Return the point that loads the row least."""
        return np.where(np.where(self._row != 0, self._row, prices) >= 0, lower, upper)

    def _capacity(self, lower: Vector, upper: Vector) -> int:
        base = np.where(self._row > 0, lower, upper)
        terms = np.abs(self._row) @ np.abs(base)
        noise = 100 * ROUNDING * (terms + abs(self._sides[1]))
        room = (self._sides[1] - self._row @ base + noise) / self.unit
        return int(max(-1.0, np.floor(min(room, self._sizes @ (upper - lower)[self._items]))))

    def _limits(self, lower: Vector, upper: Vector) -> Indices:
        fitting = max(self._capacity(lower, upper), 0) // self._sizes
        return np.minimum((upper - lower)[self._items], fitting).astype(np.int64)

    def _best(self, prices: Vector, lower: Vector, upper: Vector) -> Vector | None:
        point, table = self._table(prices, lower, upper)
        if table is None or table.least == np.inf:
            return None
        point[self._items] += self._sign * table.best()
        if len(self._continuous):
            load, (order, ends, _) = self._flow(prices, lower, upper, np.array([self._row @ point]))
            filled = np.clip(load[0] - ends[:-1], 0.0, np.diff(ends))
            noise = 100 * ROUNDING * (np.abs(self._row) @ np.abs(point) + filled)
            point[order] += filled / self._row[order]
            point[order] *= np.abs(point[order] * self._row[order]) > noise
        return np.asarray(np.clip(point, lower, upper))

    def _table(self, prices: Vector, lower: Vector, upper: Vector) -> tuple[Vector, Table | None]:
        base, capacity = self._base(prices, lower, upper), self._capacity(lower, upper)
        if capacity < 0:
            return base, None
        costs = self._sign * prices[self._items]
        limits = np.minimum((upper - lower)[self._items], capacity // self._sizes).astype(np.int64)
        if self._is_plain:
            return base, Table(costs, self._sizes, limits, np.zeros(capacity + 1))
        activity = self._row @ base + self.unit * np.arange(capacity + 1)
        load, (_, ends, totals) = self._flow(prices, lower, upper, activity)
        slack = 100 * ROUNDING * (np.abs(activity) + np.abs(self._row) @ np.abs(base) + ends[-1])
        falls_short = activity + load + slack < self._sides[0]
        ending = np.where(falls_short, np.inf, np.interp(load, ends, totals))
        return base, Table(costs, self._sizes, limits, ending)

    def _flow(
        self, prices: Vector, lower: Vector, upper: Vector, activity: Vector
    ) -> tuple[Vector, tuple[Indices, Vector, Vector]]:
        """Return the best load of the continuous variables on top of each activity; and the order
        in which they take it, with the load and the price after each."""
        rates = prices[self._continuous] / self._row[self._continuous]
        order, rates = self._continuous[np.argsort(rates, kind="stable")], np.sort(rates)
        spans = np.abs(self._row[order]) * (upper - lower)[order]
        ends, totals = (np.append(0.0, np.cumsum(x)) for x in (spans, spans * rates))
        wanted = np.clip(spans[rates < 0].sum(), *(side - activity for side in self._sides))
        return np.clip(wanted, 0.0, ends[-1]), (order, ends, totals)


def _likely_setup(block: Program) -> int:
    binary = block.integer & (block.lower == 0) & (block.upper == 1)
    uses = np.bincount(block.rows.index, minlength=block.width) * binary
    return int(np.argmax(uses)) if uses.any() else -1


def _bounds_of(limits: Program, block: Program) -> tuple[Vector, Vector] | None:
    """Return the bounds that rows with at most one free variable amount to; None if they fail."""
    limits = limits.without_fixed_terms()
    empty, rows = limits.rows.lengths == 0, limits.rows
    lower, upper = limits.lower.copy(), limits.upper.copy()
    ends = limits.row_lower[~empty] / rows.value, limits.row_upper[~empty] / rows.value
    np.maximum.at(lower, rows.index, np.minimum(*ends))
    np.minimum.at(upper, rows.index, np.maximum(*ends))
    integral = replace(block, lower=lower, upper=upper).with_integral_bounds()
    violated = empty & ((limits.row_lower > 0) | (limits.row_upper < 0))
    if violated.any() or np.any(integral.lower > integral.upper):
        return None
    lower, upper = implied_bounds(integral)  # only for integer variables are they exact
    closed = block.integer & np.isinf([integral.lower, integral.upper])
    return np.where(closed[0], lower, integral.lower), np.where(closed[1], upper, integral.upper)
