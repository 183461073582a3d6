"""One way to call each of Pyomo's four generations of solver interface."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from pyomo.contrib.appsi import base as appsi
from pyomo.contrib.solver.common import base as modern
from pyomo.core import Suffix
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

from projcut.backends.base import Outcome, Settings
from projcut.backends.checked import implied_bound
from projcut.backends.incremental import Terms

# By the name of the termination condition, in any generation.
_OUTCOMES = {
    **dict.fromkeys(
        ("optimal", "globallyOptimal", "convergenceCriteriaSatisfied"), Outcome.OPTIMAL
    ),
    **dict.fromkeys(("infeasible", "provenInfeasible"), Outcome.INFEASIBLE),
    **dict.fromkeys(("unbounded", "infeasibleOrUnbounded"), Outcome.UNBOUNDED),
    **dict.fromkeys(("maxTimeLimit", "maxIterations", "maxEvaluations"), Outcome.STOPPED),
    **dict.fromkeys(("iterationLimit", "interrupted", "userInterrupt"), Outcome.STOPPED),
    **dict.fromkeys(("feasible", "intermediateNonInteger"), Outcome.STOPPED),
}


class _Spelling(NamedTuple):
    time: str | None
    gap: str | None
    threads: str | None


# The oldest generation has no common options. GLPK's gap is left alone, since it then reports
# neither "optimal" nor a bound.
_SPELLINGS = {
    "gurobi": _Spelling("TimeLimit", "MIPGap", "Threads"),
    "cplex": _Spelling("timelimit", "mip_tolerances_mipgap", "threads"),
    "xpress": _Spelling("timelimit", "miprelstop", "threads"),
    "cbc": _Spelling("sec", "ratio", "threads"),
    "glpk": _Spelling("tmlim", None, None),
    "scip": _Spelling("limits/time", "limits/gap", None),
}


@dataclass
class Claim:
    """What an interface says after a solve."""

    condition: str
    reported: float | None
    rel_gap: float
    values: Mapping[int, float] | None = None  # by the variable's id
    duals: Mapping[Any, float] | None = None

    @property
    def outcome(self) -> Outcome:
        return _OUTCOMES.get(self.condition, Outcome.FAILED)

    @property
    def message(self) -> str:
        return f"it ended as {self.condition!r}"

    def bound(self, objective: float | None) -> float:
        if objective is not None:
            gap = self.rel_gap if self.outcome is Outcome.OPTIMAL else 1.0
            return implied_bound(objective, self.reported, gap)
        return -math.inf


class Interface(ABC):
    """The model has changed when a method is called; most interfaces notice by themselves."""

    def __init__(self, solver: Any, model: Any, settings: Settings, integer: bool) -> None:
        self.solver = solver
        self.model = model
        self.settings = settings
        self.integer = integer

    @abstractmethod
    def solve(self, rel_gap: float, warm: bool) -> Claim: ...

    def added(self, row: Any) -> None:
        return

    def dropping(self, row: Any) -> None:
        return

    def rebounded(self, variable: Any) -> None:
        return

    def new_objective(self) -> None:
        return

    def enter(self, variable: Any, cost: float, entries: Terms) -> None:
        self.model.cost.expr += cost * variable
        for row, value in entries:
            lower, body, upper = row.to_bounded_expression()
            body = body + value * variable
            row.set_value(body == upper if row.equality else (lower, body, upper))

    def _seconds(self) -> float | None:
        remaining = self.settings.clock.remaining
        return None if math.isinf(remaining) else remaining

    def _read(self, claim: Claim, values: Callable[[], Any], duals: Callable[[], Any]) -> Claim:
        claim.values = {id(variable): value for variable, value in values().items()}
        if not self.integer:
            with suppress(Exception):  # each interface has its own error for "no duals"
                claim.duals = duals()
        return claim


class _Classic(Interface):
    """File-based and direct solvers, which get the whole model each time."""

    def __init__(self, solver: Any, model: Any, settings: Settings, integer: bool) -> None:
        super().__init__(solver, model, settings, integer)
        name = f"{type(solver).__name__} {getattr(solver, 'name', '')}".lower()
        spellings = (spelling for key, spelling in _SPELLINGS.items() if key in name)
        self._spelling = next(spellings, _Spelling(None, None, None))
        if not integer:
            model.dual = Suffix(direction=Suffix.IMPORT)

    def solve(self, rel_gap: float, warm: bool) -> Claim:
        keywords, rel_gap = self._keywords(rel_gap, warm)
        results = self.solver.solve(self.model, load_solutions=False, **keywords)
        claim = self._claim(results, rel_gap)
        if len(results.solution) and claim.outcome in (Outcome.OPTIMAL, Outcome.STOPPED):
            solution, symbols = results.solution(0), results._smap
            # Files may leave out zeros.
            claim.values = dict.fromkeys(symbols.byObject, 0.0)
            for symbol, entry in solution.variable.items():
                claim.values[id(symbols.getObject(symbol))] = entry["Value"]
            duals = {symbols.getObject(s): e.get("Dual") for s, e in solution.constraint.items()}
            if not self.integer and any(dual is not None for dual in duals.values()):
                claim.duals = {row: duals.get(row) or 0.0 for row in self.model.rows.values()}
        return claim

    def _keywords(self, rel_gap: float, warm: bool) -> tuple[dict[str, Any], float]:
        """Return the keywords for a solve, and the gap in force once the user's options apply."""
        spelling, seconds = self._spelling, self._seconds()
        theirs = {**getattr(self.solver, "options", {}), **self.settings.options}
        given = {name.lower(): value for name, value in theirs.items()}
        ours = {
            spelling.time: seconds and math.ceil(seconds) if spelling.time == "tmlim" else seconds,
            spelling.gap: rel_gap if self.integer else None,
            spelling.threads: self.settings.threads,
        }
        options = {k: v for k, v in ours.items() if k and v is not None and k.lower() not in given}
        keywords: dict[str, Any] = {"options": {**options, **self.settings.options}}
        if seconds is not None and spelling.time is None:
            keywords["timelimit"] = seconds
        if warm and self.solver.warm_start_capable():
            keywords["warmstart"] = True
        loose = [float(value) for name, value in given.items() if "gap" in name or "ratio" in name]
        return keywords, max([rel_gap if spelling.gap else 0.0, *loose])

    def _claim(self, results: Any, rel_gap: float) -> Claim:
        bound = results.problem[0].lower_bound if len(results.problem) else None
        reported = bound if isinstance(bound, int | float) else None
        return Claim(results.solver.termination_condition.name, reported, rel_gap)


class _Persistent(_Classic):
    """Has to be told of each change, once it has the model."""

    _live = False

    def added(self, row: Any) -> None:
        if self._live:
            self.solver.add_constraint(row)

    def dropping(self, row: Any) -> None:
        if self._live:
            self.solver.remove_constraint(row)

    def rebounded(self, variable: Any) -> None:
        if self._live:
            self.solver.update_var(variable)

    def new_objective(self) -> None:
        if self._live:
            self.solver.set_objective(self.model.cost)

    def enter(self, variable: Any, cost: float, entries: Terms) -> None:
        if not self._live:
            super().enter(variable, cost, entries)
            return
        rows, values = [row for row, _ in entries], [value for _, value in entries]
        self.solver.add_column(self.model, variable, cost, rows, values)

    def solve(self, rel_gap: float, warm: bool) -> Claim:
        solver, model = self.solver, self.model
        if not self._live:
            model.del_component("dual")  # or it would be filled whether or not there are duals
            solver.set_instance(model)
            self._live = True
        keywords, rel_gap = self._keywords(rel_gap, warm)
        claim = self._claim(
            solver.solve(save_results=False, load_solutions=False, **keywords), rel_gap
        )
        if claim.outcome in (Outcome.OPTIMAL, Outcome.STOPPED):
            with suppress(Exception):  # a stopped solve may have no point
                solver.load_vars()
                self._read(claim, self._values, self._duals)
        return claim

    def _values(self) -> Any:
        return _Pairs((x, x.value) for x in self.model.x.values() if not x.stale)

    def _duals(self) -> Any:
        self.solver.load_duals()
        duals = dict(self.model.dual.items())
        self.model.del_component("dual")
        return duals


class _Pairs(list[tuple[Any, float]]):
    def items(self) -> _Pairs:
        return self


class _Appsi(Interface):
    def solve(self, rel_gap: float, warm: bool) -> Claim:
        solver, before = self.solver, self.solver.config
        is_legacy = isinstance(solver, appsi.LegacySolverInterface)
        name = next(n for n in dir(solver) if n.endswith("_options") and not n.startswith("_"))
        options = getattr(solver, name)
        solver.config = config = before()
        config.load_solution, config.time_limit = False, self._seconds() or config.time_limit
        if "mip_gap" in config and self.integer:
            config.mip_gap = rel_gap if config.mip_gap is None else config.mip_gap
        if "warmstart" in config:
            config.warmstart = warm
        setattr(solver, name, {**options, **self.settings.options})
        try:
            own: Any = super(appsi.LegacySolverInterface, solver) if is_legacy else solver
            results = own.solve(self.model)
        finally:
            solver.config = before
            setattr(solver, name, options)
        gap = config.get("mip_gap", 0.0).value() or 0.0
        claim = Claim(results.termination_condition.name, results.best_objective_bound, gap)
        if results.best_feasible_objective is None:
            return claim
        loader = results.solution_loader
        return self._read(claim, loader.get_primals, loader.get_duals)


class _Modern(Interface):
    def solve(self, rel_gap: float, warm: bool) -> Claim:
        solver, config = self.solver, self.solver.config
        wanted = {
            "time_limit": self._seconds(),
            "threads": self.settings.threads,
            "rel_gap": rel_gap if self.integer else None,
            "warmstart_discrete_vars": warm or None,
        }
        keywords = {
            k: v for k, v in wanted.items() if v is not None and k in config and not config[k]
        }
        is_legacy = isinstance(solver, modern.LegacySolverWrapper)
        own: Any = super(modern.LegacySolverWrapper, solver) if is_legacy else solver
        results = own.solve(
            self.model,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
            solver_options={**config.solver_options.value(), **self.settings.options},
            **keywords,
        )
        gap = keywords.get("rel_gap", getattr(config, "rel_gap", 0.0)) or 0.0
        claim = Claim(results.termination_condition.name, results.objective_bound, gap)
        if results.incumbent_objective is None:
            return claim
        loader = results.solution_loader
        return self._read(claim, loader.get_vars, loader.get_duals)


def interface_of(solver: Any, model: Any, settings: Settings, integer: bool) -> Interface:
    kinds = ((modern.SolverBase, _Modern), (appsi.Solver, _Appsi), (PersistentSolver, _Persistent))
    kind = next((kind for base, kind in kinds if isinstance(solver, base)), _Classic)
    return kind(solver, model, settings, integer)
