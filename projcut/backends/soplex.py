"""SoPlex, the LP solver within SCIP. It stays warm and gives duals, which SCIP itself does not."""

from __future__ import annotations

import numpy as np
from pyscipopt import LP, SCIP_LPPARAM

from projcut.backends.mirror import Mirror
from projcut.contracts.backend import EXACT, Goal, Outcome, Result, Settings
from projcut.core.arrays import Indices, Sparse, Vector, terms_of
from projcut.core.standard_form import Program
from projcut.core.tolerances import MASTER_TOLERANCE
from projcut.runtime.console import QUIET

_PIVOTS = 300


class Soplex(Mirror):
    def __init__(self, program: Program, settings: Settings) -> None:
        super().__init__(Program.over(np.empty(0), 0.0, 0.0, program.offset))
        self._clock = settings.clock
        self._lp = LP()
        for tolerance in (SCIP_LPPARAM.FEASTOL, SCIP_LPPARAM.DUALFEASTOL):
            self._lp.setRealParam(tolerance, MASTER_TOLERANCE)
        self._lp.setIntParam(SCIP_LPPARAM.LPITLIM, _PIVOTS)
        self.add_columns(Sparse.empty(program.width), program.cost, program.lower, program.upper)
        self.add_rows(program.rows, program.row_lower, program.row_upper)

    def add_rows(self, rows: Sparse, lower: Vector, upper: Vector) -> None:
        super().add_rows(rows, lower, upper)
        every = terms_of(rows, range(self.program.width))
        for terms, low, high in zip(every, self._cut(lower), self._cut(upper), strict=True):
            self._lp.addRow(terms, low, high)

    def add_columns(self, columns: Sparse, cost: Vector, lower: Vector, upper: Vector) -> None:
        super().add_columns(columns, cost, lower, upper)
        every = terms_of(columns, range(self.program.height))
        for column in zip(every, cost, self._cut(lower), self._cut(upper), strict=True):
            self._lp.addCol(*column)

    def delete_rows(self, rows: Indices) -> None:
        super().delete_rows(rows)
        for i in sorted(rows.tolist(), reverse=True):
            self._lp.delRows(i, i)

    def delete_columns(self, columns: Indices) -> None:
        super().delete_columns(columns)
        for j in sorted(columns.tolist(), reverse=True):
            self._lp.delCols(j, j)

    def set_bounds(self, columns: Indices, lower: Vector, upper: Vector) -> None:
        super().set_bounds(columns, lower, upper)
        for change in zip(columns.tolist(), self._cut(lower), self._cut(upper), strict=True):
            self._lp.chgBound(*change)

    def set_costs(self, columns: Indices, cost: Vector) -> None:
        super().set_costs(columns, cost)
        for change in zip(columns.tolist(), cost.tolist(), strict=True):
            self._lp.chgObj(*change)

    def solve(self, goal: Goal = EXACT) -> Result:
        clock, program = self._clock, self.program
        while not clock.is_over:  # nothing interrupts SoPlex, so it runs for some pivots at a time
            self._lp.setRealParam(SCIP_LPPARAM.LPTILIM, min(max(clock.remaining, 1e-3), 1e20))
            try:
                with QUIET:
                    self._lp.solve()
            except Exception as error:  # PySCIPOpt has no narrower one
                return Result(Outcome.FAILED, message=str(error))
            if self._lp.isOptimal() or self._lp.getNIterations() < _PIVOTS:
                break
        if clock.is_over:
            return Result(Outcome.STOPPED)
        if not self._lp.isOptimal():
            return Result(Outcome.FAILED, message="SoPlex found no optimum")
        point, duals = (
            np.array(x, dtype=float) for x in (self._lp.getPrimal(), self._lp.getDual())
        )
        reduced_costs = program.cost - program.rows.combine(duals, program.width)
        return Result(Outcome.OPTIMAL, point, program.value(point), duals, reduced_costs)

    def _cut(self, bounds: Vector) -> list[float]:
        return list(np.clip(bounds, -self._lp.infinity(), self._lp.infinity()).tolist())
