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
from projcut.engine.certificate import Certifier
from projcut.engine.generated import Generated
from projcut.engine.methods import optimise
from projcut.engine.monitor import Monitor
from projcut.engine.reduced import Reduced
from projcut.errors import ModelError, OptionError, SolverError
from projcut.family import Context, Family, require_family
from projcut.options import Options
from projcut.parallel import Workers
from projcut.problem import Problem, to_program
from projcut.program import Solution
from projcut.report import Report
from projcut.status import Status, Stop
from projcut.strategies import Kelley, find_strategy, name_of
from projcut.symbols import Symbols
from projcut.tolerances import INTEGER_GAP, LINEAR_GAP
from projcut.units import Units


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
        ``feasibility_tol``, ``relax``, ``solver_options``, ``threads``, ``executor``,
        ``callback``, ``log`` and ``start``, as the manual describes them.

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
    program, sense = to_program(problem, symbols)
    start = _start(options.start, program.width)
    units = Units.of(program)
    integer = program.integer.any() and not options.relax
    bracket = Bracket(
        (INTEGER_GAP if integer else LINEAR_GAP) if options.rel_gap is None else options.rel_gap,
        (options.abs_gap or 0.0) * units.objective,
    )
    monitor = Monitor(options, clock, bracket, sense * units.objective)
    with ExitStack() as cleanup:
        workers = Workers(options, cleanup)
        context = Context(program, sense, units, symbols, options, clock, workers, families)
        reduced = Reduced(families, context, monitor)
        if integer and not reduced.pricers and not solver.integers:
            raise SolverError(
                f"Variable {symbols.variable_name(np.argmax(program.integer))!r} is integer, but "
                f"the solver {solver.name!r} solves only linear programs. "
                "Use another, or relax=True."
            )
        start = None if start is None else reduced.embed(start)
        end = _ending(partial(optimise, reduced, strategy, solver, start, monitor), monitor)
        answer = _Answer(end, reduced, context, monitor)
        if answer.is_doubtful:
            monitor.start_afresh()
            end = _ending(partial(optimise, reduced, Kelley(), solver, start, monitor), monitor)
            answer = _Answer(end, reduced, context, monitor, earlier=answer)
        report = _report(answer, reduced, monitor, families, symbols)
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
        return Stop(Status.STALLED, "No point was found that holds beyond the solver's tolerances.")
    return Stop(Status.FEASIBLE, "The search ended without closing the gap.")


class _Answer:
    """The search's result, restored and certified. The bracket is corrected to match.

    Attributes
    ----------
    is_doubtful
        Whether the search ran to its end, and the certificate then disagreed with it.
    """

    def __init__(
        self,
        end: Stop,
        reduced: Reduced,
        context: Context,
        monitor: Monitor,
        earlier: _Answer | None = None,
    ) -> None:
        bracket = monitor.bracket
        self.solution: Solution | None = None
        self.violation: float | None = None
        self.is_doubtful = False
        if end.status is Status.INFEASIBLE and monitor.restricted:
            end = Stop(
                Status.STALLED, "No point satisfies the stricter family; the true one may have one."
            )
        self.end = end
        if end.status in (Status.INFEASIBLE, Status.UNBOUNDED):
            bracket.solution = None
            bracket.bound = np.inf if end.status is Status.INFEASIBLE else -np.inf
            if earlier is None or earlier.solution is None or end.status is Status.UNBOUNDED:
                return
            self.end = Stop(Status.FEASIBLE, "The search ended without closing the gap.")
            bracket.bound = -np.inf
        was_closed = bracket.closed
        if bracket.solution is not None:
            self._certify(bracket.solution, reduced, context, monitor)
        if earlier is not None and earlier.objective < self.objective and not bracket.closed:
            self.solution, self.violation = earlier.solution, earlier.violation
        bracket.solution = self.solution and replace(
            self.solution, objective=self.objective * context.units.objective
        )
        if bracket.closed and not monitor.restricted:
            self.end = Stop(Status.OPTIMAL, "The objective meets the bound.")
        elif self.solution is not None:
            self.solution = replace(self.solution, duals=None, reduced_costs=None)
        self.is_doubtful = was_closed and not bracket.closed and not monitor.clock.is_over

    @property
    def objective(self) -> float:
        return np.inf if self.solution is None else self.solution.objective

    def _certify(
        self, found: Solution, reduced: Reduced, context: Context, monitor: Monitor
    ) -> None:
        bracket, options, proof = monitor.bracket, monitor.options, monitor.bracket.proof
        was_closed, program = bracket.closed, context.original
        if not reduced.program.integer.any():
            found = replace(found, duals=proof.duals, reduced_costs=proof.reduced_costs)
        monitor.in_grace = True
        try:
            solution = reduced.restore(found, proof.cuts)
            verdict = Certifier(
                program.relaxed() if options.relax else program,
                *(context.symbols, context.units.variables, options.feasibility_tol),
                partial(reduced.demands, plan=solution.plan),
            ).certify(solution.point)
        except Stop as stop:
            self.end, bracket.solution = stop, None
            return
        finally:
            monitor.in_grace = False
        if verdict.violation > options.feasibility_tol:
            fault = (
                f"The best point violates {verdict.culprit} by {verdict.violation:.2g} of its size"
            )
            ended = self.end.status in (Status.FEASIBLE, Status.STALLED)
            status, before = (Status.STALLED, "") if ended else (self.end.status, self.end.message)
            self.end = Stop(status, f"{before} {fault}, and could not be mended.".lstrip())
            bracket.solution = None
            return
        objective = reduced.objective(verdict.point)
        self.solution = replace(solution, point=verdict.point, objective=objective)
        self.violation = verdict.violation
        bracket.solution = replace(found, objective=objective * context.units.objective)
        if was_closed or self.end.status is Status.FEASIBLE:
            bracket.snap(program.terms(verdict.point) * context.units.objective)


def _report(
    answer: _Answer,
    reduced: Reduced,
    monitor: Monitor,
    families: Sequence[Family],
    symbols: Symbols,
) -> Report:
    solution, proof, factor = answer.solution, monitor.bracket.proof, monitor.factor
    cut_duals = None if proof.duals is None else proof.duals[reduced.program.height :] / factor
    last = monitor.record()
    return Report(
        status=answer.end.status,
        message=" ".join([answer.end.message, *monitor.notes]),
        objective=last.objective,
        bound=last.bound,
        values=None if solution is None else solution.point + 0.0,
        violation=answer.violation,
        duals=_signed(solution and solution.duals, factor),
        reduced_costs=_signed(solution and solution.reduced_costs, factor),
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
            units=reduced.units.variables,
            factor=factor,
            held=proof.cuts,
            duals=cut_duals,
            plan=None if solution is None else solution.plan,
        ),
    )


def _signed(prices: Any, factor: float) -> Vector | None:
    return None if prices is None else prices * np.sign(factor) + 0.0


def _start(given: Any, width: int) -> Vector | None:
    if given is None:
        return None
    start = np.array(given, dtype=np.float64)
    if start.shape != (width,):
        raise OptionError(f"The option 'start' has shape {start.shape}. Give {width} numbers.")
    return start
