"""Gurobi's search tree with lazy cuts."""

from __future__ import annotations

from contextlib import ExitStack
from functools import partial
from typing import Any

import numpy as np

from projcut.backends.callbacks import Guard
from projcut.backends.gurobi.access import Access, Refused, add_rows
from projcut.backends.mirror import Mirror
from projcut.backends.wrapped.natives import NativeGurobi
from projcut.contracts.backend import EXACT, Goal, Lazy, Outcome, Result
from projcut.core.cut import Cuts
from projcut.core.standard_form import Program
from projcut.runtime.console import QUIET

# This turns off the reductions that take the model to be complete, symmetry among them.
_INCOMPLETE = {"LazyConstraints": 1, "Symmetry": 0}
_TIGHT = {"IntFeasTol": 1e-7}


class GurobiSearch(Mirror):
    def __init__(self, program: Program, access: Access) -> None:
        super().__init__(program)
        self._access = access

    def solve(self, goal: Goal = EXACT) -> Result:
        import gurobipy

        program, ours = self.program, {"Presolve": 0} if self._access.settings.big_m else {}
        try:
            with ExitStack() as stack:
                model, x = self._access.open(stack, program)
                run = self._access.run(model, program, goal, {**_TIGHT, **ours})
                for name, value in _INCOMPLETE.items():
                    model.setParam(name, value)
                return run.conclude(self._search(model, x, goal))
        except (gurobipy.GurobiError, Refused) as error:
            return Result(Outcome.FAILED, message=f"Gurobi says: {error}")

    def _search(self, model: Any, x: Any, goal: Goal) -> Result:
        program, clock, lazy = self.program, self._access.settings.clock, goal.lazy
        assert lazy is not None
        add_rows(model, x, program.rows, program.row_lower, program.row_upper)
        if goal.start is not None:
            x[: len(goal.start)].Start = goal.start
        guard, variables = Guard(model.terminate), x.tolist()
        with guard.search(clock), QUIET:
            model.optimize(lambda _, at: guard.call(partial(_answer, model, at, variables, lazy)))
        ending = NativeGurobi(model).ending()
        if ending.interrupted:
            clock.interrupt()
        # The engine takes the bound before it looks at the outcome.
        valid = ending.outcome in (Outcome.OPTIMAL, Outcome.STOPPED)
        outcome = Outcome.FAILED if ending.outcome is Outcome.UNBOUNDED else ending.outcome
        bound = ending.bound if valid else -np.inf
        return Result(outcome, bound=bound, message=f"Gurobi ended with {ending.reason}")


def _answer(model: Any, where: int, variables: list[Any], lazy: Lazy) -> None:
    from gurobipy import GRB, LinExpr

    def add(cuts: Cuts) -> None:
        rows, chosen = cuts.rows, list(map(variables.__getitem__, cuts.rows.index.tolist()))
        for first, last, rhs in zip(rows.start[:-1], rows.start[1:], cuts.rhs, strict=True):
            model.cbLazy(LinExpr(rows.value[first:last].tolist(), chosen[first:last]), "<", rhs)

    if where == GRB.Callback.MIPSOL:
        add(lazy.enforce(np.array(model.cbGetSolution(variables))))
    elif where == GRB.Callback.MIP:
        lazy.progress(_bound(model.cbGet(GRB.Callback.MIP_OBJBND)))
    elif where == GRB.Callback.MIPNODE and model.cbGet(GRB.Callback.MIPNODE_STATUS) == GRB.OPTIMAL:
        node = int(model.cbGet(GRB.Callback.MIPNODE_NODCNT))
        if lazy.wants(node, min(node, 1)):
            add(lazy.tighten(np.array(model.cbGetNodeRel(variables))))
        if (point := lazy.news()) is not None:
            model.cbSetSolution(variables[: len(point)], point.tolist())


def _bound(bound: float) -> float:
    return bound if abs(bound) < 1e99 else float(np.sign(bound) * np.inf)
