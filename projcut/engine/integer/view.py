"""An integer master that is solved again and again, for solvers without lazy cuts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from projcut.contracts.backend import Emphasis, Goal, Outcome, Result
from projcut.core.arrays import Vector
from projcut.core.bracket import Bracket
from projcut.core.cut import NO_CUTS, Cuts
from projcut.core.standard_form import Program
from projcut.core.status import Status, Stop
from projcut.engine.integer.candidates import Candidates
from projcut.engine.integer.continuous import ContinuousPart
from projcut.engine.integer.parameters import PARAMETERS
from projcut.engine.rows.master import RowMaster
from projcut.engine.rows.separator import Separator
from projcut.engine.rows.view import RowView
from projcut.runtime.monitor import Monitor


class IntegerView(RowView):
    """Early solves stop at a loose gap, since their points will be cut off anyway."""

    _is_final = True

    def __init__(
        self,
        program: Program,
        master: RowMaster,
        separators: Sequence[Separator],
        bracket: Bracket,
        continuous: ContinuousPart | None,
        monitor: Monitor,
    ) -> None:
        super().__init__(master, separators, bracket, monitor, program)
        self.candidates = Candidates(self.program, separators, bracket, monitor)
        self._tolerances = [t._replace(integer=program.integer) for t in self._tolerances]
        self._gaps = [bracket.rel_gap / 2, 0.0]
        if separators and not self.traits.samples and bracket.rel_gap < PARAMETERS.first_gap:
            self._gaps.insert(0, PARAMETERS.first_gap)
        self._others, self._continuous = NO_CUTS, continuous

    def solve(self) -> Vector:
        start = None if self.bracket.solution is None else self.bracket.solution.point
        # Extensions make the linear part large, and with it each heuristic's own MILP.
        emphasis = Emphasis.SMALL_TREE if self.grows else Emphasis.USUAL
        goal, monitor = Goal(self._gaps[0], start, emphasis=emphasis), self.monitor
        needs_incumbent = monitor.wants_incumbent and monitor.bracket.solution is None
        limits = PARAMETERS.node_limits if self.grows and needs_incumbent else ()
        for nodes in (*limits, goal.nodes):
            result = self.master.solve(replace(goal, nodes=nodes))
            if result.outcome is not Outcome.STOPPED:
                break
            self._salvage(result)
            monitor.clock.check()
        else:
            raise monitor.clock.stop()
        outer = self._take(result)
        if not self.program.is_integral(outer):
            raise Stop(Status.STALLED, "The solver called a fractional point integer. Try another.")
        others = [point[: len(outer)] for point in result.others[-PARAMETERS.pool_points :]]
        self._others = Cuts.join([self._sample(point) for point in others])
        if self._continuous is not None:
            points = [outer, *others[::-1][: PARAMETERS.completed_points]]
            found = [self._continuous.solve(x, self.candidates, self.bracket) for x in points]
            self._others = Cuts.join([self._others, *found])
        return outer

    def add(self, cuts: Cuts) -> bool:
        new = self.master.add(cuts)
        self.master.add(self._others)
        return self._extend() or new

    def settle(self) -> bool:
        if not super().settle():
            return False
        if self.bracket.closed or len(self._gaps) == 1 or self.traits.samples:
            return True
        self._gaps.pop(0)
        self.master.add(self._others)
        return False

    def _sample(self, point: Vector) -> Cuts:
        """Return cuts at a point that a solve met on its way. Expensive oracles only estimate."""
        if not any(separator.effort.relaxes for separator in self.separators):
            return self.candidates.check(point).cuts
        point = self.program.tidied(point)
        replies = (s.separate(point, self.tolerance, False, slack=-1.0) for s in self.separators)
        return Cuts.join([reply.cuts for reply in replies])

    def _salvage(self, result: Result) -> None:
        """Keep the bound and the incumbent of a solve that was stopped."""
        if not self.master.boxed:
            self.bracket.prove(result.bound)
        if result.point is not None:
            with self.monitor.grace():
                self.candidates.check(result.point[: self.program.width])
