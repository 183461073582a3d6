"""PuLP's solvers as back ends. They work on a private problem, never the user's."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
import pulp

from projcut.backends import is_direct, unavailable
from projcut.backends.checked import Checked
from projcut.backends.gurobi import gurobi_tree
from projcut.backends.incremental import RELATIONS, sides
from projcut.backends.wrapped.cbc import Cbc
from projcut.backends.wrapped.command import Command
from projcut.backends.wrapped.glpk import Glpk
from projcut.contracts.backend import Backend, Goal, Outcome, Result, Settings, Solver
from projcut.core.arrays import Sparse, terms_of
from projcut.core.errors import SolverError
from projcut.core.standard_form import Program
from projcut.runtime.console import quiet_prints
from pulp_projcut.attempts import attempt, options_of
from pulp_projcut.versions import PULP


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
    if isinstance(solver, pulp.GUROBI | pulp.XPRESS_PY) and not solver.msg:
        _start_quietly(solver)
    parameters = {**getattr(solver, "env_options", {}), **dict(options_of(solver))}
    tree = gurobi_tree(solver.name, parameters, getattr(solver, "env", None))
    return Solver(solver.name, _executable(solver) or partial(PulpBackend, solver), tree=tree)


def _start_quietly(solver: Any) -> None:
    """Gurobi's default environment and Xpress announce their licence at their first model."""
    with quiet_prints(), warnings.catch_warnings(), suppress(Exception):  # the solve reports it
        warnings.simplefilter("ignore")
        if isinstance(solver, pulp.XPRESS_PY):
            import_module("xpress").problem()
        elif solver.env is None and not solver.manage_env:
            import_module("gurobipy").Model().dispose()


def _executable(solver: Any) -> Callable[[Program, Settings], Backend] | None:
    """Return the back end for CBC or GLPK, unless the user has changed how the object solves."""
    solve = getattr(solver.actualSolve, "__func__", None)
    if solve is pulp.GLPK_CMD.actualSolve:
        limit = {"tmlim": solver.timeLimit} if solver.timeLimit else {}
        return partial(Glpk, _command(solver, [*Glpk.words(limit), *map(str, solver.options)]))
    if solve is pulp.COIN_CMD.actualSolve:
        lines = [] if solver.timeLimit is None else [f"sec {solver.timeLimit}"]
        if (presolve := solver.optionsDict.get("presolve")) is not None:
            lines.append("presolve on" if presolve else "presolve off")
        if (cuts := solver.optionsDict.get("cuts")) is not None:
            lines.append("gomory on -knapsack on -probing on" if cuts else "cuts off")
        lines += [*solver.options, *solver.getOptions()]
        return partial(Cbc, _command(solver, [w for line in lines for w in f"-{line}".split()]))
    return None


def _command(solver: Any, words: list[str]) -> Command:
    log_file = solver.optionsDict.get("logPath")
    return Command(solver.path, words, solver.msg, log_file, solver.tmpDir, solver.keepFiles)


class PulpBackend(Checked):
    """PuLP has no common way to change a solved problem, so each solve gets a new one."""

    def __init__(self, solver: Any, program: Program, settings: Settings) -> None:
        super().__init__(program, settings)
        self._solver = solver
        self.is_muted = not solver.msg

    def _claim(self, goal: Goal) -> Result:
        prob, variables, rows = _build(self.program)
        trial = attempt(self._solver, self.program, self.settings, goal)
        if trial.warm and goal.start is not None and len(goal.start) == len(variables):
            for variable, value in zip(variables, goal.start.tolist(), strict=True):
                variable.varValue = value
        try:
            ending = trial.solve(prob)
        finally:
            with suppress(Exception):  # frees a licence, where the solver holds one
                trial.solver.close()
        run, outcome, bound = trial.run, ending.outcome, ending.bound
        if ending.interrupted:
            run.clock.interrupt()
        message = f"it ended as {ending.reason!r}"
        values = [variable.varValue for variable in variables]
        if not ending.found or (outcome is Outcome.STOPPED and set(values) == {None}):
            return run.conclude(Result(outcome, bound=bound, message=message))
        point = np.array(values, dtype=float)
        prices = [[np.nan if side.pi is None else side.pi for side in row] for row in rows()]
        duals = np.array([sum(row) for row in prices], dtype=float)
        if outcome is Outcome.OPTIMAL:
            bound = max(bound, trial.implied_bound(run.objective(point)))
        return run.conclude(Result(outcome, point, bound, duals, message=message))


def _build(program: Program) -> tuple[Any, list[Any], Any]:
    """Return a problem, its variables, and a function that lists each row's constraints."""
    prob = pulp.LpProblem("master")
    variables = []
    for j, ends in enumerate(zip(program.lower.tolist(), program.upper.tolist(), strict=True)):
        lower, upper = (end if math.isfinite(end) else None for end in ends)
        category = pulp.LpInteger if program.integer[j] else pulp.LpContinuous
        variables.append(PULP.new_variable(prob, f"x{j}", lower, upper, category))
    # Many solvers refuse an empty row or objective, or a problem without rows.
    zero = PULP.new_variable(prob, "zero", 0, 0, pulp.LpContinuous)
    cost = next(terms_of(Sparse.of_dense(program.cost[None, :]), variables))
    prob += PULP.expression([*cost, (zero, 1.0)])
    counts = []
    bounds = program.row_lower.tolist(), program.row_upper.tolist()
    for terms, lower, upper in zip(terms_of(program.rows, variables), *bounds, strict=True):
        counts.append(len(sides(lower, upper)))
        for sense, rhs in sides(lower, upper):
            prob += RELATIONS[sense](PULP.expression(terms or [(zero, 1.0)]), rhs)
    prob += zero <= 1

    def rows() -> list[list[Any]]:
        constraints = (constraint for _, constraint in PULP.constraints(prob))
        return [[next(constraints) for _ in range(count)] for count in counts]

    return prob, variables, rows
