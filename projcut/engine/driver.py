"""A whole solve: from a problem and its families to the report."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from projcut.arrays import Vector
from projcut.backends import find_solver
from projcut.clock import Clock
from projcut.engine.bracket import Bracket
from projcut.engine.generated import Generated
from projcut.engine.methods import optimise
from projcut.engine.monitor import Monitor
from projcut.engine.reduced import Reduced
from projcut.errors import ModelError, OptionError, SolverError
from projcut.family import Context, Family, require_family
from projcut.options import Options
from projcut.parallel import Workers
from projcut.problem import Problem, to_program
from projcut.report import Report
from projcut.status import Status, Stop
from projcut.strategies import find_strategy, name_of
from projcut.symbols import Symbols


def solve(problem: Problem, families: Family | Iterable[Family] = (), **options: Any) -> Report:
    """Solve a problem together with its lazy families.

    Parameters
    ----------
    problem
        The master. Families name its variables and rows by number.
    families
        One family, or any number of them.
    **options
        ``solver``, ``strategy``, ``time_limit``, ``max_iterations``, ``rel_gap``, ``abs_gap``,
        ``relax``, ``solver_options``, ``threads``, ``executor``, ``callback``, ``log`` and
        ``start``, as the manual describes them.

    Examples
    --------
    >>> import projcut
    >>> problem = projcut.Problem([1, 1], [[1, 1]], row_upper=3, maximize=True)
    >>> report = projcut.solve(problem, projcut.GammaRobust(gamma=1, deviation=1.0))
    >>> report.status == "optimal", report.values
    (True, array([1., 1.]))
    """
    chosen = Options.of(options)
    if not isinstance(problem, Problem):
        raise ModelError(
            f"projcut.solve takes a projcut.Problem, not a {type(problem).__name__}. For Pyomo "
            "use SolverFactory('projcut'), and for PuLP use pulp_projcut.PROJCUT."
        )
    height, width = problem.matrix.shape
    listed = list(families) if isinstance(families, Iterable) else [families]
    symbols = Symbols(range(width), range(height))
    return solve_model(problem, listed, symbols, chosen, Clock(chosen.time_limit))


def solve_model(
    problem: Problem, families: Sequence[Family], symbols: Symbols, options: Options, clock: Clock
) -> Report:
    """Solve a model that a front end has read."""
    for family in families:
        require_family(family)
    families = list({id(family): family for family in families}.values())
    strategy, solver = find_strategy(options.strategy), find_solver(options.solver)
    program, factor = to_program(problem, symbols)
    start = _start(options.start, program.width)
    integer = program.integer.any() and not options.relax
    bracket = Bracket(
        (1e-4 if integer else 1e-6) if options.rel_gap is None else options.rel_gap,
        1e-9 if options.abs_gap is None else options.abs_gap * abs(factor),
    )
    monitor = Monitor(options, clock, bracket, factor)
    with ExitStack() as cleanup:
        context = Context(
            program, factor, symbols, options, clock, Workers(options, cleanup), families
        )
        reduced = Reduced(families, context, monitor)
        if integer and not reduced.pricers and not solver.integers:
            raise SolverError(
                f"Variable {symbols.variable_name(np.argmax(program.integer))!r} is integer, but "
                f"the solver {solver.name!r} solves only linear programs. "
                "Use another, or relax=True."
            )
        start = None if start is None else reduced.embed(start)
        end = _ending(partial(optimise, reduced, strategy, solver, start, monitor), monitor)
        report = _report(end, reduced, monitor, families, symbols)
    monitor.log.finish(report)
    return report


def _ending(method: Callable[[], None], monitor: Monitor) -> Stop:
    """Run a method, and return why it ended if not by closing the gap."""
    try:
        method()
    except Stop as stop:
        return stop
    except KeyboardInterrupt:
        monitor.clock.interrupted = True
        return monitor.clock.stop()
    if monitor.bracket.solution is None:
        return Stop(Status.STALLED, "The solver's points hold only within its own tolerances.")
    return Stop(Status.FEASIBLE, "The search ended without closing the gap.")


def _report(
    end: Stop, reduced: Reduced, monitor: Monitor, families: Sequence[Family], symbols: Symbols
) -> Report:
    bracket, factor = monitor.bracket, monitor.factor
    if end.status is Status.INFEASIBLE and monitor.restricted:
        end = Stop(
            Status.STALLED, "No point satisfies the stricter family; the true one may have one."
        )
    if end.status in (Status.INFEASIBLE, Status.UNBOUNDED):
        bracket.solution = None
        bracket.bound = np.inf if end.status is Status.INFEASIBLE else -np.inf
    solution, proof = bracket.solution, bracket.certificate
    if solution is not None:
        if bracket.closed and not monitor.restricted and not reduced.program.integer.any():
            solution = replace(solution, duals=proof.duals, reduced_costs=proof.reduced_costs)
        solution = bracket.solution = reduced.restore(solution, proof.cuts)
        if bracket.closed and not monitor.restricted:
            end = Stop(Status.OPTIMAL, "The objective meets the bound.")
    cut_duals = None if proof.duals is None else proof.duals[reduced.program.height :] / factor
    plan = None if solution is None else solution.plan
    last = monitor.record()
    return Report(
        status=end.status,
        message=" ".join([end.message, *monitor.notes]),
        objective=last.objective,
        bound=last.bound,
        values=None if solution is None else solution.point + 0.0,
        duals=_unscaled(solution and solution.duals, factor),
        reduced_costs=_unscaled(solution and solution.reduced_costs, factor),
        strategy=name_of(find_strategy(monitor.options.strategy)),
        iterations=monitor.master.calls,
        oracle_calls=monitor.oracles.calls,
        history=tuple(monitor.history),
        seconds=last.seconds,
        master_seconds=monitor.master.seconds,
        oracle_seconds=monitor.oracles.seconds,
        _generated=Generated(
            families=families,
            origins=reduced.origins,
            symbols=symbols,
            program=monitor.explicit(reduced.program),
            kept=reduced.kept,
            kept_rows=reduced.kept_rows,
            factor=factor,
            held=proof.cuts,
            duals=cut_duals,
            plan=plan,
        ),
    )


def _unscaled(prices: Any, factor: float) -> Vector | None:
    return None if prices is None else prices / factor + 0.0


def _start(given: Any, width: int) -> Vector | None:
    if given is None:
        return None
    start = np.array(given, dtype=np.float64)
    if start.shape != (width,):
        raise OptionError(f"The option 'start' has shape {start.shape}. Give {width} numbers.")
    return start
