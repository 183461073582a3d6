"""The last word on a point: the user's own rows, bounds and families, in the user's own units."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from projcut.core.arrays import Sparse, Vector
from projcut.core.standard_form import Program
from projcut.core.symbols import Symbols
from projcut.runtime.clock import Clock
from projcut.solvers import REPAIR, repaired, worst_violation


class Demand(NamedTuple):
    """Rows on the user's variables, as the user wrote them, and what to call each."""

    rows: Sparse
    lower: Vector
    upper: Vector
    name: Callable[[int], str]
    sides: Vector | None = None  # to which violations are relative, if not `lower` and `upper`


@dataclass(frozen=True)
class Verdict:
    point: Vector
    violation: float  # the largest, as a share of its row's size
    culprit: str


@dataclass(frozen=True)
class Certifier:
    program: Program
    symbols: Symbols
    units: Vector
    tolerance: float
    ask: Callable[[Vector], Sequence[Demand]]  # returns the families' rows that matter at a point
    clock: Clock  # for repairs

    def certify(self, point: Vector) -> Verdict:
        """Round the integer variables and check. If the point fails narrowly, repair it."""
        program, symbols = self.program, self.symbols
        rows = Demand(
            *(program.rows, program.row_lower, program.row_upper),
            lambda i: f"the constraint {symbols.constraint_name(i)!r}",
        )
        bounds = Demand(
            *(Sparse.identity(program.width), program.lower, program.upper),
            lambda j: f"a bound of {symbols.variable_name(j)!r}",
        )
        point = np.where(program.integer, np.round(point), program.clipped(point)) + 0.0
        verdicts = []
        for _ in range(REPAIR.attempts):
            demands = self.ask(point)
            verdicts.append(self._verdict(point, [rows, bounds, *demands]))
            if verdicts[-1].violation <= self.tolerance:
                return verdicts[-1]
            for demand in demands:
                program = program.with_rows(demand.rows, demand.lower, demand.upper)
            if (moved := repaired(program, point, self.units, self.tolerance, self.clock)) is None:
                break
            point = moved
        return verdicts[0]

    def _verdict(self, point: Vector, demands: Sequence[Demand]) -> Verdict:
        worst = Verdict(point, 0.0, "")
        for rows, lower, upper, name, sides in demands:
            program = replace(self.program, rows=rows, row_lower=lower, row_upper=upper)
            violation, row = worst_violation(program, point, self.units, sides=sides)
            if violation > worst.violation:
                worst = Verdict(point, violation, name(row))
        return worst
