"""From the search's result to one that can be reported: restore it, and certify it."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from projcut.core.cut import NO_CUTS
from projcut.core.standard_form import Solution
from projcut.core.status import Failure, Status, Stop
from projcut.engine.certificate import Certifier
from projcut.engine.reduced import Reduced
from projcut.runtime.monitor import Monitor


@dataclass(frozen=True)
class Answer:
    end: Stop
    solution: Solution | None = None  # in the user's units
    violation: float | None = None
    found: Solution | None = None  # the same, as the search had it

    @property
    def failure(self) -> str:
        """Why our own method gave up, if it did."""
        return self.end.message if isinstance(self.end, Failure) else ""


def restore(end: Stop, reduced: Reduced, monitor: Monitor) -> Solution | Stop | None:
    """Return the incumbent with all reductions undone, or why that failed."""
    found, proof = monitor.bracket.solution or monitor.unproven, monitor.bracket.proof
    if found is None or end.status in (Status.INFEASIBLE, Status.UNBOUNDED):
        return None
    if not reduced.program.integer.any():
        found = replace(found, duals=proof.duals, reduced_costs=proof.reduced_costs)
    try:
        return reduced.restore(found, proof.cuts)
    except Stop as stop:
        return stop


def certify(
    end: Stop,
    restored: Solution | Stop | None,
    reduced: Reduced,
    monitor: Monitor,
    earlier: Answer | None,
) -> Answer:
    """Decide the status, and correct the bracket to match. A certified point of an earlier search
    stands unless this one has a better."""
    bracket, gain = monitor.bracket, reduced.units.objective
    was_closed, answer = bracket.closed, Answer(restored if isinstance(restored, Stop) else end)
    if isinstance(restored, Solution):
        answer = replace(_checked(end, restored, reduced, monitor), found=bracket.solution)
    if end.status in (Status.INFEASIBLE, Status.UNBOUNDED):
        bracket.bound = np.inf if end.status is Status.INFEASIBLE else -np.inf
    is_worse = earlier is not None and _rank(earlier) < _rank(answer)
    if earlier and is_worse and end.status is not Status.UNBOUNDED:
        _reinstate(earlier, reduced)
        proves = end.status is not Status.INFEASIBLE
        answer = replace(earlier, end=answer.end if proves else earlier.end)
        bracket.bound = bracket.bound if proves else -np.inf
    solution, found = answer.solution, bracket.solution
    bracket.solution = None
    if solution and solution.objective < np.inf:
        bracket.solution = replace(solution, objective=solution.objective * gain)
    has_converged = was_closed or end.status is Status.FEASIBLE or isinstance(end, Failure)
    if solution and bracket.solution and has_converged:
        # The search's own terms count too: the user's model has none of its scenarios' costs.
        own = reduced.context.original.terms(solution.point) * gain
        bracket.snap(max(own, reduced.program.terms(found.point) if found else 0.0))
    if bracket.closed and not monitor.restricted:
        return replace(answer, end=Stop(Status.OPTIMAL, "The objective meets the bound."))
    end = answer.end
    if end.status is Status.FEASIBLE and was_closed and not bracket.closed:
        end = Failure("The incumbent's objective rose when it was restored and checked.")
    if isinstance(end, Failure) and monitor.clock.is_over:
        end = monitor.clock.stop()
    solution = solution and replace(solution, duals=None, reduced_costs=None)
    return replace(answer, end=end, solution=solution)


def _rank(answer: Answer) -> tuple[bool, float]:
    """A solution whose objective is not proven, and so infinite, still beats none."""
    return (True, 0.0) if answer.solution is None else (False, answer.solution.objective)


def _reinstate(answer: Answer, reduced: Reduced) -> None:
    """Families keep the second stage of the solution that they restored last, for the user."""
    assert answer.solution is not None
    with suppress(Stop):
        if answer.found is not None:
            reduced.restore(replace(answer.found, duals=None, reduced_costs=None), NO_CUTS)
        reduced.objective(answer.solution.point)


def _checked(end: Stop, solution: Solution, reduced: Reduced, monitor: Monitor) -> Answer:
    context, tolerance = reduced.context, monitor.options.feasibility_tol
    program = context.original.relaxed() if context.options.relax else context.original
    ask = partial(reduced.demands, combination=solution.combination)
    certifier = Certifier(
        program, context.symbols, context.units.variables, tolerance, ask, monitor.clock.overtime()
    )
    try:
        with monitor.grace():
            verdict = certifier.certify(solution.point)
    except Stop as stop:
        return Answer(stop)
    if verdict.violation <= tolerance:
        objective = reduced.objective(verdict.point)
        return Answer(
            end, replace(solution, point=verdict.point, objective=objective), verdict.violation
        )
    fault = (
        f"The incumbent violates {verdict.culprit} by a relative {verdict.violation:.2g}, "
        "and could not be repaired."
    )
    if end.status in (Status.FEASIBLE, Status.STALLED):
        return Answer(Failure(fault))
    return Answer(Stop(end.status, f"{end.message} {fault}"))
