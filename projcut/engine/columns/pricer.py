"""One column family within a solve."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from projcut.contracts.hooks import Box, Confirming, Effort, Outline, Query, Searching
from projcut.contracts.pricing import ColumnFamily, defines, read_count
from projcut.contracts.reduction import name_of
from projcut.core.arrays import Indices, Mask, Sparse, Vector, objects
from projcut.core.column import NO_COLUMNS, Columns, read_columns
from projcut.core.errors import FamilyError
from projcut.core.standard_form import Program
from projcut.core.tolerances import NOISE, REFINED
from projcut.engine.columns.parameters import PARAMETERS
from projcut.numerics.units import Units
from projcut.runtime.monitor import ROUND, Monitor


class Pricer:
    """`units` says what a value in the master has to be multiplied by for the family."""

    def __init__(
        self, family: ColumnFamily, variables: Indices, number: int, units: Vector, monitor: Monitor
    ) -> None:
        self.family, self.variables, self.number, self.units = family, variables, number, units
        self.monitor, self.name = monitor, name_of(family)
        self.least, self.most = read_count(family.count, self.name)
        self.box: Box | None = None  # what branching has left of the columns
        self.caps: Vector | None = None  # beyond which a dive has no use for a value
        self.outline: Outline | None = None
        self.team = None
        self.effort = Effort(heuristic=defines(family, "price_quickly"))
        self.can_be_narrowed = isinstance(family, Searching) or defines(family, "price_within")
        self.has_fractions = np.zeros(len(variables), dtype=bool)  # in any column so far
        if isinstance(family, Searching):
            self.effort, self.team = family.effort, family.team
            sums = Units(units, 1.0).apply(family.outline.sums)
            self.outline = replace(family.outline, sums=sums)
        self._as_is = bool((units == 1).all())
        self._has_columns = False
        self._last: Columns | None = None  # the latest answer of exact pricing

    @property
    def is_single(self) -> bool:
        return self.least == self.most == 1

    @property
    def takes_bounds(self) -> bool:
        """Whether a node's bounds on the variables can be bounds on the family's one column."""
        return self.is_single and self.can_be_narrowed

    @property
    def is_block(self) -> bool:
        return self.outline is not None and self.outline.is_exact

    @property
    def block(self) -> Program:
        assert self.outline is not None
        return self.outline.sums

    @property
    def shrinkable(self) -> Mask | None:
        return None if self.outline is None else self.outline.shrinkable

    @property
    def steps(self) -> Vector:
        """Each value of a column is an integer multiple of its step; zero if none is known."""
        known = None if self.outline is None else self.outline.steps
        return np.zeros(len(self.units)) if known is None else known / self.units

    def has_integer_weights(self, program: Program) -> bool:
        """A block may mix its solutions, as long as that gives one of them again."""
        integer = program.integer[self.variables]
        if not self.is_block:
            return bool(integer.any())
        is_binary = not np.any(self.block.upper - self.block.lower > 1)
        return bool(integer.all()) and (is_binary or not self.is_single)

    def within(self, lower: Vector, upper: Vector) -> Pricer:
        narrower = copy(self)
        if self.box is not None:
            lower, upper = np.maximum(lower, self.box[0]), np.minimum(upper, self.box[1])
        if np.isfinite(lower).any() or np.isfinite(upper).any():
            narrower.box = lower, upper
        return narrower

    def initial_columns(self) -> Columns:
        with self.monitor.oracles.timed():
            return self.placed(self._read(self.family.initial_columns()))

    def price_quickly(self, prices: Vector, threshold: float, brief: bool = False) -> Columns:
        if not self.effort.heuristic:
            return NO_COLUMNS
        return self._ask(replace(self.query(prices, threshold, False), brief=brief))

    def price(self, prices: Vector, threshold: float) -> Columns:
        columns = self._ask(self.query(prices, threshold))
        is_silent = not len(columns) and columns.least_price == -np.inf
        if not is_silent or not self.family.exact:
            return columns
        # Silence means that there is no column at all, or else none with a negative price.
        # Prices that reward every value tell which, where it matters.
        if self.box is None and (self._has_columns or not self.least):
            return replace(columns, least_price=0.0)
        if len(columns := self._ask(self.query(-self.units, np.inf))):
            self.monitor.note(
                f"{self.name!r} withheld a column. Yield the cheapest, even if it gains nothing."
            )
        return replace(columns, least_price=0.0 if len(columns) else np.inf)

    @property
    def can_confirm(self) -> bool:
        return isinstance(self.family, Confirming) or self.is_block

    def confirmed(self, values: Sparse) -> tuple[Indices, Columns] | None:
        """Return which earlier columns are the family's today, or None if it cannot tell."""
        with self.monitor.oracles.timed():
            if isinstance(self.family, Confirming):
                tags = objects([None] * len(values))
                kept, columns = self.family.confirm(values.scale_columns(self.units), tags)
                assert isinstance(columns, Columns)
                return kept, self.placed(columns)
            if not self.is_block:
                return None
            block, table = self.block, values.to_matrix(len(self.units)).toarray()
            table = np.reshape([block.tidied(column) for column in table], table.shape)
            kept = np.flatnonzero([block.is_integral(x) and block.holds(x, REFINED) for x in table])
            return kept, self.columns_of(table[kept])

    def priced_again(self, prices: Vector) -> Columns:
        """Return the family's columns at the prices of an earlier solve."""
        quick = self.price_quickly(prices, np.inf)
        return quick if len(quick) else self.price(prices, np.inf)

    def enumerate_columns(
        self, prices: Vector, threshold: float, most: int, maximal: bool
    ) -> Columns | None:
        if not isinstance(self.family, Searching):
            return None
        query = replace(self.query(prices, threshold), maximal=maximal)
        with self.monitor.oracle_call().timed():
            columns = self.family.enumerate_columns(query, most)
        return None if columns is None else self.placed(columns)

    def prices_off_bounds(self, prices: Vector) -> Vector | None:
        if not isinstance(self.family, Searching):
            return None
        with self.monitor.oracles.timed():
            return self.family.prices_off_bounds(self.query(prices, np.inf))

    def proposals(self, done: Callable[[], bool]) -> Iterator[Columns]:
        if isinstance(self.family, Searching):
            yield from map(self.placed, self.family.proposals(done))

    def columns_of(self, table: Vector) -> Columns:
        """Return solutions of a block, one a row, as its columns."""
        assert self.outline is not None
        return Columns(Sparse.of_dense(table), objects([self.outline.tag] * len(table)))

    def query(self, prices: Vector, threshold: float, exact: bool = True) -> Query:
        self.monitor.work += self.effort.work
        self.monitor.oracles.work += ROUND * self.effort.work
        box = self.box
        if self.caps is not None:
            box = self.within(np.full(len(self.caps), -np.inf), self.caps).box
        if box is not None and not self._as_is:
            box = box[0] * self.units, box[1] * self.units
        return Query(prices / self.units, threshold, exact, box)

    def placed(self, columns: Columns) -> Columns:
        self._has_columns |= len(columns) > 0
        if self._as_is:
            return columns
        return replace(columns, values=columns.values.scale_columns(1 / self.units))

    def _ask(self, query: Query) -> Columns:
        family, prices = self.family, query.prices.copy()
        with self.monitor.oracle_call().timed():
            if isinstance(family, Searching):
                columns = family.search(query)
                self.monitor.oracles.work += columns.work
                return self.placed(columns)
            if not query.exact:
                columns = self._inside(self._read(family.price_quickly(prices)), query.box)
            elif query.box is None:
                columns = self._read(family.price(prices))
            else:
                columns = self._read(family.price_within(prices, *map(np.copy, query.box)))
                if len(self._inside(columns, query.box)) < len(columns):
                    raise FamilyError(
                        f"The price_within of {self.name!r} returned a column outside the bounds "
                        "that it was given. Return only columns within them, or none."
                    )
        if query.exact and family.exact and len(columns):
            least = float(columns.values.dot(query.prices).min())
            columns = Columns(columns.values, columns.tags, least, columns.rays, columns.noise)
            if query.box is None:
                self._compare_with_last(columns, query.prices)
        columns = self.placed(columns)
        self.monitor.trail.note(self.number, query.prices * self.units, columns.values)
        return columns

    def _compare_with_last(self, columns: Columns, prices: Vector) -> None:
        """This only notes the breach, as an oracle that never repeats a column is right at last."""
        last, self._last = self._last, columns
        if last is None or (price := float(last.values.dot(prices).min())) >= columns.least_price:
            return
        terms = np.abs(last.values.value) @ np.abs(prices[last.values.index])
        if columns.least_price - price > PARAMETERS.pricing_gap * terms:
            self.monitor.note(
                f"{self.name!r} missed a cheaper column that it had returned before, so the bound "
                "may be wrong. Yield the cheapest or set exact = False, and try check_family."
            )

    def _inside(self, columns: Columns, box: Box | None) -> Columns:
        if box is None or not len(columns):
            return columns
        table = columns.values.to_matrix(len(self.units)).toarray()
        room = NOISE * np.abs(table)
        inside = np.flatnonzero(((table + room >= box[0]) & (table - room <= box[1])).all(axis=1))
        return Columns(columns.values.take(inside), columns.tags[inside])

    def _read(self, answer: Any) -> Columns:
        columns = read_columns(answer, len(self.units), self.name)
        values = columns.values
        self.has_fractions[values.index[values.value != np.rint(values.value)]] = True
        return columns


def price_all(jobs: Sequence[tuple[Pricer, Vector, float]]) -> list[Columns]:
    """Price exactly, in one call for families that can be priced together."""
    found: dict[int, Columns] = {}
    for k, (pricer, prices, threshold) in enumerate(jobs):
        if pricer.team is None:
            found[k] = pricer.price(prices, threshold)
        elif k not in found:
            mates = {i: job for i, job in enumerate(jobs) if job[0].team is pricer.team}
            queries = [mate.query(p, least) for mate, p, least in mates.values()]
            with pricer.monitor.oracle_call(len(mates)).timed():
                answers = pricer.team([job[0].family for job in mates.values()], queries)
            found.update((i, jobs[i][0].placed(a)) for i, a in zip(mates, answers, strict=True))
    return [found[k] for k in range(len(jobs))]
