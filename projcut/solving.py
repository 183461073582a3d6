"""One solve, from a problem and its families to the report."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import Any

import numpy as np

from projcut.backends import find_solver
from projcut.backends.highs_threads import leaving_no_pool
from projcut.contracts.heuristic import Heuristic
from projcut.contracts.hooks import Nonlinear, Scaling, preparation_of
from projcut.contracts.reduction import Context, Family, require_family
from projcut.core.arrays import NO_INDICES
from projcut.core.errors import ModelError, OptionError
from projcut.core.options import Options
from projcut.core.problem import Problem, to_program
from projcut.core.standard_form import Program
from projcut.core.symbols import Symbols
from projcut.engine.fallback import solve_with_fallbacks
from projcut.engine.start import Start
from projcut.engine.warm.matching import Earlier
from projcut.io.report import Report, memory_of, report_of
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
        Any of the following. They are the same in Pyomo and PuLP.

    Other Parameters
    ----------------
    solver
        That of the master, by name. The default is HiGHS, with SCIP for an integer tree.
    strategy
        Which points the oracles see: a name, or an object of `projcut.strategies`.
    time_limit, max_iterations, max_nodes
        Stop after so many seconds, rounds, or nodes of branch and price.
    rel_gap, abs_gap
        Stop at this gap. The defaults are 1e-6, or 1e-4 with integer variables, and 0.
    feasibility_tol
        By what share of its size a row may be violated. The default is 1e-6.
    relax
        Whether to drop integrality in the master.
    solver_options
        A dict for the master's solver, in its own spelling.
    threads
        The most threads for independent blocks. The default is all cores.
    executor
        A `concurrent.futures` executor or a Dask client, for independent blocks.
    callback
        Called with an `Iteration` after each round. A true result stops the solve.
    log
        True, or a stream, for a progress log.
    start
        An earlier `Report`, or a number for each variable.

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
    distinct = {id(family): family for family in families}.values()
    families = [family for family in distinct if not isinstance(family, Heuristic)]
    strategy, solver = find_strategy(options.strategy), find_solver(options.solver)
    options = replace(options, strategy=canonical(strategy))
    program, sense = to_program(problem, symbols)
    start = _start(options.start, program, symbols)
    offers = {
        id(family): preparation_of(family, clock, program, sense, symbols, families, options.relax)
        for family in sorted(families, key=lambda family: not isinstance(family, Nonlinear))
        if isinstance(family, Scaling)
    }
    prepared = {key: offer[1] for key, offer in offers.items() if offer}
    units = next((offer[0] for offer in offers.values() if offer), None) or Units.of(program)
    heuristics = [
        (h, symbols.variable_numbers(h.variables, "Heuristic"))
        for h in distinct
        if isinstance(h, Heuristic)
    ]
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
            monitor.bracket,
            watched=np.concatenate([NO_INDICES, *(variables for _, variables in heuristics)]),
            prepared=prepared,
            heuristics=heuristics,
        )
        answer, reduced = solve_with_fallbacks(families, context, strategy, solver, start, monitor)
        report = report_of(answer, reduced, monitor, strategy_name(strategy))
    monitor.log.finish(report.history, str(report))
    return report


def _start(given: Any, program: Program, symbols: Symbols) -> Start:
    width = program.width
    if given is None:
        return Start()
    if isinstance(given, Report):
        if (memory := memory_of(given)) is None:
            return _start(given.values, program, symbols)
        earlier = Earlier(memory, symbols, (program.height, width))
        return Start(earlier.values, earlier)
    point = None
    with suppress(TypeError, ValueError):
        point = np.array(given, dtype=np.float64)
    if point is None or point.shape != (width,):
        fault = "does not hold plain numbers" if point is None else f"has shape {point.shape}"
        raise OptionError(
            f"The option 'start' is of type {type(given).__name__} and {fault}. Give the report of "
            f"an earlier solve, or a number for each of the {width} variables, in their order. To "
            "start from a model's own values, pass warmstart=True (in PuLP, warmStart=True)."
        )
    return Start(point)
