"""The one way out of a failure: the solve goes on with a plainer method.

It keeps its certified incumbent and its bound, as does a decomposition that hands over because it
is too slow. A user's oracle or solver that breaks its contract is no such failure, and ends the
solve as stalled.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from math import inf

from projcut.contracts.backend import Solver
from projcut.contracts.reduction import Context, Family
from projcut.contracts.strategy import Strategy
from projcut.core.status import Failure, Status, Stop
from projcut.engine.answer import Answer, certify, restore
from projcut.engine.methods import search
from projcut.engine.progress import ProgressWatch
from projcut.engine.reduced import Reduced
from projcut.engine.start import Start
from projcut.runtime.current_clock import using_clock
from projcut.runtime.monitor import Monitor
from projcut.strategies import Kelley


def solve_with_fallbacks(
    families: Sequence[Family],
    context: Context,
    strategy: Strategy,
    solver: Solver,
    start: Start,
    monitor: Monitor,
) -> tuple[Answer, Reduced]:
    """Return the answer, and the reductions under which the last method ran."""

    def attempt(reduced: Reduced, strategy: Strategy, earlier: Answer | None) -> Answer:
        first = (
            Start(earlier.solution.point if earlier.solution else start.point) if earlier else start
        )
        with using_clock(monitor.clock):
            end = search(reduced, strategy, solver, first, monitor)
        return certify(end, restore(end, reduced, monitor), reduced, monitor, earlier)

    def monolithic(decomposed: Reduced, earlier: Answer) -> tuple[Answer, Reduced]:
        reduced = Reduced(_without_decompositions(decomposed), context, monitor)
        reduced.unpriced = [(f, r.blocks) for f, r, _ in decomposed.steps if r.blocks]
        solution = earlier.solution and replace(earlier.solution, combination=None)
        return attempt(reduced, strategy, replace(earlier, solution=solution, found=None)), reduced

    reduced = Reduced(families, context, monitor)
    watch = ProgressWatch(min((r.patience for _, r, _ in reduced.steps), default=inf), monitor)
    if len(_without_decompositions(reduced)) < len(families):
        monitor.watch = watch
    answer = attempt(reduced, strategy, None)
    if watch.verdict and answer.end.status is Status.INTERRUPTED:  # which is no failure
        monitor.start_again(refines=False)
        monitor.note(watch.verdict)
        monitor.log.say(f"{watch.verdict} The family's hand_over=False prevents that.")
        answer, reduced = monolithic(reduced, replace(answer, end=Failure(watch.verdict)))
    if answer.failure:
        monitor.fall_back(answer.failure, "plain rounds", refines=True)
        answer = attempt(reduced, Kelley(), answer)
    if answer.failure and len(_without_decompositions(reduced)) < len(reduced.steps):
        monitor.fall_back(answer.failure, "the monolithic model", refines=False)
        answer, reduced = monolithic(reduced, answer)
    if answer.failure and answer.solution:
        answer = replace(answer, end=Stop(Status.FEASIBLE, answer.failure))
    return answer, reduced


def _without_decompositions(reduced: Reduced) -> list[Family]:
    """Integer blocks under `relax` define a bound that the monolithic model does not have."""
    blocks = (p.outline.sums for p in reduced.pricers if p.outline and p.is_block)
    is_stronger = reduced.context.options.relax and any(block.integer.any() for block in blocks)
    return [
        family
        for family, reduction, _ in reduced.steps
        if is_stronger or reduction.submodels or not reduction.reformulates
    ]
