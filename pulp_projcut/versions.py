"""All that the plugin uses of PuLP's private names, and all in which 2.9 to 4 differ."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any

import pulp

from projcut.core.errors import SolverError
from projcut.core.status import Status

if TYPE_CHECKING:
    from projcut.io.report import Report

_RELEASE = tuple(map(int, re.findall(r"\d+", pulp.__version__)[:3]))
# Where solvers keep the options that they pass on under their own names.
NATIVE_OPTIONS = ("solver_params", "solverParams", "optionsDict")


def require_supported() -> None:
    """The early pre-releases of PuLP 4 have its new core, but not yet its interface."""
    is_early_four = _RELEASE >= (4,) and not isinstance(PULP, Pulp4)
    if _RELEASE < (2, 9) or is_early_four:
        raise SolverError(
            f"PuLP {pulp.__version__} is not supported. Install a final release, 2.9 or later."
        )


class Pulp3:
    """Up to 3.3. Variables and constraints are plain objects, which a problem learns of by use."""

    missing_variable_advice = (
        "Call prob.addVariable on it before solving, or name it in a projcut.Extension."
    )

    def register(self, solver: type) -> None:
        pulp.apis._all_solvers.append(solver)

    variable_key: Any = staticmethod(id)

    def variables(self, problem: Any, declared: Iterable[Any], spare: bool) -> list[Any]:
        """Return the variables to solve for; `spare` asks for those in no row as well."""
        known = {id(variable): variable for variable in (*problem.variables(), *declared)}
        return [variable for variable in known.values() if isinstance(variable, pulp.LpVariable)]

    def new_variable(self, problem: Any, name: str, lower: Any, upper: Any, category: str) -> Any:
        if _RELEASE >= (3, 3, 1):
            return problem.add_variable(name, lower, upper, category)
        return pulp.LpVariable(name, lower, upper, category)

    def _rows(self, problem: Any) -> Any:
        return problem._constraints if _RELEASE >= (3, 3, 1) else problem.constraints

    def constraints(self, problem: Any) -> list[tuple[str, Any]]:
        return list(self._rows(problem).items())

    def constraint_key(self, constraint: Any) -> Hashable:
        return id(constraint)

    def sizes(self, problem: Any) -> tuple[int, int]:
        """Return the numbers of rows and variables, in constant time."""
        return len(self._rows(problem)), len(problem._variables)

    def contents(self, problem: Any) -> Any:
        """Return what `put_back` needs."""
        return dict(self._rows(problem)), list(problem._variables), dict(problem._variable_ids)

    def put_back(self, problem: Any, contents: Any, added: list[Any]) -> str | None:
        """Restore `contents`, move new rows to `added`, and say what else had changed."""
        rows, variables, numbers = contents
        present = self._rows(problem)
        added += [row for name, row in present.items() if name not in rows]
        changes = [f"removed the constraint {n!r}" for n in rows if n not in present]
        new = [v for key, v in problem._variable_ids.items() if key not in numbers]
        changes += [f"added the variable {variable.name!r}" for variable in new]
        present.clear()
        present.update(rows)
        problem._variables, problem._variable_ids = list(variables), dict(numbers)
        return changes[0] if changes else None

    def is_objective(self, problem: Any, item: Any) -> bool:
        return item is problem.objective

    def has_sos(self, problem: Any) -> bool:
        return bool(problem.sos1 or problem.sos2)

    def expression(self, terms: list[tuple[Any, float]]) -> Any:
        return pulp.LpAffineExpression(terms)

    def detach_gurobi(self, solver: Any) -> None:
        """Keep a copy of `pulp.GUROBI` from adding to the model of the original's last solve."""
        if getattr(solver, "init_gurobi", False):
            solver.init_gurobi, solver.model, solver.manage_env = False, None, False

    def add_highs_duals(self, problem: Any) -> None:
        """Give a solved minimisation the duals that `pulp.HiGHS` leaves out before 3.0."""
        if _RELEASE < (3,) and (solution := problem.solverModel.getSolution()).dual_valid:
            for row, dual in zip(self._rows(problem).values(), solution.row_dual, strict=True):
                row.pi = dual

    def ending(self, problem: Any, result: Any) -> tuple[str, bool, float | None]:
        """Return how a solver ended, whether it has a point, and its bound if it gives one."""
        if problem.sol_status == pulp.LpSolutionIntegerFeasible:  # with the status "Optimal"
            return "stopped", True, None
        return pulp.LpStatus[result].lower(), result == pulp.LpStatusOptimal, None

    def start_clock(self) -> Any:
        return None

    def conclude(self, solver: Any, problem: Any, report: Report, start: Any) -> Any:
        """Record how the solve ended, and return what `actualSolve` has to."""
        proven = {
            Status.OPTIMAL: pulp.LpStatusOptimal,
            Status.INFEASIBLE: pulp.LpStatusInfeasible,
            Status.UNBOUNDED: pulp.LpStatusUnbounded,
        }
        status = proven.get(report.status, pulp.LpStatusNotSolved)
        unproven = status == pulp.LpStatusNotSolved and report.values is not None
        problem.assignStatus(status, pulp.LpSolutionIntegerFeasible if unproven else None)
        return status

    def abandon(self, problem: Any) -> None:
        """Undo what `solve` did to a constant objective, which it leaves after an error."""
        objective, dummy = problem.objective, problem.dummyVar
        if dummy is not None and objective is not None and dummy in objective:
            del objective[dummy]
            if not objective.constant and not objective.name:
                problem.objective = None


class Pulp4(Pulp3):
    """Objects are fresh wrappers around a model in Rust, which owns its variables."""

    missing_variable_advice = (
        "Add the variable before calling solve(), or name it in a projcut.Extension."
    )

    def register(self, solver: type) -> None:
        pulp.apis.addSolver(solver)

    def variable_key(self, variable: Any) -> Hashable:
        # Wrappers of different problems' variables are equal if their numbers are.
        core = getattr(variable, "_var", None)
        return None if core is None else (core.model_identity(), core.id())

    def variables(self, problem: Any, declared: Iterable[Any], spare: bool) -> list[Any]:
        wanted = {self.variable_key(v) for v in (*problem.exported_variables(), *declared)}
        if spare:  # but not the variables that earlier extensions have left behind
            left = vars(problem).get("_projcut_left", set())
            wanted |= set(map(self.variable_key, problem.variables())) - left
        return [v for v in problem.variables() if self.variable_key(v) in wanted]

    def constraints(self, problem: Any) -> list[tuple[str, Any]]:
        return [(constraint.name, constraint) for constraint in problem.constraints()]

    def constraint_key(self, constraint: Any) -> Hashable:
        # The problem keeps a copy of what the user added, so only the content is the same.
        if not isinstance(constraint, pulp.LpConstraint | pulp.LpAffineExpression):
            return None
        terms = frozenset((self.variable_key(v), a) for v, a in constraint.items() if a)
        return constraint.sense, constraint.constant, terms

    def sizes(self, problem: Any) -> tuple[int, int]:
        return problem._model.num_constraints, problem._model.num_variables

    def contents(self, problem: Any) -> Any:
        return self.sizes(problem)

    def put_back(self, problem: Any, contents: Any, added: list[Any]) -> str | None:
        # Nothing can be removed here, but an extension's variable is in no row and does no harm.
        new = problem.variables()[contents[1] :]
        vars(problem).setdefault("_projcut_left", set()).update(map(self.variable_key, new))
        return None if self.sizes(problem)[0] == contents[0] else "added a constraint"

    def is_objective(self, problem: Any, item: Any) -> bool:
        return self.constraint_key(item) == self.constraint_key(problem.objective)

    def has_sos(self, problem: Any) -> bool:
        return bool(problem.has_sos())

    def expression(self, terms: list[tuple[Any, float]]) -> Any:
        return pulp.LpAffineExpression.from_list(terms)

    def ending(self, problem: Any, result: Any) -> tuple[str, bool, float | None]:
        name = result.status.name.lower().replace("gaplimit", "optimal")
        stopped = name.endswith("limit") or name == "interrupted"
        return "stopped" if stopped else name, result.has_solution, result.best_bound

    def start_clock(self) -> Any:
        return pulp.apis.core.clocks()

    def conclude(self, solver: Any, problem: Any, report: Report, start: Any) -> Any:
        names = {
            Status.OPTIMAL: "Optimal",
            Status.FEASIBLE: "Stopped",
            Status.INFEASIBLE: "Infeasible",
            Status.UNBOUNDED: "Unbounded",
            Status.TIME_LIMIT: "TimeLimit",
            Status.ITERATION_LIMIT: "IterationLimit",
            Status.INTERRUPTED: "Interrupted",
            Status.STALLED: "NumericalError",
        }
        status, found = pulp.LpSolveStatus[names[report.status]], report.values is not None
        bound = report.bound if abs(report.bound) < float("inf") else None
        return solver.buildStats(problem, status, found, start=start, best_bound=bound)

    def abandon(self, problem: Any) -> None:
        pass


PULP = Pulp4() if hasattr(pulp, "LpSolveStatus") else Pulp3()
