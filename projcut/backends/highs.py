"""HiGHS in process, kept warm between solves."""

from __future__ import annotations

import atexit
import threading
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import highspy
import numpy as np

from projcut.backends.highs_threads import run_in_own_pool
from projcut.backends.objective_options import OF_HIGHS, CutOff
from projcut.contracts.backend import (
    EXACT,
    Backend,
    Emphasis,
    Goal,
    Outcome,
    Result,
    Settings,
    Solver,
    pivot_work,
    search_work,
)
from projcut.core.arrays import NO_INDICES, Indices, Sparse, Vector
from projcut.core.errors import OptionError, SolverError
from projcut.core.standard_form import Program
from projcut.core.status import Stop
from projcut.core.tolerances import MASTER_TOLERANCE, ZERO
from projcut.runtime.background import LONG, Background
from projcut.runtime.console import QUIET

_STATUS = highspy.HighsModelStatus
_OUTCOMES = {
    _STATUS.kOptimal: Outcome.OPTIMAL,
    _STATUS.kObjectiveTarget: Outcome.OPTIMAL,  # as at a gap: the bound tells the rest
    _STATUS.kInfeasible: Outcome.INFEASIBLE,
    _STATUS.kUnbounded: Outcome.UNBOUNDED,
    _STATUS.kUnboundedOrInfeasible: Outcome.UNBOUNDED,
    _STATUS.kTimeLimit: Outcome.STOPPED,
    _STATUS.kSolutionLimit: Outcome.STOPPED,
    _STATUS.kInterrupt: Outcome.STOPPED,
}
_DEFAULTS = {
    "output_flag": False,
    "primal_feasibility_tolerance": MASTER_TOLERANCE,
    "dual_feasibility_tolerance": MASTER_TOLERANCE,
    "simplex_strategy": 0,  # primal after new columns, dual after new rows
    # The least that HiGHS allows. Bounds and points are checked against the true rows, so a
    # coefficient that it drops below this cannot go unnoticed.
    "small_matrix_value": 1e-12,
    "large_matrix_value": np.inf,
    "infinite_bound": np.inf,
    "infinite_cost": np.inf,
    # Devex: steepest-edge weights would be computed anew after every change, at one linear
    # solve a row, which is often more than the few pivots that follow.
    "simplex_dual_edge_weight_strategy": 1,
    # simplex_scale_strategy stays as it is. 4 is quicker, but gave wrong optima after new columns,
    # and a model that was once scaled gives wrong duals when its scaling is switched off.
}
_INTEGER_DEFAULTS = {"output_flag": False, "mip_abs_gap": 1e-9, "small_matrix_value": 1e-12}
_HEURISTICS = ("rins", "rens", "root_reduced_cost", "feasibility_jump")
_PROOF = {
    **{f"mip_heuristic_run_{name}": False for name in _HEURISTICS},
    "mip_heuristic_effort": 0.0,
    "mip_detect_symmetry": False,
}
_EMPHASES: dict[Emphasis, dict[str, Any]] = {
    Emphasis.USUAL: {},
    Emphasis.SMALL_TREE: {
        **_PROOF,
        "mip_allow_restart": False,
        "mip_allow_cut_separation_at_nodes": False,
        "mip_pscost_minreliable": 0,
    },
    Emphasis.SMALL_BLOCK: {"mip_heuristic_run_feasibility_jump": False},
    Emphasis.PROOF: _PROOF,
    Emphasis.LONG_COLUMNS: {"presolve": "off"},
    Emphasis.FIRST_SOLUTION: {"mip_max_improving_sols": 1},
}
_SMALL_TREE = 2000  # nodes; a larger tree starts again with the usual options and the incumbent
_PIVOTS = 20  # for each row and variable; even very degenerate programs take fewer
CAUTIOUS = {
    "primal_feasibility_tolerance": 1e-7,
    "dual_feasibility_tolerance": 1e-7,
    "simplex_strategy": 1,  # the primal method takes a very long step for an endless one
}


@dataclass(frozen=True)
class Basis:
    """Where each variable and each row stands, by HiGHS's numbers."""

    LOWER: ClassVar[int] = 0
    BASIC: ClassVar[int] = 1
    UPPER: ClassVar[int] = 2

    columns: Indices
    rows: Indices

    def fitted(self, program: Program) -> Basis:
        """Return the basis with any new rows slack, and any new variables at a bound."""
        columns = np.pad(self.columns, (0, program.width - len(self.columns)))
        more = (0, program.height - len(self.rows))
        return Basis(columns, np.pad(self.rows, more, constant_values=self.BASIC))

    def without(self, rows: Indices = NO_INDICES, columns: Indices = NO_INDICES) -> Basis:
        return Basis(np.delete(self.columns, columns), np.delete(self.rows, rows))

    def with_slacks(self) -> Basis:
        """Return the basis of the program in which each row equals a variable of its own."""
        return Basis(np.concatenate([self.columns, self.rows]), 0 * self.rows + self.LOWER)

    def without_slacks(self) -> Basis:
        columns, slacks = np.split(self.columns, [len(self.columns) - len(self.rows)])
        return Basis(columns, np.where(self.rows == self.BASIC, self.BASIC, slacks))

    def on_bounds(self, point: Vector, lower: Vector, upper: Vector) -> Vector:
        """Put the variables that are at a bound, up to rounding, exactly there."""
        bound = np.where(self.columns == self.UPPER, upper, lower)
        near = np.abs(point - bound) <= MASTER_TOLERANCE * (1 + np.abs(point))
        return np.where(np.isin(self.columns, (self.LOWER, self.UPPER)) & near, bound, point)


class Highs(Backend):
    def __init__(self, program: Program, settings: Settings) -> None:
        self.clock = settings.clock
        self.model = highspy.Highs()
        self._integer = bool(program.integer.any())
        self._chosen = OF_HIGHS.restated(settings.options, settings, self._integer)
        defaults: dict[str, Any] = _INTEGER_DEFAULTS if self._integer else _DEFAULTS
        defaults = {**defaults, "presolve": "off"} if settings.big_m else defaults
        for name, value in {**defaults, **self._chosen}.items():
            if self.model.setOptionValue(name, value) == highspy.HighsStatus.kError:
                raise OptionError(
                    f"HiGHS refuses the option {name}={value!r}. "
                    "Check its name and value in solver_options."
                )
        rows = program.rows
        self._cost, self._offset = program.cost, program.offset
        self._is_idle = threading.Event()
        self._is_idle.set()
        self._threads = settings.threads
        self._users_cutoff = self._chosen.get("objective_bound", np.inf)
        self._has_cutoff = self._users_cutoff < np.inf
        self._quiet = nullcontext() if self.model.getOptionValue("output_flag")[1] else QUIET
        self._check(
            self.model.passModel(
                *(program.width, program.height, len(rows.value)),
                *(int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize)),
                *(program.offset, program.cost, program.lower, program.upper),
                *(program.row_lower, program.row_upper, *_entries(rows)[1:]),
                program.integer.astype(np.int32),
            )
        )

    def add_rows(self, rows: Sparse, lower: Vector, upper: Vector) -> None:
        self._check(self.model.addRows(len(rows), lower, upper, *_entries(rows)))

    def add_columns(self, columns: Sparse, cost: Vector, lower: Vector, upper: Vector) -> None:
        self._check(self.model.addCols(len(cost), cost, lower, upper, *_entries(columns)))

    def delete_rows(self, rows: Indices) -> None:
        self._check(self.model.deleteRows(len(rows), rows.astype(np.int32)))

    def delete_columns(self, columns: Indices) -> None:
        self._check(self.model.deleteCols(len(columns), columns.astype(np.int32)))

    def set_bounds(self, columns: Indices, lower: Vector, upper: Vector) -> None:
        self._check(
            self.model.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)
        )

    def set_costs(self, columns: Indices, cost: Vector) -> None:
        self._check(self.model.changeColsCost(len(columns), columns.astype(np.int32), cost))

    def solve(self, goal: Goal = EXACT) -> Result:
        if not self.model.getNumCol():
            return self._solve_empty()
        if not self._integer:
            self._limit_pivots()
            return replace(self._run(), work=self._work())
        if "mip_rel_gap" not in self._chosen:
            self.model.setOptionValue("mip_rel_gap", goal.rel_gap)
        if goal.cutoff < np.inf:
            self.model.setOptionValue("objective_bound", min(goal.cutoff, self._users_cutoff))
            self._has_cutoff = True
        if goal.nodes < np.inf:
            self.model.setOptionValue("mip_max_nodes", int(min(goal.nodes, 2**30)))
        if goal.start is not None:
            given = np.arange(len(goal.start), dtype=np.int32)
            self.model.setSolution(len(given), given, goal.start)
        found: list[Vector] = []
        bound = -np.inf  # as last shown to a callback, should the run be abandoned

        def on_solution(event: Any) -> None:
            found.append(np.array(event.data_out.mip_solution))

        def on_progress(event: Any) -> None:
            nonlocal bound
            bound = event.data_out.mip_dual_bound
            event.interrupt(self.clock.is_over)

        self.model.cbMipSolution.subscribe(on_solution)
        self.model.cbMipInterrupt.subscribe(on_progress)
        try:
            with self.clock.catching_interrupts():
                result = replace(self._search(goal), others=found)
        except Stop:
            result = Result(Outcome.STOPPED, min(found, key=self._cost.dot, default=None), bound)
        finally:
            if self._is_idle.is_set():
                self.model.clearCallbacks()
        return CutOff.judged(result, self._users_cutoff)

    def _search(self, goal: Goal) -> Result:
        options = _EMPHASES[goal.emphasis]
        is_limited = goal.nodes <= _SMALL_TREE or "mip_max_nodes" in self._chosen
        if goal.emphasis is Emphasis.SMALL_TREE and not is_limited:
            result = self._run_with({**options, "mip_max_nodes": _SMALL_TREE})
            if result.outcome is Outcome.OPTIMAL or self.clock.is_over:
                return result
            options = {}
        result = self._run_with(options)
        if result.outcome in (Outcome.OPTIMAL, Outcome.STOPPED) or self._has_cutoff:
            return result
        # No certificate backs any other verdict on an integer program, and presolving can err.
        self.model.clearSolver()
        return self._run_with({**options, **CAUTIOUS, "presolve": "off"})

    def dual_ray(self) -> Vector | None:
        """Return the multipliers by which the last solve found the rows infeasible, unchecked."""
        if self._integer or not self.model.getDualRayExist()[1]:
            return None
        return np.array(self.model.getDualRay()[2], dtype=np.float64)

    def basis(self) -> Basis:
        basis = self.model.getBasis()
        sizes = self.model.getNumCol(), self.model.getNumRow()
        if not basis.valid:
            return Basis(np.full(sizes[0], Basis.LOWER), np.full(sizes[1], Basis.BASIC))
        lists = basis.col_status, basis.row_status
        return Basis(*(np.array([status.value for status in part], np.int64) for part in lists))

    def start_from(self, basis: Basis) -> None:
        given, statuses = highspy.HighsBasis(), [highspy.HighsBasisStatus(k) for k in range(5)]
        given.col_status = [statuses[k] for k in basis.columns.tolist()]
        given.row_status = [statuses[k] for k in basis.rows.tolist()]
        given.alien = True  # HiGHS completes it, should it be singular or of the wrong size
        self.model.setBasis(given)

    def _limit_pivots(self) -> None:
        """The simplex method can cycle. At this limit it fails, and the remedies take over."""
        if "simplex_iteration_limit" not in self._chosen:
            size = self.model.getNumRow() + self.model.getNumCol()
            self.model.setOptionValue("simplex_iteration_limit", min(_PIVOTS * (size + 500), 2**30))

    def _work(self) -> float:
        """Fitted to the masters of the benchmarks, whose times it predicts within a third."""
        model = self.model
        nonzeros, pivots = model.getNumNz(), model.getInfoValue("simplex_iteration_count")[1]
        size = nonzeros / 10 + (model.getNumRow() + model.getNumCol()) / 5
        steps = max(model.getInfoValue("ipm_iteration_count")[1], 0)
        return float(50 + size * (1 + 5 * steps) + max(pivots, 0) * pivot_work(nonzeros))

    def _run(self, with_point: bool = True) -> Result:
        model = self.model
        spent = 0.0 if self._integer else model.getRunTime()  # the simplex clock never restarts
        if self.clock.interrupted:
            return Result(Outcome.STOPPED)
        own = float(self._chosen.get("time_limit", np.inf))
        model.setOptionValue("time_limit", spent + min(self.clock.remaining, own, 1e9))
        with self._quiet:  # here, as an abandoned run must not hold it
            if model.getNumNz() < LONG:
                self.run_model()
            else:
                self._start_long()
        status = model.getModelStatus()
        if status == _STATUS.kTimeLimit and not self.clock.interrupted:
            self.clock.expire()
        outcome = _OUTCOMES.get(status, Outcome.FAILED)
        if self._integer:
            return self._integer_result(outcome, model.modelStatusToString(status))
        if outcome in (Outcome.UNBOUNDED, Outcome.FAILED):
            model.clearSolver()  # or its next solve can call the same model optimal
        if outcome is not Outcome.OPTIMAL:
            return Result(outcome, message=f"HiGHS says: {model.modelStatusToString(status)}")
        solution = model.getSolution()
        value, duals = model.getObjectiveValue(), np.array(solution.row_dual, dtype=np.float64)
        if not with_point:  # reading a long vector can take as long as a warm solve
            return Result(outcome, bound=value, duals=duals)
        point = np.array(solution.col_value, dtype=np.float64)
        return Result(outcome, point, value, duals, np.array(solution.col_dual, dtype=np.float64))

    def run_model(self, threads: int = 1) -> None:
        """Run HiGHS as it is set up. Starting further threads pays only for a long run."""
        run_in_own_pool(self.model, self._chosen.get("threads", threads))

    def _start_long(self) -> None:
        """Some steps of an integer solve take many seconds without a look at the clock. Such a
        run is abandoned by raising `Stop`, and ends in the background."""
        clock, interior = self.clock, self.model.cbIpmInterrupt

        def start() -> None:
            interior.subscribe(look := lambda event: event.interrupt(clock.interrupted))
            try:
                self.run_model(self._threads or 0)
            finally:
                interior.unsubscribe(look)
                self._is_idle.set()

        if threading.current_thread() is not threading.main_thread():
            with clock.stopping(self._halt):
                return start()
        self._is_idle.clear()
        try:
            return Background(clock, self._halt).run(start, abandonable=self._integer)
        except Stop:
            atexit.register(self._is_idle.wait, 60)  # a callback during shutdown aborts Python
            raise

    def _halt(self) -> None:
        """HiGHS reads its time limit as it runs, which costs nothing, unlike a callback."""
        self.model.setOptionValue("time_limit", 0.0)

    def _integer_result(self, outcome: Outcome, status: str) -> Result:
        info = self.model.getInfo()
        found = info.primal_solution_status == highspy.kSolutionStatusFeasible
        point = np.array(self.model.getSolution().col_value) if found else None
        message, pivots = f"HiGHS says: {status}", max(info.simplex_iteration_count, 0)
        self.clock.count(search_work(self.model.getNumNz(), pivots, max(info.mip_node_count, 0)))
        return Result(outcome, point, info.mip_dual_bound, message=message, pivots=pivots)

    def _run_with(self, options: dict[str, Any]) -> Result:
        """Run once with further options. Those that the user has set prevail."""
        before = {n: self.model.getOptionValue(n)[1] for n in options if n not in self._chosen}
        for name in before:
            self.model.setOptionValue(name, options[name])
        result = self._run()
        for name, value in before.items():
            self.model.setOptionValue(name, value)
        return result

    def _solve_empty(self) -> Result:
        """HiGHS calls a model without variables empty, whatever its rows demand."""
        lp, none = self.model.getLp(), np.empty(0)
        if max(lp.row_lower_, default=0) > ZERO or min(lp.row_upper_, default=0) < -ZERO:
            return Result(Outcome.INFEASIBLE)
        return Result(Outcome.OPTIMAL, none, self._offset, np.zeros(lp.num_row_), none)

    def _check(self, status: Any) -> None:
        if status == highspy.HighsStatus.kError:
            raise SolverError(
                "HiGHS refused a change to the master. "
                "Look for coefficients above 1e15 or bounds above 1e20, and rescale them."
            )


def _entries(rows: Sparse) -> tuple[int, Any, Any, Vector]:
    return len(rows.value), rows.start.astype(np.int32), rows.index.astype(np.int32), rows.value


SOLVER = Solver("highs", Highs, is_built_in=True, big_m=True)
