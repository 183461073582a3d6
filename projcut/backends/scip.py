"""SCIP in process: its search tree with lazy cuts, and its LP solver."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt import SCIP_EVENTTYPE, SCIP_RESULT, SCIP_STAGE

from projcut.backends.callbacks import Guard
from projcut.backends.incremental import terms_of
from projcut.backends.mirror import Mirror
from projcut.backends.soplex import Soplex
from projcut.contracts.backend import EXACT, Backend, Goal, Lazy, Outcome, Result, Settings, Solver
from projcut.core.arrays import Sparse, Vector
from projcut.core.cut import Cuts
from projcut.core.errors import OptionError
from projcut.core.standard_form import Program
from projcut.runtime.background import LONG, Background
from projcut.runtime.clock import Clock

_DEFAULTS = {"misc/catchctrlc": False, "numerics/feastol": 1e-7}
# These reductions take the rows that SCIP sees to be all there are.
_INCOMPLETE = {
    "misc/allowstrongdualreds": False,
    "misc/allowweakdualreds": False,
    "misc/usesymmetry": 0,
    "constraints/components/maxprerounds": 0,
    "constraints/components/propfreq": -1,
}
_OUTCOMES = {
    "optimal": Outcome.OPTIMAL,
    "gaplimit": Outcome.OPTIMAL,
    "infeasible": Outcome.INFEASIBLE,
    "unbounded": Outcome.UNBOUNDED,
    "inforunbd": Outcome.UNBOUNDED,
}
_LAST = -9_000_000  # the priority of a handler that runs after all of SCIP's own


class ScipSearch(Mirror):
    """Builds a new model for each solve, without the variables that are fixed."""

    def __init__(self, program: Program, settings: Settings) -> None:
        super().__init__(program)
        self._settings = settings

    def solve(self, goal: Goal = EXACT) -> Result:
        clock = self._settings.clock
        search = _Search(self.program, clock)
        model = search.model
        options = {
            **_DEFAULTS,
            "limits/gap": goal.rel_gap,
            **self._settings.scaled_options("limits/absgap"),
        }
        if self._settings.big_m:
            options = {"presolving/maxrounds": 0, "presolving/maxrestarts": 0, **options}
        for name, value in {**options, **(_INCOMPLETE if goal.lazy else {})}.items():
            try:
                model.setParam(name, value)
            except (KeyError, ValueError, TypeError) as error:
                raise OptionError(f"SCIP refuses the option {name}={value!r}.") from error
        if goal.start is not None:
            search.suggest(goal.start)
        search.attach(goal.lazy, clock.check)
        model.setParam("limits/time", min(clock.remaining, model.getParam("limits/time")))
        try:
            search.optimise(is_long=len(self.program.rows.value) + self.program.width >= LONG)
            if model.getStatus() == "timelimit":
                clock.expire()
            outcome = _OUTCOMES.get(model.getStatus(), Outcome.STOPPED)
            points = [] if goal.lazy else [search.point(s) for s in model.getSols()[:10]]
            return Result(outcome, next(iter(points), None), search.bound(), others=points[:0:-1])
        except _GaveUp as error:
            return Result(Outcome.FAILED, message=str(error))
        finally:
            if not (search.guard.background and search.guard.background.is_abandoned):
                model.freeProb()  # the handlers and the model refer to each other


class _GaveUp(Exception):
    pass


class _Search:
    def __init__(self, program: Program, clock: Clock) -> None:
        self._clock = clock
        self.model = model = pyscipopt.Model()
        model.hideOutput()
        self.guard = Guard(self._interrupt)
        self._free = np.flatnonzero(program.lower != program.upper)
        self._fixed = np.where(program.lower == program.upper, program.lower, 0.0)
        self._numbers = np.full(program.width, -1)
        self._numbers[self._free] = np.arange(len(self._free))
        free = program.only_variables(self._free)
        self.variables = [
            model.addVar("", "I" if integer else "C", _finite(lower), _finite(upper), cost)
            for integer, lower, upper, cost in zip(
                free.integer, free.lower, free.upper, free.cost, strict=True
            )
        ]
        model.addObjoffset(program.value(self._fixed))
        self.add(program.rows, program.row_lower, program.row_upper)

    def optimise(self, is_long: bool) -> None:
        """Nothing can interrupt SCIP within an LP, so a long search runs where it can be left."""

        def run(method: Callable[[], None]) -> None:
            try:
                method()
            except Exception as error:  # PySCIPOpt has no narrower one
                raise _GaveUp(error) from error

        with self.guard.search(self._clock):
            if is_long:
                self.guard.background = Background(self._clock, lambda: None)
                self.guard.background.run(partial(run, self.model.optimizeNogil), abandonable=True)
            else:
                run(self.model.optimize)

    def add(self, rows: Sparse, lower: Vector, upper: Vector, **flags: bool) -> None:
        shift = rows.dot(self._fixed)
        rows = rows.renumber(self._numbers)
        every = terms_of(rows.keep(rows.index >= 0), self.variables)
        for terms, low, high in zip(every, lower - shift, upper - shift, strict=True):
            self._clock.check()
            body = pyscipopt.Expr({pyscipopt.scip.Term(x): value for x, value in terms})
            self.model.addCons(pyscipopt.scip.ExprCons(body, _finite(low), _finite(high)), **flags)

    def add_cuts(self, cuts: Cuts) -> None:
        # The engine checks every solution, so SCIP may drop these rows from its LP at will.
        flags = {"check": False, "removable": True}
        self.add(cuts.rows, np.full(len(cuts), -np.inf), cuts.rhs, **flags)

    def point(self, solution: Any) -> Vector:
        point = self._fixed.copy()
        value = self.model.getSolVal
        point[self._free] = [value(solution, variable) for variable in self.variables]
        return point

    def bound(self) -> float:
        bound = self.model.getDualbound()
        return float(bound if abs(bound) < 1e19 else np.sign(bound) * np.inf)

    def suggest(self, start: Vector) -> None:
        if len(start) == len(self._fixed):
            solution = self.model.createSol()
            for variable, value in zip(self.variables, start[self._free], strict=True):
                self.model.setSolVal(solution, variable, value)
            self.model.addSol(solution)

    def attach(self, lazy: Lazy | None, check_clock: Callable[[], None]) -> None:
        def on_node(*_: Any) -> None:
            self.guard.call(check_clock if lazy is None else partial(self._exchange, lazy))

        self.model.attachEventHandlerCallback(on_node, [SCIP_EVENTTYPE.LPSOLVED])
        if lazy is not None:
            self.model.includeConshdlr(
                _Handler(self, lazy),
                *("projcut", "lazy constraints"),
                sepapriority=1,
                enfopriority=_LAST,
                chckpriority=_LAST,
                sepafreq=1,
                needscons=False,
            )

    def _exchange(self, lazy: Lazy) -> None:
        """Report the bound, and learn of solutions that the engine made by repairing points."""
        best = lazy.progress(self.bound())
        if best < min(self.model.getPrimalbound(), self.model.getObjlimit()) - 1e-6 * abs(best):
            self.model.setObjlimit(best)

    def _interrupt(self) -> None:
        if self.model.getStage() != SCIP_STAGE.INITSOLVE:  # where SCIP forbids it
            self.model.interruptSolve()


class _Handler(pyscipopt.Conshdlr):  # type: ignore[misc]
    def __init__(self, search: _Search, lazy: Lazy) -> None:
        self._search = search
        self._lazy = lazy

    def conslock(self, constraint: Any, kind: Any, positive: int, negative: int) -> None:
        # A cut may hold any variable back in either direction.
        for variable in self._search.variables:
            self.model.addVarLocksType(variable, kind, positive + negative, positive + negative)

    def conscheck(self, constraints: Any, solution: Any, *_: Any) -> dict[str, Any]:
        def is_good() -> bool:
            point = self._search.point(solution)
            if self.model.getNVars():
                return self._lazy.accepts(point)
            # Presolving has fixed everything, so a refusal would end the search as infeasible.
            return not len(self._lazy.enforce(point))

        good = self._search.guard.call(is_good)
        return {"result": SCIP_RESULT.FEASIBLE if good else SCIP_RESULT.INFEASIBLE}

    def consenfolp(self, *_: Any) -> dict[str, Any]:
        return self._cut(self._lazy.enforce, SCIP_RESULT.FEASIBLE, SCIP_RESULT.CUTOFF)

    def consenfops(
        self, constraints: Any, useful: Any, infeasible: bool, *_: Any
    ) -> dict[str, Any]:
        if infeasible or self.conscheck(constraints, None)["result"] != SCIP_RESULT.FEASIBLE:
            return {"result": SCIP_RESULT.SOLVELP}
        return {"result": SCIP_RESULT.FEASIBLE}

    def conssepalp(self, *_: Any) -> dict[str, Any]:
        if not self._lazy.wants(self.model.getNTotalNodes(), self.model.getDepth()):
            return {"result": SCIP_RESULT.DIDNOTRUN}
        return self._cut(self._lazy.tighten, SCIP_RESULT.DIDNOTFIND, SCIP_RESULT.DIDNOTFIND)

    def _cut(self, ask: Callable[[Vector], Cuts], if_none: Any, if_failed: Any) -> dict[str, Any]:
        def act() -> Any:
            cuts = ask(self._search.point(None))
            self._search.add_cuts(cuts)
            return SCIP_RESULT.CONSADDED if len(cuts) else if_none

        return {"result": self._search.guard.call(act) or if_failed}


def _finite(bound: float) -> float | None:
    return float(bound) if np.isfinite(bound) else None


def _open(program: Program, settings: Settings) -> Backend:
    return (ScipSearch if program.integer.any() else Soplex)(program, settings)


SOLVER = Solver("scip", _open, big_m=True, tree=ScipSearch)
