"""Gives an answer in the form of Pyomo's legacy `SolverResults`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from pyomo.common.enums import ObjectiveSense
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.opt import Solution, SolutionStatus, SolverResults, SolverStatus
from pyomo.opt import TerminationCondition as Condition

from projcut.core.status import Status
from pyomo_projcut.internals import record_solution, set_symbols

if TYPE_CHECKING:
    from pyomo_projcut.answer import ReportLoader

_ENDINGS = {
    Status.OPTIMAL: (SolverStatus.ok, Condition.optimal),
    Status.FEASIBLE: (SolverStatus.ok, Condition.feasible),
    Status.INFEASIBLE: (SolverStatus.warning, Condition.infeasible),
    Status.UNBOUNDED: (SolverStatus.warning, Condition.unbounded),
    Status.TIME_LIMIT: (SolverStatus.aborted, Condition.maxTimeLimit),
    Status.ITERATION_LIMIT: (SolverStatus.aborted, Condition.maxIterations),
    Status.INTERRUPTED: (SolverStatus.aborted, Condition.userInterrupt),
    Status.STALLED: (SolverStatus.warning, Condition.other),
}


def legacy_results(answer: ReportLoader, load: bool) -> Any:
    """Return the results. A solution goes into the model if `load`, and into them otherwise."""
    results = _results(answer)
    if answer.report.values is None:
        return results
    is_optimal = answer.report.status is Status.OPTIMAL
    status = SolutionStatus.optimal if is_optimal else SolutionStatus.feasible
    if load:
        answer.load_solution()
        record_solution(answer.model.block, status, answer.report.gap)
    else:
        _attach_solution(answer, status, results)
    return results


def _results(answer: ReportLoader) -> Any:
    report, problem = answer.report, answer.problem
    results = SolverResults()
    results.solver.name = "projcut"
    results.solver.status, results.solver.termination_condition = _ENDINGS[report.status]
    results.solver.termination_message = results.solver.message = report.message
    results.solver.wallclock_time = results.solver.time = report.seconds
    results.solver.return_code = results.solver.error_rc = 0
    results.problem.name = answer.model.block.name
    results.problem.sense = ObjectiveSense.maximize if problem.maximize else ObjectiveSense.minimize
    results.problem.number_of_constraints = problem.matrix.shape[0]
    results.problem.number_of_variables = problem.matrix.shape[1]
    results.problem.number_of_integer_variables = int(problem.integer.sum())
    results.problem.number_of_continuous_variables = int((~problem.integer).sum())
    results.problem.number_of_nonzeros = problem.matrix.nnz
    results.problem.number_of_objectives = int(bool(answer.model.objective_name))
    worst = float("-inf" if problem.maximize else "inf")
    objective = worst if report.objective is None else report.objective
    ends = (objective, report.bound) if problem.maximize else (report.bound, objective)
    results.problem.lower_bound, results.problem.upper_bound = ends
    set_symbols(results, None)
    return results


def _attach_solution(answer: ReportLoader, status: Any, results: Any) -> None:
    """Store the solution in `results`, for ``model.solutions.load_from(results)``."""
    report = answer.report
    solution, symbols = Solution(), SymbolMap()
    solution.status, solution.gap = status, report.gap
    costs: Any = () if report.reduced_costs is None else answer.get_reduced_costs()
    for j, (variable, number) in enumerate(answer.get_vars().items()):
        symbols.addSymbol(variable, f"x{j}")
        price = {"Rc": costs[variable]} if variable in costs else {}
        solution.variable[f"x{j}"] = {"Value": number, **price}
    for i, (row, dual) in enumerate(() if report.duals is None else answer.get_duals().items()):
        symbols.addSymbol(row, f"c{i}")
        solution.constraint[f"c{i}"] = {"Dual": dual}
    if answer.model.objective_name:
        symbols.addSymbol(answer.model.objective, "objective")
        solution.objective["objective"] = {"Value": report.objective}
    results.solution.insert(solution)
    set_symbols(results, symbols)
