"""One column family within a solve."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from projcut.contracts.hooks import Effort, Outline, Query, Searching
from projcut.contracts.pricing import ColumnFamily, read_count
from projcut.contracts.reduction import name_of
from projcut.core.arrays import Indices, Vector
from projcut.core.column import NO_COLUMNS, Columns, read_columns
from projcut.numerics.units import Units
from projcut.runtime.monitor import Monitor


class Pricer:
    """`units` says what a value in the master has to be multiplied by for the family."""

    def __init__(
        self, family: ColumnFamily, variables: Indices, number: int, units: Vector, monitor: Monitor
    ) -> None:
        self.family, self.variables, self.number, self.units = family, variables, number, units
        self.monitor, self.name = monitor, name_of(family)
        self.least, self.most = read_count(family.count, self.name)
        self.caps: Vector | None = None  # beyond which a dive has no use for a value
        self.outline: Outline | None = None
        self.team = None
        quick = getattr(family.price_quickly, "__func__", None) is not ColumnFamily.price_quickly
        self.effort = Effort(heuristic=quick)
        if isinstance(family, Searching):
            self.effort, self.team = family.effort, family.team
            self.outline = replace(
                family.outline, sums=Units(units, 1.0).apply(family.outline.sums)
            )
        self._as_is = bool((units == 1).all())
        self._has_columns = False

    def initial_columns(self) -> Columns:
        with self.monitor.oracles.timed():
            return self.placed(self._read(self.family.initial_columns()))

    def price_quickly(self, prices: Vector, threshold: float) -> Columns:
        return (
            self._ask(self.query(prices, threshold, False)) if self.effort.heuristic else NO_COLUMNS
        )

    def price(self, prices: Vector, threshold: float) -> Columns:
        columns = self._ask(self.query(prices, threshold))
        if len(columns) or columns.floor > -np.inf or not self.family.exact:
            return columns
        # Silence means that there is no column at all, or else none with a negative price.
        # Only the first reading is left where a column is required and none was ever seen.
        return replace(columns, floor=np.inf if self.least and not self._has_columns else 0.0)

    def query(self, prices: Vector, threshold: float, exact: bool = True) -> Query:
        caps = None if self.caps is None else self.caps * self.units
        return Query(prices / self.units, threshold, exact, caps)

    def placed(self, columns: Columns) -> Columns:
        self._has_columns |= len(columns) > 0
        if self._as_is:
            return columns
        return replace(columns, values=columns.values.scale_columns(1 / self.units))

    def _ask(self, query: Query) -> Columns:
        family = self.family
        with self.monitor.oracle_call().timed():
            if isinstance(family, Searching):
                return self.placed(family.search(query))
            method = family.price if query.exact else family.price_quickly
            columns = self._read(method(query.prices.copy()))
        if query.exact and family.exact and len(columns):
            columns = replace(columns, floor=float(columns.values.dot(query.prices).min()))
        return self.placed(columns)

    def _read(self, answer: Any) -> Columns:
        return read_columns(answer, len(self.variables), self.name)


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
