"""Pyomo's solvers as back ends. They work on a private model, never the user's."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from projcut.backends.incremental import RELATIONS, Incremental, Terms
from projcut.backends.wrapped.dialects import XPRESS
from projcut.backends.wrapped.run import SolverRun
from projcut.contracts.backend import Goal, Outcome, Result, Settings
from projcut.core.standard_form import Program
from projcut.runtime.clock import Clock
from projcut.runtime.console import quiet_prints
from projcut.runtime.parameters import RUNTIME
from pyomo_projcut.interfaces import interface_of, options_of

_LOCK = threading.RLock()


@contextmanager
def turn(clock: Clock | None = None) -> Iterator[bool]:
    """Wait until no other thread is in Pyomo's solvers; yield whether `clock` has lasted.

    The solvers swap `sys.stdout` and the process's file descriptors while they run. Two at once
    restore each other's, which breaks the streams for good or hangs.
    """
    while not _LOCK.acquire(timeout=RUNTIME.poll):
        if clock is not None and clock.is_over:
            yield False
            return
    try:
        yield True
    finally:
        _LOCK.release()


class PyomoBackend(Incremental):
    def __init__(self, solver: Any, program: Program, settings: Settings) -> None:
        self._model = model = pyo.ConcreteModel()
        model.x, model.rows = pyo.VarList(), pyo.ConstraintList()
        # Many interfaces refuse an empty row or objective, or a model without rows.
        model.zero = pyo.Var(bounds=(0, 0))
        model.anchor = pyo.Constraint(expr=model.zero <= 1)
        model.cost = pyo.Objective(expr=model.zero)
        self._interface = interface_of(solver, model, bool(program.integer.any()))
        super().__init__(program, settings)

    def _new_variable(self, lower: float, upper: float, integer: bool) -> Any:
        variable = self._model.x.add()
        variable.bounds = lower, upper
        if integer:
            variable.domain = pyo.Integers
        return variable

    def _new_row(self, terms: Terms, sense: str, rhs: float) -> Any:
        row = self._model.rows.add(RELATIONS[sense](self._sum(terms), rhs))
        self._interface.tell("add_constraint", row)
        return row

    def _enter(self, variable: Any, cost: float, entries: Terms) -> None:
        self._interface.enter(variable, cost, entries)

    def _drop_row(self, row: Any) -> None:
        self._interface.tell("remove_constraint", row)
        del self._model.rows[row.index()]

    def _bound(self, variable: Any, lower: float, upper: float) -> None:
        variable.bounds = lower, upper
        self._interface.tell("update_var", variable)

    def _set_objective(self) -> None:
        self._model.cost.expr = self._sum(self._objective())
        self._interface.tell("set_objective", self._model.cost)

    def _claim(self, goal: Goal) -> Result:
        start = [] if goal.start is None else goal.start.tolist()
        for variable, value in zip(self.variables, start, strict=False):
            variable.set_value(value, skip_validation=True)
        interface = self._interface
        with turn(self.settings.clock) as in_time, ExitStack() as stack:
            if not in_time:
                return Result(Outcome.STOPPED)
            if interface.dialect is XPRESS:  # it announces a start before Pyomo captures its log
                stack.enter_context(quiet_prints())
            given = [*options_of(interface.solver).items(), *self.settings.options.items()]
            run = SolverRun(interface.dialect, given, self.program, self.settings, goal)
            claim = interface.solve(run, len(start) == len(self.variables))
        if claim.ending.interrupted:
            self.settings.clock.interrupt()
        point = duals = None
        if claim.values is not None:
            point = np.array([claim.values.get(id(x)) for x in self.variables], dtype=float)
        if claim.duals is not None:
            known = claim.duals
            duals = np.array([sum(known.get(side, np.nan) for side in row) for row in self.rows])
        outcome, bound = claim.ending.outcome, claim.ending.bound
        if claim.understood and outcome is Outcome.OPTIMAL and point is not None:
            bound = max(bound, run.implied_bound(run.objective(point)))
        message = f"it ended as {claim.ending.reason!r}"
        return run.conclude(Result(outcome, point, bound, duals, message=message))

    def _sum(self, terms: Terms) -> Any:
        monomials = [MonomialTermExpression((value, x)) for x, value in terms]
        return LinearExpression(monomials or [MonomialTermExpression((1.0, self._model.zero))])
