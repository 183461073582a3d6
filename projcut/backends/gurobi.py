"""Gurobi's search tree with lazy cuts. Its linear programs go through the host language."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np

from projcut.backends.callbacks import Guard
from projcut.backends.incremental import terms_of
from projcut.backends.mirror import Mirror
from projcut.backends.wrapped.dialects import GUROBI
from projcut.backends.wrapped.natives import Gurobi
from projcut.backends.wrapped.run import Run
from projcut.contracts.backend import EXACT, Backend, Goal, Lazy, Outcome, Result, Settings
from projcut.core.cut import Cuts
from projcut.core.standard_form import Program

# LazyConstraints turns off the reductions that take the model to be complete.
_INCOMPLETE = {"LazyConstraints": 1, "PreCrush": 1, "Symmetry": 0, "DualReductions": 0}
_TIGHT = {"IntFeasTol": 1e-7}


def gurobi_tree(
    name: str, parameters: Mapping[str, Any], environment: Any = None
) -> Callable[[Program, Settings], Backend] | None:
    """Return the tree for a host language's solver, if that is Gurobi and gurobipy is there."""
    if "gurobi" not in name.lower() or not find_spec("gurobipy"):
        return None
    return partial(GurobiSearch, parameters=parameters, environment=environment)


class GurobiSearch(Mirror):
    def __init__(
        self, program: Program, settings: Settings, parameters: Mapping[str, Any], environment: Any
    ) -> None:
        super().__init__(program)
        self._settings = settings
        self._parameters = {**parameters, **settings.options}
        self._environment = environment

    def solve(self, goal: Goal = EXACT) -> Result:
        import gurobipy

        try:
            with ExitStack() as stack:
                try:
                    model, run = self._open(stack, goal)
                except (TypeError, ValueError) as error:
                    return Result(Outcome.FAILED, message=f"Gurobi refuses an option: {error}")
                return run.conclude(self._search(model, goal))
        except gurobipy.GurobiError as error:
            return Result(Outcome.FAILED, message=f"Gurobi says: {error}")

    def _open(self, stack: ExitStack, goal: Goal) -> tuple[Any, Run]:
        import gurobipy

        # Licence parameters have to be set before the environment starts.
        environment = self._environment or stack.enter_context(gurobipy.Env(empty=True))
        if self._environment is None:
            for name, value in {"OutputFlag": 0, **self._parameters}.items():
                Gurobi(environment).set(name, value)
            environment.start()
        native = Gurobi(stack.enter_context(gurobipy.Model(env=environment)))
        given = {**native.changed(), **self._parameters}
        run = Run(GUROBI, given.items(), self.program, self._settings, goal)
        ours = {} if any(GUROBI.fold(n) == "intfeastol" for n in self._parameters) else _TIGHT
        ours = {**ours, "Presolve": 0} if self._settings.big_m else ours
        theirs = {} if self._environment is None else run.foreign
        for name, value in {**ours, **theirs, **run.known, **_INCOMPLETE}.items():
            native.set(name, value)
        return native.model, run

    def _search(self, model: Any, goal: Goal) -> Result:
        from gurobipy import GRB

        program, clock, lazy = self.program, self._settings.clock, goal.lazy
        assert lazy is not None
        kinds = np.where(program.integer, GRB.INTEGER, GRB.CONTINUOUS)
        x = model.addMVar(program.width, program.lower, program.upper, program.cost, kinds)
        model.ObjCon = program.offset
        for sense, rhs in ((">", program.row_lower), ("<", program.row_upper)):
            if len(finite := np.flatnonzero(np.isfinite(rhs))):
                model.addMConstr(program.matrix[finite], x, sense, rhs[finite])
        if goal.start is not None:
            x[: len(goal.start)].Start = goal.start
        guard, variables = Guard(model.terminate), x.tolist()
        with guard.search(clock):
            model.optimize(
                lambda _, where: guard.call(partial(_answer, model, where, variables, lazy))
            )
        ending = Gurobi(model).ending()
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
        for terms, rhs in zip(terms_of(cuts.rows, variables), cuts.rhs, strict=True):
            model.cbLazy(LinExpr([(value, x) for x, value in terms]), GRB.LESS_EQUAL, rhs)

    if where == GRB.Callback.MIPSOL:
        add(lazy.enforce(np.array(model.cbGetSolution(variables))))
    elif where == GRB.Callback.MIP:
        lazy.progress(_bound(model.cbGet(GRB.Callback.MIP_OBJBND)))
    elif where == GRB.Callback.MIPNODE and model.cbGet(GRB.Callback.MIPNODE_STATUS) == GRB.OPTIMAL:
        node = int(model.cbGet(GRB.Callback.MIPNODE_NODCNT))
        if lazy.wants(node, min(node, 1)):
            add(lazy.tighten(np.array(model.cbGetNodeRel(variables))))


def _bound(bound: float) -> float:
    return bound if abs(bound) < 1e99 else float(np.sign(bound) * np.inf)
