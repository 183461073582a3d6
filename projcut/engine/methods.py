"""Puts masters, views and the loop together, as the kinds of family require."""

from __future__ import annotations

from contextlib import suppress
from functools import partial

import numpy as np

from projcut.contracts.backend import Outgrown, Settings, Solver
from projcut.contracts.strategy import Strategy
from projcut.core.arrays import Vector
from projcut.core.cut import Cuts
from projcut.core.errors import FamilyError, SolverError
from projcut.core.status import Failure, Status, Stop
from projcut.engine.columns.problem import ColumnProblem
from projcut.engine.integer.candidates import Candidates
from projcut.engine.integer.heuristics import Heuristics
from projcut.engine.integer.method import IntegerMethod
from projcut.engine.loop import run
from projcut.engine.monolithic import first_basis, goes_straight, search_straight
from projcut.engine.reduced import Reduced
from projcut.engine.rows.master import RowMaster
from projcut.engine.rows.view import RowView
from projcut.engine.start import Start, adopt_by_columns, start_columns
from projcut.engine.tree.search import branch_and_price
from projcut.engine.warm.matching import Match
from projcut.engine.warm.rows import start_master
from projcut.runtime.monitor import Monitor
from projcut.strategies import Kelley


class _Withdrawn(BaseException):
    """A cut has removed the incumbent, by whose objective a tree may have pruned. The search
    starts again, with its bound and its cuts."""


def _start_again() -> None:
    raise _Withdrawn


def search(
    reduced: Reduced, strategy: Strategy, solver: Solver, start: Start, monitor: Monitor
) -> Stop:
    """Narrow the monitor's bracket, and return why that ended if not by closing the gap."""
    if reduced.program.integer.any() and not reduced.pricers and not solver.integers:
        context = reduced.context
        raise SolverError(
            f"Variable {context.symbols.variable_name(np.argmax(context.original.integer))!r} is "
            f"integer, but the solver {solver.name!r} solves only linear programs. "
            "Use another, or relax=True."
        )
    if samples := [separator.name for separator in reduced.separators if separator.samples]:
        strategy = _for_sampling(samples[0], reduced, monitor)
    heuristics = Heuristics(reduced, monitor)
    try:
        while True:
            with suppress(_Withdrawn):
                _Method(reduced, strategy, solver, heuristics, monitor).optimise(start)
                break
    except Stop as stop:
        if stop.status is Status.INFEASIBLE and monitor.restricted:
            message = "No point satisfies the stricter family; the true one may have one."
            return Stop(Status.STALLED, message)
        return stop
    except KeyboardInterrupt:
        monitor.clock.interrupt()
        return monitor.clock.stop()
    finally:
        monitor.bracket.on_withdrawal = None
        heuristics.conclude()
    if samples and (monitor.bracket.solution or monitor.unproven):
        return Stop(Status.FEASIBLE, "The bound has settled, but the gap is not closed.")
    if monitor.bracket.solution is None and monitor.complaint:
        return Stop(Status.STALLED, "No point could be checked.")  # the note says why
    if monitor.bracket.solution is None:
        return Failure("No point was found that holds beyond the solver's tolerances.")
    message = "The search ended without closing the gap."
    can_prove = not monitor.restricted and all(pricer.family.exact for pricer in reduced.pricers)
    has_own_gap = bool(monitor.options.solver_options) or not solver.is_built_in
    if can_prove and not (has_own_gap or monitor.complaint or monitor.bracket.closed):
        return Failure(f"{message} Look for numbers that are far apart, such as a huge penalty.")
    if monitor.options.solver_options:
        message += " A gap, target or cutoff in solver_options can cause that."
    return Stop(Status.FEASIBLE, message)


def _for_sampling(name: str, reduced: Reduced, monitor: Monitor) -> Strategy:
    """A stability centre would keep the value of an old sample, which is too low."""
    if reduced.pricers:
        raise FamilyError(
            f"{name} samples its scenarios, which does not work beside a family of columns. "
            "Write the columns out, or give it sample=False."
        )
    if monitor.options.strategy not in ("auto", "kelley"):
        monitor.note(f"{name} samples its scenarios, so all rounds were plain.")
    monitor.log.shows_samples = True
    return Kelley()


class _Method:
    def __init__(
        self,
        reduced: Reduced,
        strategy: Strategy,
        solver: Solver,
        heuristics: Heuristics,
        monitor: Monitor,
    ) -> None:
        options = monitor.options
        self._reduced, self._strategy, self._solver = reduced, strategy, solver
        self._heuristics, self._monitor = heuristics, monitor
        self._settings = Settings(
            monitor.clock, options.solver_options, options.threads, monitor.factor
        )

    def optimise(self, start: Start) -> None:
        reduced, monitor = self._reduced, self._monitor
        match = None if start.earlier is None else Match(start.earlier, reduced)
        if reduced.pricers:
            self._by_columns(start.point, match)
            return
        point = None if start.point is None else reduced.embed(start.point)
        if match is not None and point is not None:
            point = match.completed(point)
        is_straight = goes_straight(reduced, monitor) and not monitor.refines
        if reduced.program.integer.any():
            self._with_integers(point, match, is_straight)
            return
        try:
            self._by_rows(point, match, is_straight)
        except Outgrown:
            if not self._solver.integers:
                raise SolverError(
                    f"An extension has integer variables, but the solver {self._solver.name!r} "
                    "solves only linear programs. Use another."
                ) from None
            self._with_integers(point, None, is_straight=False)

    def _by_columns(self, point: Vector | None, match: Match | None) -> None:
        reduced, monitor = self._reduced, self._monitor
        monitor.bracket.on_withdrawal = _start_again
        parts = self._strategy, self._solver, self._settings, monitor
        problem = ColumnProblem(reduced.program, reduced.pricers, reduced.separators, *parts)
        start_columns(problem, reduced, point, match)
        if self._heuristics:
            adopt = partial(adopt_by_columns, reduced=reduced, problem=problem)
            problem.on_point = partial(self._heuristics.at, adopt=adopt)
        method = branch_and_price if reduced.program.integer.any() else ColumnProblem.relax
        method(problem, monitor.bracket)

    def _with_integers(self, point: Vector | None, match: Match | None, is_straight: bool) -> None:
        reduced, monitor = self._reduced, self._monitor
        monitor.bracket.on_withdrawal = _start_again
        if monitor.options.max_nodes is not None and reduced.program.integer.any():
            monitor.note(
                "max_nodes is for branch and price; this tree takes its solver's own limit."
            )
        if is_straight:
            search_straight(reduced, point, self._settings, monitor)
        parts = self._solver, self._settings, self._heuristics, monitor
        method = IntegerMethod(reduced.program, reduced.separators, *parts)
        method.solve(self._strategy, point, match)

    def _by_rows(self, point: Vector | None, match: Match | None, is_straight: bool) -> None:
        reduced, monitor, separators = self._reduced, self._monitor, self._reduced.separators
        master = RowMaster(reduced.program, self._solver, self._settings, monitor)
        view = RowView(master, separators, monitor.bracket, monitor)
        candidates = Candidates(reduced.program, separators, monitor.bracket, monitor)
        master.add(Cuts.join([s.initial_cuts() for s in separators]), for_good=True)
        if not (match and start_master(match, master, separators)) and is_straight:
            master.model.start_from(first_basis(reduced, self._settings, monitor))
        if point is not None:
            master.add(candidates.adopt(point, master.pool.cuts)[1])
            view.consider_solution(monitor.bracket.solution)
        self._heuristics.watch(view, candidates)
        run(view, self._strategy if separators else Kelley())  # which seeks no inner point
        view.polish()
        view.leave_trail()
