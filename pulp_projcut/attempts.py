"""One solve by a copy of one of PuLP's solver objects, with projcut's limits added to its own."""

from __future__ import annotations

import inspect
import math
import re
import subprocess
import traceback
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from copy import copy
from dataclasses import replace
from typing import Any

import pulp

from projcut.backends.objective_options import refuse_objective_options
from projcut.backends.wrapped import dialects
from projcut.backends.wrapped.dialects import CPLEX, GUROBI, HIGHS, SCIP, XPRESS, dialect_of
from projcut.backends.wrapped.natives import Ending, native_of
from projcut.backends.wrapped.run import SolverRun
from projcut.contracts.backend import Goal, Outcome, Settings
from projcut.core.standard_form import Program
from pulp_projcut.versions import NATIVE_OPTIONS, PULP

_COMMON_NAMES = ("timeLimit", "gapRel", "gapAbs", "threads")
_COMMON = dialects.Dialect(*_COMMON_NAMES)
_IN_PROCESS = (pulp.HiGHS, pulp.GUROBI, pulp.SCIP_PY, pulp.CPLEX_PY, pulp.XPRESS_PY)
# PuLP's own options that have no bearing on what a solve proves.
_HARMLESS = {"logPath", "warmStart", "timeMode", "presolve", "cuts", "strong", "randomSeed"}
_HIDDEN_GAP = 1e-5  # the widest absolute gap or increment that solvers have by default: CBC's


class Attempt(ABC):
    run: SolverRun

    def __init__(self, solver: Any, settings: Settings) -> None:
        self.solver = solver = copy(solver)
        solver.mip = True
        for name in NATIVE_OPTIONS:
            if isinstance(getattr(solver, name, None), dict):
                setattr(solver, name, dict(getattr(solver, name)))
        self.extra = dict(settings.options)  # those in the solver's own names
        for name in _parameters(solver) & self.extra.keys():
            _store(solver, name)[name] = self.extra.pop(name)

    @property
    def warm(self) -> bool:
        return bool(self.solver.optionsDict.get("warmStart"))

    @abstractmethod
    def solve(self, prob: Any) -> Ending: ...

    def implied_bound(self, objective: float) -> float:
        """Return what "optimal" proves beyond the bound that was read."""
        return -math.inf


class _InProcess(Attempt):
    """Sets options on the solver's own model just before it runs, and asks it how it ended."""

    def __init__(self, solver: Any, program: Program, settings: Settings, goal: Goal) -> None:
        super().__init__(solver, settings)
        solver, self._dialect = self.solver, dialect_of(solver)
        self._task, self._ending = (program, settings, goal), list[Ending]()
        self._given = [*options_of(solver), *self.extra.items()]
        self.run = SolverRun(self._dialect, self._given, *self._task)
        PULP.detach_gurobi(solver)
        if self._dialect is HIGHS:  # it drops small coefficients as the rows arrive
            solver.optionsDict["small_matrix_value"] = self.run.known["small_matrix_value"]
        if self._dialect is SCIP:  # PuLP would pass their values as text, which SCIP refuses
            self.extra, solver.options = {**dict(_listed(solver.options)), **self.extra}, []
            # PuLP fails on the status with which a target ends the solve.
            refuse_objective_options(self.extra.keys() & SCIP.objective.levels)
        if self._dialect is CPLEX:  # or it solves a linear program as an integer one, without duals
            solver.mip = self.run.integer

    def solve(self, prob: Any) -> Ending:
        solver, call = self.solver, self.solver.callSolver

        def call_solver(*arguments: Any, **keywords: Any) -> None:
            native = native_of(prob.solverModel)
            assert native is not None
            self.run = SolverRun(
                self._dialect, [*native.changed().items(), *self._given], *self._task
            )
            extra = {k: v for k, v in self.extra.items() if k in self.run.foreign}
            for name, value in {**extra, **self.run.known}.items():
                native.set(name, value)
            with native.running(self.run, listen=not getattr(solver, "callbackTuple", None)):
                call(*arguments, **keywords)
            self._ending.append(ending := native.ending())
            if not ending.found:  # PuLP may fail, or print an error, as it reads no solution
                raise _Unsolved

        solver.callSolver = call_solver
        try:
            with _without_deprecations() if self._dialect is XPRESS else nullcontext():
                result = prob.solve(solver)
            if self._dialect is HIGHS:
                PULP.add_highs_duals(prob)
        except Exception:
            if not self._ending or self._ending[0].outcome is Outcome.OPTIMAL:
                raise
        finally:
            del solver.callSolver
        return self._ending[0] if self._ending else _reported(prob, result)


@contextmanager
def _without_deprecations() -> Iterator[None]:
    """Xpress shows a warning for each old name that PuLP calls, which no user can act on."""
    with warnings.catch_warnings():
        show = warnings.showwarning  # Xpress overrules the filters

        def show_others(message: Any, *details: Any) -> None:
            if not str(message).startswith("Deprecated in Xpress"):
                show(message, *details)

        warnings.showwarning = show_others  # type: ignore[assignment]
        yield


class _Unsolved(Exception):
    """The solver has no point to read."""


class _Opaque(Attempt):
    """A solver of which only PuLP's common options and status are known."""

    def __init__(self, solver: Any, program: Program, settings: Settings, goal: Goal) -> None:
        super().__init__(solver, settings)
        solver, takes = self.solver, _parameters(solver)
        dialect = replace(_COMMON, gap="gapRel" if "gapRel" in takes else None)
        self.run = run = SolverRun(dialect, _common(solver), program, settings, goal)
        native = getattr(solver, next(n for n in NATIVE_OPTIONS if hasattr(solver, n)))
        theirs = {name for name, value in native.items() if value is not None}
        theirs |= {name for name, value in solver.optionsDict.items() if value is not None}
        theirs -= {*_COMMON_NAMES, *_HARMLESS}
        is_gap_known = "gapRel" in takes or isinstance(solver, pulp.GLPK_CMD)  # GLPK's default is 0
        self._understood = is_gap_known and not (theirs or solver.options or self.extra)
        listed = (option if isinstance(option, str) else option[0] for option in solver.options)
        words = (word for option in listed for word in re.split(r"[\s=]+", option))
        refuse_objective_options([*theirs, *self.extra, *words])
        for name, value in run.known.items():
            _store(solver, name)[name] = math.ceil(value) if name == "timeLimit" else value
        if isinstance(solver, pulp.LpSolver_CMD):
            ours = XPRESS.integer_defaults if dialect_of(solver) is XPRESS else {}
            added = _as_arguments(solver, self.extra)
            solver.options = [*_as_arguments(solver, ours), *solver.options, *added]
        else:
            native.update(self.extra)

    def solve(self, prob: Any) -> Ending:
        try:
            ending = _reported(prob, prob.solve(self.solver))
        except KeyboardInterrupt as interrupt:
            # PuLP would leave its process running, and holds it only in a local variable. Other
            # children of this process may be the user's, so only the traceback tells which to end.
            for frame, _ in traceback.walk_tb(interrupt.__traceback__):
                if isinstance(process := frame.f_locals.get("self"), subprocess.Popen):
                    process.kill()
                    process.wait()
            raise
        if self.run.overtime >= 0:  # some call whatever they have then "optimal"
            return ending._replace(outcome=Outcome.STOPPED)
        return ending

    def implied_bound(self, objective: float) -> float:
        if not self._understood:
            return -math.inf
        return min(self.run.implied_bound(objective), objective - _HIDDEN_GAP)


def attempt(solver: Any, program: Program, settings: Settings, goal: Goal) -> Attempt:
    kind = _InProcess if isinstance(solver, _IN_PROCESS) else _Opaque
    return kind(solver, program, settings, goal)


def options_of(solver: Any) -> list[tuple[str, Any]]:
    """Return the options on a solver object in the solver's own names, the strongest last."""
    dialect = dialect_of(solver)
    if dialect is dialects.UNKNOWN:
        return []
    ours = dialect.time, dialect.gap, dialect.abs_gap, dialect.threads
    names = dict(zip(_COMMON_NAMES, ours, strict=True))
    common = [(own, value) for name, value in _common(solver) if (own := names[name])]
    native = solver.optionsDict if dialect is HIGHS else getattr(solver, "solver_params", {})
    listed = _listed(solver.options) if dialect in (GUROBI, SCIP, XPRESS) else ()
    return [*common, *native.items(), *listed]


def _common(solver: Any) -> list[tuple[str, Any]]:
    pairs = ((n, _store(solver, n).get(n)) for n in _COMMON_NAMES)
    return [(name, value) for name, value in pairs if value]


def _listed(options: Any) -> Iterator[tuple[str, Any]]:
    """Yield the options of a list with pairs, "name=value", or a name and then its value."""
    rest = iter(options)
    for option in rest:
        if not isinstance(option, str):
            yield option[0], option[1]
        else:
            name, equals, value = option.partition("=")
            yield name.strip(), value.strip() if equals else next(rest, None)


def _store(solver: Any, name: str) -> Any:
    """Return the dictionary in which a solver keeps one of its constructor's arguments."""
    return vars(solver) if name in vars(solver) else solver.optionsDict


def _parameters(solver: Any) -> set[str]:
    """Return the names that the constructor of PuLP's own class takes."""
    kind = next(k for k in type(solver).__mro__ if k.__module__.partition(".")[0] == "pulp")
    own = type(solver) if kind in (pulp.LpSolver, pulp.LpSolver_CMD) else kind
    return set(inspect.signature(own).parameters)


def _reported(prob: Any, result: Any) -> Ending:
    reason, found, bound = PULP.ending(prob, result)
    outcome = Outcome.__members__.get(reason.upper(), Outcome.FAILED)
    return Ending(outcome, reason, found, -math.inf if bound is None else bound)


def _as_arguments(solver: Any, options: Any) -> list[Any]:
    """Return options in the form that a command-line solver's `options` list has."""
    if isinstance(solver, pulp.GLPK_CMD):
        return [word for k, value in options.items() for word in (f"--{k}", str(value)) if word]
    if isinstance(solver, pulp.GUROBI_CMD):
        return list(options.items())
    separator = " " if isinstance(solver, pulp.COIN_CMD | pulp.CPLEX_CMD) else "="
    return [f"{name}{separator}{value}" for name, value in options.items()]
