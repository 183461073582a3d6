"""Puts masters, views and the loop together, as the kinds of family require."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from projcut.contracts.backend import Outgrown, Settings, Solver
from projcut.contracts.strategy import Strategy
from projcut.core.arrays import Vector
from projcut.core.cut import Cuts
from projcut.core.errors import SolverError
from projcut.core.status import Failure, Status, Stop
from projcut.engine.columns.problem import ColumnProblem
from projcut.engine.integer.method import IntegerMethod
from projcut.engine.loop import run
from projcut.engine.monolithic import first_basis, goes_straight, search_straight
from projcut.engine.reduced import Reduced
from projcut.engine.rows.master import RowMaster
from projcut.engine.rows.view import RowView
from projcut.engine.start import offer_start
from projcut.engine.tree.search import branch_and_price
from projcut.runtime.monitor import Monitor
from projcut.strategies import Kelley


class _Withdrawn(BaseException):
    """A cut has removed the incumbent, by whose objective a tree may have pruned. The search
    starts again, with its bound and its cuts."""


def _start_again() -> None:
    raise _Withdrawn


def search(
    reduced: Reduced, strategy: Strategy, solver: Solver, start: Vector | None, monitor: Monitor
) -> Stop:
    """Narrow the monitor's bracket, and return why that ended if not by closing the gap."""
    if reduced.program.integer.any() and not reduced.pricers and not solver.integers:
        context = reduced.context
        raise SolverError(
            f"Variable {context.symbols.variable_name(np.argmax(context.original.integer))!r} is "
            f"integer, but the solver {solver.name!r} solves only linear programs. "
            "Use another, or relax=True."
        )
    try:
        while True:
            with suppress(_Withdrawn):
                _optimise(reduced, strategy, solver, start, monitor)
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
    if monitor.bracket.solution is None and monitor.complaint:
        return Stop(Status.STALLED, "No point could be checked.")  # the note says why
    if monitor.bracket.solution is None:
        return Failure("No point was found that holds beyond the solver's tolerances.")
    message = "The search ended without closing the gap."
    can_prove = not monitor.restricted and all(pricer.family.exact for pricer in reduced.pricers)
    has_own_gap = bool(monitor.options.solver_options) or not solver.is_built_in
    if can_prove and not (has_own_gap or monitor.complaint or monitor.bracket.closed):
        return Failure(message)
    if monitor.options.solver_options:
        message += " A gap, target or cutoff in solver_options can cause that."
    return Stop(Status.FEASIBLE, message)


def _optimise(
    reduced: Reduced, strategy: Strategy, solver: Solver, start: Vector | None, monitor: Monitor
) -> None:
    program, separators, bracket = reduced.program, reduced.separators, monitor.bracket
    options = monitor.options
    settings = Settings(monitor.clock, options.solver_options, options.threads, monitor.factor)
    if reduced.pricers or program.integer.any():
        bracket.on_withdrawal = _start_again
    if reduced.pricers:
        problem = ColumnProblem(
            program, reduced.pricers, separators, strategy, solver, settings, monitor
        )
        if start is not None:
            offer_start(start, reduced, problem)
        (branch_and_price if program.integer.any() else ColumnProblem.relax)(problem, bracket)
        return
    start = None if start is None else reduced.embed(start)
    if options.max_nodes is not None and program.integer.any():
        monitor.note("max_nodes is for branch and price; this tree takes its solver's own limit.")
    is_straight = goes_straight(reduced, monitor) and not monitor.refines
    if program.integer.any():
        if is_straight:
            search_straight(reduced, start, settings, monitor)
        IntegerMethod(program, separators, solver, settings, monitor).solve(strategy, start)
        return
    master = RowMaster(program, solver, settings, monitor)
    if is_straight:
        master.model.start_from(first_basis(reduced, settings, monitor))
    view = RowView(master, separators, bracket, monitor)
    if start is not None and program.holds(start):
        view.separate(start)
    view.master.add(Cuts.join([s.initial_cuts() for s in separators]), for_good=True)
    try:
        run(view, strategy if separators else Kelley())  # which seeks no inner point
    except Outgrown:
        if not solver.integers:
            raise SolverError(
                f"An extension has integer variables, but the solver {solver.name!r} solves only "
                "linear programs. Use another."
            ) from None
        bracket.on_withdrawal = _start_again
        IntegerMethod(program, separators, solver, settings, monitor).solve(strategy, start)
