"""GLOP, the simplex solver of OR-Tools."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from ortools.linear_solver import pywraplp

from projcut.backends.incremental import Incremental, Terms
from projcut.backends.objective_options import OF_GLOP
from projcut.contracts.backend import Goal, Outcome, Result, Settings, Solver
from projcut.core.errors import OptionError
from projcut.core.standard_form import Program
from projcut.runtime.background import LONG, Background
from projcut.runtime.console import QUIET

_DEFAULTS = {"use_preprocessing": False, "use_dual_simplex": True}  # presolve loses the basis
_ANSWERS = (pywraplp.Solver.OPTIMAL, pywraplp.Solver.INFEASIBLE, pywraplp.Solver.UNBOUNDED)


class Glop(Incremental):
    def __init__(self, program: Program, settings: Settings) -> None:
        self._model = pywraplp.Solver.CreateSolver("GLOP")
        self._options = OF_GLOP.restated(settings.options, settings, integer=False)
        self.is_muted = not any(name.startswith("log_") for name in self._options)
        with QUIET:
            is_accepted = self._configure(self._options)
        if not is_accepted:
            raise OptionError(
                f"GLOP refuses the solver_options {dict(settings.options)}. "
                "Check their names and values."
            )
        super().__init__(program, settings)

    def _configure(self, options: Mapping[str, Any]) -> bool:
        text = " ".join(f"{name}: {value}" for name, value in {**_DEFAULTS, **options}.items())
        return bool(self._model.SetSolverSpecificParametersAsString(text))

    def _new_variable(self, lower: float, upper: float, integer: bool) -> Any:
        return self._model.NumVar(lower, upper, "")

    def _new_row(self, terms: Terms, sense: str, rhs: float) -> Any:
        lower, upper = -np.inf if sense == "<=" else rhs, np.inf if sense == ">=" else rhs
        row = self._model.Constraint(lower, upper)
        for variable, value in terms:
            row.SetCoefficient(variable, value)
        return row

    def _enter(self, variable: Any, cost: float, entries: Terms) -> None:
        for row, value in [(self._model.Objective(), cost), *entries]:
            row.SetCoefficient(variable, value)

    def _drop_row(self, row: Any) -> None:
        row.Clear()
        row.SetBounds(-np.inf, np.inf)

    def _bound(self, variable: Any, lower: float, upper: float) -> None:
        variable.SetBounds(lower, upper)

    def _set_objective(self) -> None:
        self._model.Objective().Clear()
        for variable, cost in self._objective():
            self._enter(variable, cost, ())

    def _claim(self, goal: Goal) -> Result:
        clock = self.settings.clock
        # A coefficient of rounding size can wreck GLOP's scaling, and then it cycles for ever.
        cap = {"max_number_of_iterations": 10_000 + 50 * (len(self.variables) + len(self.rows))}
        for method in ({}, {"use_scaling": False}):
            self._configure({**cap, **self._options, **method})
            if clock.remaining < np.inf:
                self._model.SetTimeLimit(int(1000 * clock.remaining) + 1)
            if len(self.program.rows.value) < LONG:
                status = self._model.Solve()
            else:
                status = Background(clock, self._model.InterruptSolve).run(self._model.Solve)
            if status in _ANSWERS or clock.is_over:
                break
        if status != pywraplp.Solver.OPTIMAL:
            outcome = Outcome.STOPPED if clock.is_over else Outcome.FAILED
            return Result(outcome, message=f"GLOP ended with status {status}")
        point = np.array([variable.solution_value() for variable in self.variables])
        duals = np.array([sum(side.dual_value() for side in row) for row in self.rows], dtype=float)
        return Result(Outcome.OPTIMAL, point, duals=duals)


SOLVER = Solver("glop", Glop, integers=False)
