"""PuLP's solvers as back ends. They work on a private problem, never the user's."""

from __future__ import annotations

import math
from contextlib import suppress
from copy import copy
from functools import partial
from typing import Any

import numpy as np
import pulp

from projcut.arrays import Sparse
from projcut.backends import is_direct, unavailable
from projcut.backends.base import Goal, Outcome, Result, Settings, Solver
from projcut.backends.checked import Checked, implied_bound
from projcut.backends.gurobi import gurobi_tree
from projcut.backends.incremental import sides, terms_of
from projcut.errors import SolverError
from projcut.program import Program
from pulp_projcut.versions import PULP

_OUTCOMES = {
    "optimal": Outcome.OPTIMAL,
    "infeasible": Outcome.INFEASIBLE,
    "unbounded": Outcome.UNBOUNDED,
    "stopped": Outcome.STOPPED,
}
# Where solvers keep the options that they pass on under their own names.
_NATIVE_OPTIONS = ("solver_params", "solverParams", "optionsDict")


def master_solver(choice: Any) -> Any:
    """Return the option `solver` in the engine's terms."""
    if is_direct(choice):
        return choice
    solver = choice
    if isinstance(choice, str):
        names = {name.upper(): name for name in pulp.listSolvers()}
        if choice.upper() in names:
            solver = pulp.getSolver(names[choice.upper()], msg=False)
    if not isinstance(solver, pulp.LpSolver) or not solver.available():
        raise unavailable(choice, set(pulp.listSolvers(onlyAvailable=True)) - {"PROJCUT"})
    if solver.name == "PROJCUT":
        raise SolverError("PROJCUT cannot be its own master's solver. Name another, or none.")
    parameters = {**getattr(solver, "env_options", {}), **getattr(solver, "solver_params", {})}
    tree = gurobi_tree(solver.name, parameters, getattr(solver, "env", None))
    return Solver(solver.name, partial(PulpBackend, solver), tree=tree)


class PulpBackend(Checked):
    """PuLP has no common way to change a solved problem, so each solve gets a new one."""

    def __init__(self, solver: Any, program: Program, settings: Settings) -> None:
        super().__init__(program, settings)
        self._solver = solver

    def _claim(self, goal: Goal) -> Result:
        program = self.program
        prob, variables, rows = _build(program)
        warm = goal.start is not None and len(goal.start) == len(variables)
        for variable, value in zip(variables, goal.start if warm else (), strict=False):  # type: ignore[arg-type]
            variable.varValue = float(value)
        solver, rel_gap, abs_gap = self._configured(goal, warm)
        try:
            ending, found, reported = PULP.ending(prob, prob.solve(solver))
        finally:
            with suppress(Exception):  # frees a licence, where the solver holds one
                solver.close()
        outcome = _OUTCOMES.get(ending, Outcome.FAILED)
        if not self.settings.clock.remaining:  # some call whatever they have then "optimal"
            outcome = Outcome.STOPPED
        if not found:
            return Result(outcome, message=f"it ended as {ending!r}")
        point = np.array([variable.varValue for variable in variables], dtype=float)
        prices = [[np.nan if side.pi is None else side.pi for side in row] for row in rows()]
        objective = float(program.cost @ np.nan_to_num(point))
        bound = implied_bound(objective, reported, rel_gap if outcome is Outcome.OPTIMAL else 1.0)
        duals = np.array([sum(row) for row in prices], dtype=float)
        return Result(outcome, point, min(bound, objective - abs_gap), duals)

    def _configured(self, goal: Goal, warm: bool) -> tuple[Any, float, float]:
        """Return a copy of the solver for one solve, and the two gaps that it works to."""
        solver, settings = copy(self._solver), self.settings
        solver.mip = True
        for name in _NATIVE_OPTIONS:
            if isinstance(getattr(solver, name, None), dict):
                setattr(solver, name, dict(getattr(solver, name)))
        if getattr(solver, "init_gurobi", False):  # it would add to the model of its last solve
            solver.init_gurobi, solver.model, solver.manage_env = False, None, False
        if isinstance(solver, pulp.LpSolver_CMD):
            solver.options = [*solver.options, *_as_arguments(solver, settings.options)]
        else:
            native = next(name for name in _NATIVE_OPTIONS if hasattr(solver, name))
            getattr(solver, native).update(settings.options)
        if settings.clock.remaining < (solver.timeLimit or math.inf):
            solver.timeLimit = math.ceil(settings.clock.remaining)
        integer = self.program.integer.any()
        rel_gap = _default(solver, "gapRel", goal.rel_gap if integer else None)
        _default(solver, "threads", settings.threads)
        if warm and isinstance(solver, pulp.COIN_CMD):
            solver.optionsDict["warmStart"] = True
        return solver, rel_gap or 0.0, _default(solver, "gapAbs", None) or 0.0


def _default(solver: Any, name: str, value: Any) -> Any:
    """Set one of PuLP's common options unless the user has; return the value in force."""
    store = vars(solver) if name in vars(solver) else solver.optionsDict
    if store.get(name) is None and value is not None:
        store[name] = value
    return store.get(name)


def _as_arguments(solver: Any, options: Any) -> list[Any]:
    """Return options in the form that a command-line solver's `options` list has."""
    if isinstance(solver, pulp.GLPK_CMD):
        return [
            word for name, value in options.items() for word in (f"--{name}", str(value)) if word
        ]
    if isinstance(solver, pulp.GUROBI_CMD):
        return list(options.items())
    joint = " " if isinstance(solver, pulp.COIN_CMD | pulp.CPLEX_CMD) else "="
    return [f"{name}{joint}{value}" for name, value in options.items()]


def _build(program: Program) -> tuple[Any, list[Any], Any]:
    """Return a problem, its variables, and a function that lists each row's constraints."""
    prob = pulp.LpProblem("master")
    variables = [
        prob.add_variable(
            f"x{j}",
            lower if math.isfinite(lower) else None,
            upper if math.isfinite(upper) else None,
            pulp.LpInteger if program.integer[j] else pulp.LpContinuous,
        )
        for j, (lower, upper) in enumerate(
            zip(program.lower.tolist(), program.upper.tolist(), strict=True)
        )
    ]
    # Many solvers refuse an empty row or objective, or a problem without rows.
    zero = prob.add_variable("zero", 0, 0)
    cost = next(terms_of(Sparse.of_dense(program.cost[None, :]), variables))
    prob += PULP.expression([*cost, (zero, 1.0)])
    counts = []
    bounds = program.row_lower.tolist(), program.row_upper.tolist()
    for terms, lower, upper in zip(terms_of(program.rows, variables), *bounds, strict=True):
        counts.append(len(sides(lower, upper)))
        for sense, rhs in sides(lower, upper):
            body = PULP.expression(terms or [(zero, 1.0)])
            prob += body == rhs if sense == "==" else body <= rhs if sense == "<=" else body >= rhs
    prob += zero <= 1

    def rows() -> list[list[Any]]:
        constraints = iter(prob.constraints())
        return [[next(constraints) for _ in range(count)] for count in counts]

    return prob, variables, rows
