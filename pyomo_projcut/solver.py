"""The solver for `pyomo.contrib.solver`."""

from __future__ import annotations

import datetime
import io
from typing import TYPE_CHECKING, Any

from pyomo.common.config import ConfigValue
from pyomo.core.base.block import BlockData

import projcut
from projcut.core.errors import OptionError, suggest
from projcut.core.status import Status
from pyomo_projcut import versions
from pyomo_projcut.versions import SolutionStatus, TerminationCondition

if TYPE_CHECKING:
    from projcut.io.report import Report

VERSION = tuple(int(part) for part in projcut.__version__.split("."))

_OWN = ("solver", "strategy", "relax", "executor", "callback", "start")
_OWN_LIMITS = ("max_iterations", "max_nodes", "feasibility_tol")
_SHARED = ("time_limit", "rel_gap", "abs_gap", "threads")
_CONDITIONS = {
    Status.OPTIMAL: TerminationCondition.convergenceCriteriaSatisfied,
    Status.FEASIBLE: TerminationCondition.unknown,
    Status.INFEASIBLE: TerminationCondition.provenInfeasible,
    Status.UNBOUNDED: TerminationCondition.unbounded,
    Status.TIME_LIMIT: TerminationCondition.maxTimeLimit,
    Status.ITERATION_LIMIT: TerminationCondition.iterationLimit,
    Status.INTERRUPTED: TerminationCondition.interrupted,
    Status.STALLED: TerminationCondition.error,
}


def _config() -> Any:
    config = versions.BranchAndBoundConfig()
    for name in (*_OWN, *_OWN_LIMITS, "warmstart"):
        config.declare(name, ConfigValue(description="See projcut's manual."))
    return config


class Projcut(versions.SolverBase):  # type: ignore[misc]
    """Solves a model with its lazy families. `report` is the report of the last solve."""

    CONFIG = _config()

    def __init__(self, **options: Any) -> None:
        self._check_names({name: None for name in options if name != "name"})
        super().__init__(**options)
        self.report: Report | None = None

    def available(self) -> Any:
        return versions.Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return VERSION

    def solve(self, model: BlockData, **options: Any) -> Any:
        from pyomo_projcut.answer import ReportLoader

        self.report = None
        self._check_names(options)
        config = self.config(value=options, preserve_implicit=True)
        given = {name: config[name] for name in (*_OWN, *_OWN_LIMITS, *_SHARED)}
        log = io.StringIO()
        given.update(log=[log, *config.tee], solver_options=config.solver_options.value())
        started = datetime.datetime.now(datetime.timezone.utc)
        answer = ReportLoader(model, given, bool(config.warmstart))
        self.report = report = answer.report

        results = versions.Results()
        results.solver_name, results.solver_version = self.name, VERSION
        setattr(results, versions.CONFIG_IN_RESULTS, config)
        results.solver_log = log.getvalue()
        results.solution_loader = answer
        results.termination_condition = _CONDITIONS[report.status]
        if report.values is not None:
            optimal = report.status is Status.OPTIMAL
            results.solution_status = SolutionStatus.optimal if optimal else SolutionStatus.feasible
        if answer.model.objective_name:
            results.incumbent_objective, results.objective_bound = report.objective, report.bound
        results.timing_info.start_timestamp = started
        results.timing_info.wall_time = report.seconds
        results.extra_info.iteration_count = report.iterations
        if "iteration_count" in results:  # its place before Pyomo 6.10
            results.iteration_count = report.iterations
        if config.raise_exception_on_nonoptimal_result and report.status is not Status.OPTIMAL:
            raise versions.NoOptimalSolutionError()
        if config.load_solutions:
            if report.values is None:
                raise versions.NoFeasibleSolutionError()
            answer.load_solution()
        return results

    def _check_names(self, options: dict[str, Any]) -> None:
        for name in options:
            if name not in self.CONFIG:
                raise OptionError(f"There is no option {name!r}. {suggest(name, self.CONFIG)}")
