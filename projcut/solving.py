"""One solve, from a problem and its families to the report."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import numpy as np

from projcut.backends import find_solver
from projcut.backends.highs_threads import leaving_no_pool
from projcut.contracts.reduction import Context, Family, require_family
from projcut.core.arrays import Vector
from projcut.core.errors import ModelError, OptionError
from projcut.core.options import Options
from projcut.core.problem import Problem, to_program
from projcut.core.symbols import Symbols
from projcut.engine.fallback import solve_with_fallbacks
from projcut.io.report import Report, report_of
from projcut.numerics.units import Units
from projcut.runtime.clock import Clock
from projcut.runtime.monitor import Monitor
from projcut.runtime.workers import Workers
from projcut.strategies import canonical, find_strategy, strategy_name


def solve(problem: Problem, families: Family | Iterable[Family] = (), **options: Any) -> Report:
    """Solve a problem together with its lazy families.

    Parameters
    ----------
    problem
        The master. Families name its variables and rows by number.
    families
        One family, or any number of them.
    **options
        ``solver``, ``strategy``, ``time_limit``, ``max_iterations``, ``max_nodes``, ``rel_gap``,
        ``abs_gap``, ``feasibility_tol``, ``relax``, ``solver_options``, ``threads``,
        ``executor``, ``callback``, ``log`` and ``start``, as the manual describes them.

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
    options = replace(options, strategy=canonical(strategy))
    program, sense = to_program(problem, symbols)
    start, units = _start(options.start, program.width), Units.of(program)
    integer = bool(program.integer.any()) and not options.relax
    monitor = Monitor(options, clock, integer, sense * units.objective)
    with ExitStack() as cleanup:
        cleanup.enter_context(clock.listening())
        cleanup.enter_context(leaving_no_pool())
        workers = Workers(options, clock, cleanup, monitor.note)
        context = Context(
            program,
            sense,
            units,
            symbols,
            options,
            clock,
            workers,
            families,
            solve_model,
            monitor.log.say,
            monitor.master,
        )
        answer, reduced = solve_with_fallbacks(families, context, strategy, solver, start, monitor)
        report = report_of(answer, reduced, monitor, strategy_name(strategy))
    monitor.log.finish(report.history, str(report))
    return report


def _start(given: Any, width: int) -> Vector | None:
    if given is None:
        return None
    try:
        start = np.array(given, dtype=np.float64)
    except (TypeError, ValueError):
        raise OptionError(
            f"The option 'start' is a {type(given).__name__} that does not hold plain numbers. "
            f"Give {width} numbers, in the order of the variables."
        ) from None
    if start.shape != (width,):
        raise OptionError(f"The option 'start' has shape {start.shape}. Give {width} numbers.")
    return start
