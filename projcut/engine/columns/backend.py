"""Column generation as the master of lazy rows, for models that have both."""

from __future__ import annotations

import numpy as np

from projcut.backends.mirror import Mirror
from projcut.contracts.backend import EXACT, Goal, Outcome, Result
from projcut.core.bracket import Bracket
from projcut.core.standard_form import Program
from projcut.core.status import Status, Stop
from projcut.engine.columns.method import ColumnMethod


class ColumnBackend(Mirror):
    replaceable = False

    def __init__(self, program: Program, method: ColumnMethod, outer: Bracket) -> None:
        super().__init__(program)
        self._first = program
        self._method = method
        self._outer = outer

    def explicit(self, program: Program) -> Program:
        return self._method.explicit(program)

    def solve(self, goal: Goal = EXACT) -> Result:
        program, first = self.program, self._first
        # Bounds hold for the whole problem, except while the row master tries a box or no cost.
        faithful = all(
            np.array_equal(getattr(program, name)[: first.width], getattr(first, name))
            for name in ("cost", "lower", "upper")
        )
        rel_gap = self._outer.rel_gap if program.integer.any() else 0.0
        bracket = Bracket(rel_gap, 0.0, on_bound=self._outer.prove if faithful else None)
        try:
            self._method.solve(program, bracket)
        except Stop as stop:
            if stop.status not in (Status.INFEASIBLE, Status.UNBOUNDED):
                raise
            return Result(Outcome[stop.status.name], checked=True)
        assert bracket.solution is not None
        prices = bracket.proof
        return Result(
            Outcome.OPTIMAL,
            bracket.solution.point,
            bracket.bound,
            prices.duals,
            prices.reduced_costs,
            plan=bracket.solution.plan,
            checked=True,
        )
