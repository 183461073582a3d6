"""One column family within a solve."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from projcut.arrays import Indices, Vector
from projcut.columns import NO_COLUMNS, ColumnFamily, Columns, read_columns, read_count
from projcut.engine.monitor import Monitor
from projcut.program import Program
from projcut.units import Units


class Pricer:
    def __init__(
        self, family: ColumnFamily, variables: Indices, number: int, units: Vector, monitor: Monitor
    ) -> None:
        self.family = family
        self.variables = variables
        self.number = number
        self.units = units  # a value in the master times this is what the family sees
        self._as_is = bool((units == 1).all())
        self.least, self.most = read_count(family.count, family._name)
        self.monitor = monitor
        self._has_columns = False
        self.has_heuristic = family._has_heuristic()

    def initial_columns(self) -> Columns:
        with self.monitor.oracles.timed():
            answer = self.family.initial_columns()
            return self._seen(read_columns(answer, len(self.variables), self.family._name))

    def price_quickly(self, prices: Vector, threshold: float) -> Columns:
        if not self.has_heuristic:
            return NO_COLUMNS
        with self.monitor.oracle_call().timed():
            return self._seen(self.family._price_quickly(prices / self.units, threshold))

    def price(self, prices: Vector, threshold: float) -> Columns:
        if self.family._together is not None:
            return price_all([(self, prices, threshold)])[0]
        with self.monitor.oracle_call().timed():
            columns = self._seen(self.family._price(prices / self.units, threshold))
        if len(columns) or columns.floor > -np.inf or not self.family.exact:
            return columns
        # Silence means that there is no column at all, or else none with a negative price.
        # Only the first reading is left where a column is required and none was ever seen.
        return replace(columns, floor=np.inf if self.least and not self._has_columns else 0.0)

    def outline(self) -> Program | None:
        outline = self.family._outline()
        return outline and Units(self.units, 1.0).apply(outline)

    def _seen(self, columns: Columns) -> Columns:
        self._has_columns |= len(columns) > 0
        if self._as_is:
            return columns
        return replace(columns, values=columns.values.scale_columns(1 / self.units))


def price_all(jobs: Sequence[tuple[Pricer, Vector, float]]) -> list[Columns]:
    """Price exactly, in one call for families that can be priced together."""
    found: dict[int, Columns] = {}
    for k, (pricer, prices, threshold) in enumerate(jobs):
        together = pricer.family._together
        if together is None:
            found[k] = pricer.price(prices, threshold)
        elif k not in found:
            mates = [i for i, job in enumerate(jobs) if job[0].family._together is together]
            with pricer.monitor.oracle_call(len(mates)).timed():
                answers = together([jobs[i][0].family for i in mates], [jobs[i][1] for i in mates])
            found.update(zip(mates, answers, strict=True))
    return [found[k] for k in range(len(jobs))]
