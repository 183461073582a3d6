"""Gurobi on the relaxation at the root, kept warm between rounds."""

from __future__ import annotations

from contextlib import ExitStack
from operator import is_
from typing import Any

import numpy as np

from projcut.backends.gurobi.access import Access, Refused, add_rows
from projcut.backends.mirror import Mirror
from projcut.backends.wrapped.natives import NativeGurobi
from projcut.contracts.backend import EXACT, Goal, Outcome, Result, pivot_work
from projcut.core.arrays import NO_INDICES, Indices
from projcut.core.standard_form import Program
from projcut.core.tolerances import MASTER_TOLERANCE

_OURS = {"FeasibilityTol": MASTER_TOLERANCE, "OptimalityTol": MASTER_TOLERANCE}
_TIME_LIMIT = 9  # a status


class GurobiRoot(Mirror):
    """Rows come and go in place. Any other change is rare, and has the model built anew."""

    def __init__(self, program: Program, access: Access) -> None:
        super().__init__(program)
        self._access, self._stack = access, ExitStack()
        self._model: Any = None
        self._columns: tuple[Any, ...] = ()  # the arrays that the model was built from
        self._loaded = 0  # rows of the program
        self._rows = NO_INDICES  # that each of Gurobi's constraints stands for

    def close(self) -> None:
        self._stack.close()
        self._model, self._loaded, self._rows = None, 0, NO_INDICES

    def delete_rows(self, rows: Indices) -> None:
        super().delete_rows(rows)
        if (gone := np.isin(self._rows, rows)).any():
            constraints = self._model.getConstrs()
            self._model.remove([constraints[k] for k in np.flatnonzero(gone)])
        rows, self._rows = np.sort(rows), self._rows[~gone]
        self._rows -= rows.searchsorted(self._rows)
        self._loaded -= int(rows.searchsorted(self._loaded))

    def solve(self, goal: Goal = EXACT) -> Result:
        import gurobipy

        try:
            return self._solve()
        except (gurobipy.GurobiError, Refused) as error:
            self.close()
            return Result(Outcome.FAILED, message=f"Gurobi says: {error}", checked=True)

    def _solve(self) -> Result:
        program, clock = self.program, self._access.settings.clock
        columns = program.cost, program.lower, program.upper  # a change makes new arrays
        if self._model is None or not all(map(is_, columns, self._columns)):
            self.close()
            self._columns = columns
            self._model, self._x = self._access.open(self._stack, program)
            self._limit = self._access.run(self._model, program, EXACT, _OURS).seconds
        model, new = self._model, program.only_rows(np.arange(self._loaded, program.height))
        added = add_rows(model, self._x, new.rows, new.row_lower, new.row_upper)
        self._rows, self._loaded = np.append(self._rows, self._loaded + added), program.height
        model.setParam("TimeLimit", min(self._limit, clock.remaining))
        model.optimize()
        if (ending := NativeGurobi(model).ending()).interrupted:
            clock.interrupt()
        if ending.outcome is not Outcome.OPTIMAL:
            if model.Status == _TIME_LIMIT:
                clock.expire()
            return Result(ending.outcome, message=f"Gurobi ended with {ending.reason}")
        duals = np.bincount(self._rows, model.getAttr("Pi", model.getConstrs()), program.height)
        work = 500 + model.IterCount * pivot_work(len(program.rows.value))
        return Result(Outcome.OPTIMAL, self._x.X, model.ObjVal, 1.0 * duals, self._x.RC, work=work)
