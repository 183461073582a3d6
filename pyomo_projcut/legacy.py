"""The solver for `pyomo.environ.SolverFactory`.

Pyomo can derive this from the new interface, but its wrapper refuses our options and keeps
one call's options for the next.
"""

from __future__ import annotations

from dataclasses import fields
from typing import TYPE_CHECKING, Any

from pyomo.common.collections import Bunch
from pyomo.common.enums import ObjectiveSense, SolverAPIVersion
from pyomo.contrib.solver.common.util import NoOptimalSolutionError
from pyomo.core.base.block import BlockData
from pyomo.core.base.PyomoModel import ModelSolution, ModelSolutions
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.opt import OptSolver, Solution, SolutionStatus, SolverResults, SolverStatus
from pyomo.opt import TerminationCondition as Condition

from projcut.core.options import Options, spell
from projcut.core.status import Status
from pyomo_projcut.solver import VERSION

if TYPE_CHECKING:
    from projcut.io.report import Report
    from pyomo_projcut.answer import Answer

_SYNONYMS = {"tee": "log", "timelimit": "time_limit"}
_CALL = ("load_solutions", "warmstart", "raise_exception_on_nonoptimal_result")
# These concern files and labels, of which there are none.
_IDLE = ("keepfiles", "symbolic_solver_labels", "logfile", "solnfile", "solver_io", "suffixes")
_IDLE_TOO = ("report_timing", "file_determinism", "skip_trivial_constraints", "save_results")
_NAMES = {**_SYNONYMS, **{name: name for name in (*_CALL, *_IDLE, *_IDLE_TOO)}}
_OURS = {option.name for option in fields(Options)} | set(_SYNONYMS)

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


class LegacyProjcut:
    """Solves a model with its lazy families.

    Attributes
    ----------
    options
        Options for every solve. Names that are not projcut's go to the master's solver.
    report
        The report of the last solve.
    """

    name = "projcut"

    def __init__(self, **keywords: Any) -> None:
        # Names are checked in `solve`: the factory would hide an error raised here.
        self.options = Bunch(**(keywords.pop("options", None) or {}))
        self.report: Report | None = None
        self._keywords = keywords
        _let_the_factory_add(keywords.get("solver"))

    def __enter__(self) -> LegacyProjcut:
        return self

    def __exit__(self, *_: object) -> None:
        pass

    def available(self, exception_flag: bool = True) -> bool:
        return True

    def license_is_valid(self) -> bool:
        return True

    def warm_start_capable(self) -> bool:
        return True

    def version(self) -> tuple[int, ...]:
        return VERSION

    @classmethod
    def api_version(cls) -> Any:
        return SolverAPIVersion.V1

    def config_block(self, init: bool = False) -> Any:
        """Return the settings that the command ``pyomo solve`` offers."""
        return OptSolver.config_block(self, init)

    def set_options(self, options: Any) -> None:
        """Set options from a dict, or from text such as ``"strategy=kelley time_limit=60"``."""
        if isinstance(options, str):
            if options.startswith("solver=") and "solver" in self._keywords:
                return  # the factory repeats what it gave the constructor
            options = OptSolver._options_string_to_dict(options)
        for name, value in dict(options).items():
            self.options[name] = value

    def solve(self, model: BlockData, **keywords: Any) -> Any:
        """Solve `model`. Options given here hold for this call alone."""
        from pyomo_projcut.answer import Answer

        self.report = None
        given = self._merge(keywords)
        load, warm_start, insist = (given.pop(name, None) for name in _CALL)
        for name in (*_IDLE, *_IDLE_TOO):
            given.pop(name, None)
        answer = Answer(model, given, bool(warm_start))
        self.report = answer.report
        if insist and answer.report.status is not Status.OPTIMAL:
            raise NoOptimalSolutionError()
        results = _results(answer)
        if answer.report.objective is not None:
            if load is None or load:
                answer.load_solution()
                _remember_solution(answer)
            else:
                _attach_solution(answer, results)
        return results

    def _merge(self, call: dict[str, Any]) -> dict[str, Any]:
        """Return all options, the more recent winning over the constructor's."""
        text = OptSolver._options_string_to_dict(call.pop("options_string", ""))
        loose = {**self.options, **(call.pop("options", None) or {}), **text}
        ours = {name: loose.pop(name) for name in list(loose) if name in _OURS}
        merged: dict[str, Any] = {}
        theirs: dict[str, Any] = {}
        for layer in (self._keywords, {**ours, "solver_options": loose}, call):
            spelled = spell(layer, _NAMES)
            Options.of({"solver_options": spelled.get("solver_options")})
            theirs.update(spelled.get("solver_options") or {})
            merged.update(spelled)
        return {**merged, "solver_options": theirs}


def _let_the_factory_add(solver: Any) -> None:
    """The factory goes on to compute ``"solver=" + solver``, which fails for an object.

    So the object belongs to a subclass until that sum, and its own class is never touched.
    """
    kind = type(solver)
    if not hasattr(kind, "solve") or hasattr(kind, "__radd__"):
        return

    def add(self: Any, text: str) -> str:
        object.__setattr__(self, "__class__", kind)
        return text

    body = {"__radd__": add, "__slots__": (), "__module__": kind.__module__}
    object.__setattr__(solver, "__class__", type(kind.__name__, (kind,), body))


def _results(answer: Answer) -> Any:
    report, problem = answer.report, answer.problem
    results = SolverResults()
    results.solver.name = "projcut"
    results.solver.status, results.solver.termination_condition = _ENDINGS[report.status]
    results.solver.termination_message = results.solver.message = report.message
    results.solver.wallclock_time = results.solver.time = report.seconds
    results.problem.name = answer.model.block.name
    results.problem.sense = ObjectiveSense.maximize if problem.maximize else ObjectiveSense.minimize
    results.problem.number_of_constraints, results.problem.number_of_variables = (
        problem.matrix.shape
    )
    results.problem.number_of_nonzeros = problem.matrix.nnz
    results.problem.number_of_objectives = int(bool(answer.model.objective_name))
    worst = float("-inf" if problem.maximize else "inf")
    ends = (report.bound, worst if report.objective is None else report.objective)
    results.problem.lower_bound, results.problem.upper_bound = ends[
        :: -1 if problem.maximize else 1
    ]
    results._smap_id = None
    return results


def _status(answer: Answer) -> Any:
    optimal = answer.report.status is Status.OPTIMAL
    return SolutionStatus.optimal if optimal else SolutionStatus.feasible


def _remember_solution(answer: Answer) -> None:
    """List the loaded values in `model.solutions`, from which ``store_to`` writes them out."""
    solutions = getattr(answer.model.block, "solutions", None)
    if isinstance(solutions, ModelSolutions):
        solution = ModelSolution()
        solution._metadata.update(status=_status(answer), gap=answer.report.gap, message=None)
        solutions.clear(clear_symbol_maps=False)
        solutions.solutions.append(solution)


def _attach_solution(answer: Answer, results: Any) -> None:
    """Store the solution in `results`, for ``model.solutions.load_from(results)``."""
    report = answer.report
    solution, symbols = Solution(), SymbolMap()
    solution.status = _status(answer)
    solution.gap = report.gap
    costs: Any = () if report.reduced_costs is None else answer.get_reduced_costs()
    for j, (variable, number) in enumerate(answer.get_vars().items()):
        symbols.addSymbol(variable, f"x{j}")
        solution.variable[f"x{j}"] = {
            "Value": number,
            **({"Rc": costs[variable]} if variable in costs else {}),
        }
    for i, (row, dual) in enumerate(() if report.duals is None else answer.get_duals().items()):
        symbols.addSymbol(row, f"c{i}")
        solution.constraint[f"c{i}"] = {"Dual": dual}
    if answer.model.objective_name:
        symbols.addSymbol(answer.model.objective, "objective")
        solution.objective["objective"] = {"Value": report.objective}
    results.solution.insert(solution)
    results._smap = symbols
