"""One way to call each of Pyomo's four generations of solver interface."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from pyomo.common.collections import ComponentMap
from pyomo.contrib.appsi import base as appsi
from pyomo.core import Suffix
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

from projcut.backends.incremental import Terms
from projcut.backends.wrapped.dialects import GLPK, GUROBI, SCIP, UNKNOWN, dialect_of
from projcut.backends.wrapped.natives import Ending, native_of, outcome_of
from projcut.backends.wrapped.run import SolverRun
from projcut.contracts.backend import Outcome
from pyomo_projcut import internals
from pyomo_projcut.versions import LegacySolverWrapper, SolverBase, primals
from pyomo_projcut.watching import watching

# The names of the termination conditions, in any generation.
_CONDITIONS = {
    "optimal": ("optimal", "globallyOptimal", "convergenceCriteriaSatisfied"),
    "infeasible": ("infeasible", "provenInfeasible"),
    "unbounded": ("unbounded", "infeasibleOrUnbounded"),
    "stopped": (
        *("maxTimeLimit", "maxIterations", "maxEvaluations", "iterationLimit", "objectiveLimit"),
        *("interrupted", "userInterrupt", "feasible", "intermediateNonInteger"),
    ),
}


@dataclass
class Claim:
    """What is known after a solve."""

    ending: Ending
    understood: bool = False  # there is no bound to read, but only known gaps could end the solve
    values: Mapping[int, float] | None = None  # by the variable's id
    duals: Mapping[Any, float] | None = None


class Interface(ABC):
    """A solver object, and the private model that it solves."""

    def __init__(self, solver: Any, model: Any, integer: bool) -> None:
        self.solver, self.model, self.integer = solver, model, integer
        self.dialect = dialect_of(solver)

    @abstractmethod
    def solve(self, run: SolverRun, warm: bool) -> Claim: ...

    def tell(self, method: str, *arguments: Any) -> None:
        """Report a change by a persistent interface's method. Others notice it themselves."""
        return

    def enter(self, variable: Any, cost: float, entries: Terms) -> None:
        self.model.cost.expr += cost * variable
        for row, value in entries:
            lower, body, upper = row.to_bounded_expression()
            body = body + value * variable
            row.set_value(body == upper if row.equality else (lower, body, upper))

    def _ending(self, condition: Any, bound: float | None, found: bool, loader: Any) -> Ending:
        """Ask the solver's own model; the interface's word counts only where there is none."""
        holders, names = (loader, self.solver), internals.NATIVE_MODELS
        native = native_of(*(getattr(holder, name, None) for holder in holders for name in names))
        if native is not None:
            with suppress(AttributeError):  # a version of the solver that has other attributes
                return native.ending()
        outcome = outcome_of(condition.name, **_CONDITIONS)
        return Ending(outcome, condition.name, found, -math.inf if bound is None else bound)

    def _read(self, claim: Claim, values: Callable[[], Any], duals: Callable[[], Any]) -> Claim:
        if not claim.ending.has_point:
            return claim
        try:
            claim.values = {id(variable): value for variable, value in values().items()}
        except Exception:
            if claim.ending.outcome is Outcome.OPTIMAL:  # after a stop, the bound is still of use
                raise
        if not self.integer:
            with suppress(Exception):  # each interface has its own error for "no duals"
                claim.duals = duals()
        return claim

    @contextmanager
    def _running(self, run: SolverRun) -> Iterator[dict[str, Any]]:
        """Surround a solve, and yield its options."""
        options = run.options
        if self.dialect is SCIP and isinstance(self.solver, SolverBase):
            # SCIP holds the interpreter's lock, so a long log would fill Pyomo's pipe for good.
            options.setdefault("display/verblevel", 0)
        with watching(self.solver, self.model, run, options):
            yield options


class _Classic(Interface):
    """File-based and direct solvers, which get the entire model each time."""

    def __init__(self, solver: Any, model: Any, integer: bool) -> None:
        super().__init__(solver, model, integer)
        if not integer:
            model.dual = Suffix(direction=Suffix.IMPORT)

    def solve(self, run: SolverRun, warm: bool) -> Claim:
        results = self._call(run, warm, self.model)
        claim = self._claim(results, run)
        if claim.ending.has_point and len(results.solution):
            solution, symbols = results.solution(0), internals.symbols_of(results)
            entries = solution.variable.items()
            claim.values = {id(symbols.getObject(s)): entry["Value"] for s, entry in entries}
            duals = {symbols.getObject(s): e.get("Dual") for s, e in solution.constraint.items()}
            if not self.integer and any(dual is not None for dual in duals.values()):
                claim.duals = {row: duals.get(row) or 0.0 for row in self.model.rows.values()}
        return claim

    def _call(self, run: SolverRun, warm: bool, *arguments: Any, **keywords: Any) -> Any:
        if run.seconds < math.inf and self.dialect is UNKNOWN:
            keywords["timelimit"] = run.seconds
        if warm and self.solver.warm_start_capable():
            keywords["warmstart"] = True
        with self._running(run) as options:
            if self.dialect is GLPK and run.seconds < math.inf:
                options["tmlim"] = math.ceil(run.seconds)
            if self.dialect is GLPK and not options_of(self.solver).get("mipgap"):
                options.pop("mipgap", None)  # Pyomo would report neither optimum nor bound
            return self.solver.solve(*arguments, load_solutions=False, options=options, **keywords)

    def _claim(self, results: Any, run: SolverRun) -> Claim:
        problem = results.problem[0] if len(results.problem) else None
        sides = (getattr(problem, side, None) for side in ("lower_bound", "upper_bound"))
        bound, objective = (x if isinstance(x, int | float) else -math.inf for x in sides)
        # Most file-based interfaces give the incumbent in place of a bound.
        if self.dialect is not GUROBI and not bound < objective - 1e-6 * abs(objective):
            bound = -math.inf
        ending = self._ending(results.solver.termination_condition, bound, True, None)
        # Only the file-based interface to Gurobi means this. That to Xpress says it of any limit.
        by_user = "terminated by the user" in str(results.solver.termination_message)
        if by_user and self.dialect is GUROBI:
            ending = ending._replace(outcome=Outcome.STOPPED, interrupted=True)
        lacks_bound = ending.bound == -math.inf and self.dialect is not UNKNOWN
        return Claim(ending, understood=lacks_bound and not run.foreign)


class _Persistent(_Classic):
    """Has to be told of each change, once it has the model."""

    _live = False

    @property
    def _current(self) -> bool:
        """Whether the solver holds this model as it is. Another master may have used it since."""
        self._live = self._live and internals.persistent_model_of(self.solver) is self.model
        return self._live

    def enter(self, variable: Any, cost: float, entries: Terms) -> None:
        if not self._current:
            super().enter(variable, cost, entries)
            return
        rows, values = [row for row, _ in entries], [value for _, value in entries]
        self.tell("add_column", self.model, variable, cost, rows, values)

    def solve(self, run: SolverRun, warm: bool) -> Claim:
        solver, model = self.solver, self.model
        if not self._current:
            model.del_component("dual")  # or it would be filled whether or not there are duals
            solver.set_instance(model)
            self._live = True
        results = self._call(run, warm, save_results=False)
        return self._read(self._claim(results, run), self._values, self._duals)

    def tell(self, method: str, *arguments: Any) -> None:
        if self._current:
            try:
                getattr(self.solver, method)(*arguments)
            except Exception:  # the next solve loads the model anew, and reports what is wrong
                self._live = False

    def _values(self) -> Any:
        self.solver.load_vars()
        return ComponentMap((x, x.value) for x in self.model.x.values() if not x.stale)

    def _duals(self) -> Any:
        self.solver.load_duals()
        duals = dict(self.model.dual.items())
        self.model.del_component("dual")
        return duals


class _Appsi(Interface):
    def solve(self, run: SolverRun, warm: bool) -> Claim:
        solver, before = self.solver, self.solver.config
        is_legacy = isinstance(solver, appsi.LegacySolverInterface)
        name = internals.appsi_options(solver)
        options = getattr(solver, name)
        solver.config = config = before()
        config.load_solution = False
        if run.seconds < math.inf:
            limit = min(run.seconds, config.time_limit or math.inf)
            config.time_limit = None if self.dialect.time else limit
        if "mip_gap" in config and self.dialect.gap:
            config.mip_gap = None  # it is among the run's options
        if "warmstart" in config:
            config.warmstart = warm
        try:
            with self._running(run) as merged:
                setattr(solver, name, merged)
                own: Any = super(appsi.LegacySolverInterface, solver) if is_legacy else solver
                results = own.solve(self.model)
        finally:
            solver.config = before
            setattr(solver, name, options)
        loader, found = results.solution_loader, results.best_feasible_objective is not None
        bound = results.best_objective_bound
        ending = self._ending(results.termination_condition, bound, found, loader)
        understood = ending.bound == -math.inf and bool(self.dialect.gap) and not run.foreign
        return self._read(Claim(ending, understood), loader.get_primals, loader.get_duals)


class _Modern(Interface):
    def solve(self, run: SolverRun, warm: bool) -> Claim:
        solver, config = self.solver, self.solver.config
        wanted: dict[str, Any] = {"warmstart_discrete_vars": warm}
        if self.dialect is SCIP and hasattr(solver, "set_instance"):
            # It keeps its earlier solutions, and fails on a start once it has run.
            wanted["warmstart_discrete_vars"] = False
            if (scip := internals.native_model_of(solver)) is not None:
                scip.freeTransform()  # or its clock would run on
        if self.dialect is UNKNOWN and run.seconds < math.inf:
            wanted["time_limit"] = min(run.seconds, config.time_limit or math.inf)
        if not self.dialect.threads:
            wanted["threads"] = config.threads or run.threads
        if not self.dialect.gap and self.integer:
            wanted["rel_gap"] = max(getattr(config, "rel_gap", None) or 0.0, run.goal.rel_gap)
        is_legacy = isinstance(solver, LegacySolverWrapper)
        own: Any = super(LegacySolverWrapper, solver) if is_legacy else solver
        with self._running(run) as options, internals.keeping_gurobi_environment():
            results = own.solve(
                self.model,
                load_solutions=False,
                raise_exception_on_nonoptimal_result=False,
                solver_options=options,
                **{name: value for name, value in wanted.items() if name in config},
            )
        loader, found = results.solution_loader, results.incumbent_objective is not None
        ending = self._ending(results.termination_condition, results.objective_bound, found, loader)
        return self._read(Claim(ending), lambda: primals(loader), loader.get_duals)


def interface_of(solver: Any, model: Any, integer: bool) -> Interface:
    kinds = ((SolverBase, _Modern), (appsi.Solver, _Appsi), (PersistentSolver, _Persistent))
    kind = next((kind for base, kind in kinds if isinstance(solver, base)), _Classic)
    return kind(solver, model, integer)


def options_of(solver: Any) -> dict[str, Any]:
    """Return the options on a solver object in the solver's own names, Pyomo's common ones too."""
    if isinstance(solver, SolverBase):
        own = solver.config.solver_options.value()
    elif isinstance(solver, appsi.Solver):
        own = getattr(solver, internals.appsi_options(solver))
    else:
        return dict(getattr(solver, "options", {}))
    dialect = dialect_of(solver)
    names = {
        "time_limit": dialect.time,
        "rel_gap": dialect.gap,
        "mip_gap": dialect.gap,
        "abs_gap": dialect.abs_gap,
        "threads": dialect.threads,
    }
    common = ((name, getattr(solver.config, theirs, None)) for theirs, name in names.items())
    return {**{name: value for name, value in common if name and value is not None}, **own}
