"""SCIP in process: its search tree with lazy cuts, and its LP solver."""

from __future__ import annotations

from collections.abc import Callable, Container
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt import SCIP_EVENTTYPE, SCIP_PARAMSETTING, SCIP_RESULT, SCIP_STAGE

from projcut.backends.callbacks import Guard
from projcut.backends.mirror import Mirror
from projcut.backends.objective_options import OF_SCIP
from projcut.backends.soplex import Soplex
from projcut.contracts.backend import (
    EXACT,
    Backend,
    Emphasis,
    Goal,
    Lazy,
    Outcome,
    Result,
    Settings,
    Solver,
    pivot_work,
)
from projcut.core.arrays import Sparse, Vector, terms_of
from projcut.core.cut import Cuts
from projcut.core.errors import OptionError
from projcut.core.standard_form import Program
from projcut.runtime.background import LONG, Background
from projcut.runtime.clock import Clock
from projcut.runtime.console import QUIET, bookmark, explained

_DEFAULTS = {"misc/catchctrlc": False, "numerics/feastol": 1e-7}
# These take the rows that SCIP sees to be all there are. Its other reductions respect the locks.
_INCOMPLETE = {
    "misc/usesymmetry": 0,
    "constraints/components/maxprerounds": 0,
    "constraints/components/propfreq": -1,
}
# Most trees with lazy cuts are small, and their rows are dense. There these plug-ins cost more than
# they save. A tree that turns out to be large starts again with all of them.
_SMALL_TREE = {
    "separating/aggregation/freq": -1,
    "separating/rapidlearning/freq": -1,
    "separating/gomory/maxroundsroot": 2,
    "separating/maxroundsroot": 8,
    "separating/maxstallroundsroot": 3,
    "constraints/knapsack/sepafreq": -1,
    "constraints/linear/sepafreq": -1,
    "branching/relpscost/initcand": 10,
    "branching/relpscost/inititer": 30,
    "branching/relpscost/maxlookahead": 4,
    "branching/relpscost/maxproprounds": 0,
    "branching/relpscost/maxreliable": 2.0,
}
# A tree with tangents is often large, and needs heuristics. General cuts pay only at its root.
_TANGENTS = {
    "separating/gomory/freq": 0,
    "separating/zerohalf/freq": 0,
    "heuristics/shifting/freq": -1,
}
_NODE_WORK = 300  # for each LP of a tree, with its callbacks; see `Account`
_SMALL_NODES, _SMALL_WORK = 300, 3e6  # see `Account`
_OUTCOMES = {
    "optimal": Outcome.OPTIMAL,
    "gaplimit": Outcome.OPTIMAL,
    "primallimit": Outcome.OPTIMAL,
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
        clock, mark = self._settings.clock, bookmark()
        search = _ScipRun(self.program, clock)
        model = search.model
        options = {
            **_DEFAULTS,
            "limits/gap": goal.rel_gap,
            **OF_SCIP.restated(self._settings.options, self._settings, integer=True),
        }
        if self._settings.big_m:
            options = {"presolving/maxrounds": 0, "presolving/maxrestarts": 0, **options}
        if goal.lazy:
            search.expect_small_tree(options, goal.emphasis)
        for name, value in {**options, **(_INCOMPLETE if goal.lazy else {})}.items():
            try:
                with QUIET:
                    model.setParam(name, value)
            except (KeyError, ValueError, TypeError) as error:
                message = explained(f"SCIP refuses the option {name}={value!r}", mark)
                raise OptionError(f"{message.rstrip('.')}.") from error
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
            return Result(Outcome.FAILED, message=explained(str(error), mark))
        finally:
            if not (search.guard.background and search.guard.background.is_abandoned):
                model.freeProb()  # the handlers and the model refer to each other


def _set_small_tree(model: Any) -> None:
    model.setHeuristics(SCIP_PARAMSETTING.OFF)
    model.setParams(_SMALL_TREE)


@cache
def _usual() -> dict[str, Any]:
    """Return the defaults that `_set_small_tree` changes. Reading all options takes 2 ms."""
    usual = (model := pyscipopt.Model()).getParams()
    _set_small_tree(model)
    return {name: usual[name] for name, value in model.getParams().items() if value != usual[name]}


class _GaveUp(Exception):
    pass


class _ScipRun:
    def __init__(self, program: Program, clock: Clock) -> None:
        self._clock = clock
        self._pivot = pivot_work(len(program.rows.value))
        self._counted = 0.0
        self._usual: dict[str, Any] = {}  # the options that a large tree goes back to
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

    def expect_small_tree(self, unless: Container[str], emphasis: Emphasis) -> None:
        """A restart loses the tree, which only the want of good solutions makes up for."""
        if emphasis is Emphasis.TANGENTS:
            self.model.setHeuristics(SCIP_PARAMSETTING.FAST)
            self.model.setParams({**_SMALL_TREE, **_TANGENTS})
            return
        _set_small_tree(self.model)
        if emphasis is not Emphasis.PROOF:
            self._usual = {name: value for name, value in _usual().items() if name not in unless}

    def optimise(self, is_long: bool) -> None:
        """Nothing can interrupt SCIP within an LP, so a long search runs where it can be left."""

        def run(method: Callable[[], None]) -> None:
            try:
                method()
            except Exception as error:  # PySCIPOpt has no narrower one
                raise _GaveUp(error) from error

        with self.guard.search(self._clock), QUIET:  # here, as an abandoned run must not hold it
            if is_long:
                self.guard.background = Background(self._clock, lambda: None)
                self.guard.background.run(partial(run, self.model.optimizeNogil), abandonable=True)
            else:
                run(self.model.optimize)

    def add(self, rows: Sparse, lower: Vector, upper: Vector) -> None:
        shift = rows.dot(self._fixed)
        rows = rows.renumber(self._numbers)
        every = terms_of(rows.keep(rows.index >= 0), self.variables)
        for terms, low, high in zip(every, lower - shift, upper - shift, strict=True):
            self._clock.check()
            body = pyscipopt.Expr({pyscipopt.scip.Term(x): value for x, value in terms})
            most = min(float(high), self.model.infinity())  # a row needs a side
            self.model.addCons(pyscipopt.scip.ExprCons(body, _finite(low), most))

    def add_cuts(self, cuts: Cuts, force: bool) -> bool:
        """Add rows, which SCIP ages and keeps in its pool; return whether the node survives."""
        model, rows, survives = self.model, cuts.rows.renumber(self._numbers), True
        every = terms_of(rows.keep(rows.index >= 0), self.transformed)
        for terms, rhs in zip(every, cuts.rhs - cuts.rows.dot(self._fixed), strict=True):
            row = model.createEmptyRowUnspec("", None, rhs, local=False)
            model.cacheRowExtensions(row)
            for variable, value in terms:
                model.addVarToRow(row, variable, value)
            model.flushRowExtensions(row)
            survives &= not model.addCut(row, forcecut=force)
            model.addPoolCut(row)
            model.releaseRow(row)
        return survives

    @cached_property
    def transformed(self) -> list[Any]:
        return [self.model.getTransformedVar(variable) for variable in self.variables]

    def locked(self, lazy: Lazy) -> list[Any]:
        numbers = self._numbers[lazy.variables]
        return [self.variables[j] for j in numbers[numbers >= 0]]

    def lp_point(self) -> Vector:
        point = self._fixed.copy()
        point[self._free] = list(map(pyscipopt.Variable.getLPSol, self.transformed))
        return point

    def point(self, solution: Any) -> Vector:
        point = self._fixed.copy()
        point[self._free] = list(map(partial(self.model.getSolVal, solution), self.variables))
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
                handler := _Handler(self, lazy),
                *("projcut", "lazy constraints"),
                sepapriority=1,
                enfopriority=_LAST,
                chckpriority=_LAST,
                sepafreq=1,
            )
            # Without a constraint of ours, SCIP would take its matrix to be the complete model.
            self.model.addPyCons(self.model.createCons(handler, "lazy", propagate=False))

    def _exchange(self, lazy: Lazy) -> None:
        """Report the bound, and learn of solutions that the engine made by repairing points."""
        work = self.model.getNLPIterations() * 3 * self._pivot + _NODE_WORK * self.model.getNLPs()
        self._clock.count(work - self._counted)
        self._counted = work
        best = lazy.progress(self.bound())
        if best < min(self.model.getPrimalbound(), self.model.getObjlimit()) - 1e-6 * abs(best):
            self.model.setObjlimit(best)
        if self._usual and (
            self.model.getNTotalNodes() > _SMALL_NODES
            or self.model.getNLPIterations() * self._pivot > _SMALL_WORK
        ):
            self.model.setParams(self._usual)
            self.model.restartSolve()
            self._usual = {}

    def _interrupt(self) -> None:
        if self.model.getStage() != SCIP_STAGE.INITSOLVE:  # where SCIP forbids it
            self.model.interruptSolve()


class _Handler(pyscipopt.Conshdlr):  # type: ignore[misc]
    def __init__(self, search: _ScipRun, lazy: Lazy) -> None:
        self._search = search
        self._lazy = lazy

    def conslock(self, constraint: Any, kind: Any, positive: int, negative: int) -> None:
        # A cut may hold any variable back in either direction.
        for variable in self._search.locked(self._lazy):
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
        return self._cut(self._lazy.enforce, True) or {"result": SCIP_RESULT.FEASIBLE}

    def consenfops(
        self, constraints: Any, useful: Any, infeasible: bool, *_: Any
    ) -> dict[str, Any]:
        if infeasible or self.conscheck(constraints, None)["result"] != SCIP_RESULT.FEASIBLE:
            return {"result": SCIP_RESULT.SOLVELP}
        return {"result": SCIP_RESULT.FEASIBLE}

    def conssepalp(self, *_: Any) -> dict[str, Any]:
        if not self._lazy.wants(self.model.getNTotalNodes(), self.model.getDepth()):
            return {"result": SCIP_RESULT.DIDNOTRUN}
        return self._cut(self._lazy.tighten, False) or {"result": SCIP_RESULT.DIDNOTFIND}

    def _cut(self, ask: Callable[[Vector], Cuts], force: bool) -> dict[str, Any]:
        """Return the result, or nothing if there is no cut."""

        def act() -> dict[str, Any]:
            if not len(cuts := ask(self._search.lp_point())):
                return {}
            survives = self._search.add_cuts(cuts, force)
            return {"result": SCIP_RESULT.SEPARATED if survives else SCIP_RESULT.CUTOFF}

        result = self._search.guard.call(act)  # after a failure, the whole search is void
        return result if isinstance(result, dict) else {"result": SCIP_RESULT.CUTOFF}


def _finite(bound: float) -> float | None:
    return float(bound) if np.isfinite(bound) else None


def _open(program: Program, settings: Settings) -> Backend:
    return (ScipSearch if program.integer.any() else Soplex)(program, settings)


SOLVER = Solver("scip", _open, is_built_in=True, big_m=True, tree=_open)
