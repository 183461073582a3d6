"""Lazy rows as the loop sees them: the master gives the bound, and the oracles the objective."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from projcut.arrays import Vector
from projcut.backends.base import Outcome, Result
from projcut.cuts import NO_CUTS, Cuts
from projcut.engine.bracket import Bracket, Certificate
from projcut.engine.monitor import Monitor
from projcut.engine.rows.inner import InnerSearch
from projcut.engine.rows.master import RowMaster
from projcut.engine.rows.separator import Answer, Separator
from projcut.engine.view import Probe, View
from projcut.numerics import LOOSEST
from projcut.program import Solution
from projcut.status import Status, Stop

_RAY_LENGTHS = (1e0, 1e3, 1e6, 1e9, 1e12)  # in units of the box


class RowView(View):
    def __init__(
        self,
        master: RowMaster,
        separators: Sequence[Separator],
        bracket: Bracket,
        monitor: Monitor,
    ) -> None:
        super().__init__(bracket, monitor)
        self.master = master
        self.program = master.program
        self.separators = separators
        self.has_heuristics = any(s.family._has_heuristic() for s in separators)
        self.outer_only = False  # whether no point but the master's own may become a solution
        self.result = Result(Outcome.FAILED)
        self._outer: Vector = np.empty(0)
        self._verdict: Probe | None = None  # on the outer point
        self._inner: Vector | None = None
        self._finder = InnerSearch(self.program, separators, self.separate, monitor)

    def solve(self) -> Vector:
        self.result = result = self.master.solve()
        assert result.point is not None
        cuts = self.master.pool.cuts
        self.bracket.certificate = Certificate(cuts, result.duals, result.reduced_costs)
        if not self.master.boxed:
            self.bracket.prove(result.bound)
            self.forget_if_better_than(result.bound)
        self._outer, self._verdict = self._tidy(result.point[: self.program.width]), None
        return self._outer

    def separate(self, point: Vector, *, prove: bool = True) -> Probe:
        if point is self._outer and self._verdict is not None:
            return self._verdict
        answers = [s.separate(point, self.tolerance, prove) for s in self.separators]
        proven = all(answer.proven for answer in answers)
        refusals = [answer for answer in answers if not answer.accepted]
        if not refusals:
            probe = self._accept(point, proven)
        else:
            cuts = Cuts.join([answer.cuts for answer in refusals])
            complaint = next((answer.complaint for answer in refusals if answer.complaint), "")
            probe = Probe(cuts, False, complaint, self._mend(point, answers, proven))
        if point is self._outer:
            self._verdict = probe
        return probe

    def project(self, inner: Vector, target: Vector) -> tuple[float, Probe]:
        if self._verdict is not None and self._verdict.accepted:
            return 1.0, self._verdict
        steps = [separator.project(inner, target, self.tolerance) for separator in self.separators]
        length = min((length for length, _ in steps), default=1.0)
        if length == 1:
            return length, self._accept(target)
        if length > 0:
            self._accept(self._tidy(inner + length * (target - inner)))
        return length, Probe(Cuts.join([cuts for _, cuts in steps]), False)

    def admissible(self, inner: Vector, point: Vector) -> Vector | None:
        program = self.program
        direction = np.clip(point, program.lower, program.upper) - inner
        rate, activity = program.rows.dot(direction), program.rows.dot(inner)
        moving = np.abs(rate) > 1e-9
        room = np.where(rate > 0, program.row_upper, program.row_lower) - activity
        share = float(np.min(room[moving] / rate[moving], initial=1.0))
        return inner + share * direction if share > 0.5 else None

    def inner_point(self) -> Vector | None:
        if self._inner is None:
            self._inner = self._finder.find(self._outer)
        return self.centre if self._inner is None else self._inner

    def add(self, cuts: Cuts) -> bool:
        self._retract_if_cut(cuts)
        self.master.purge(self.result)
        if self._inner is None:
            self._finder.learn(cuts)
        new = self.master.add(cuts)
        for separator in self.separators:
            if (lift := separator.lift(self._outer, self.master.program.width)) is not None:
                self.master.lift(lift)
                new = True
        return new

    def settle(self) -> bool:
        if not self.master.boxed:
            self.bracket.snap()
            return True
        if (ray := self.master.ray()) is not None:
            self._block(ray[: self.program.width])
        return False

    def close(self) -> None:
        # Users would rather have the vertex than a point a millionth away from it.
        self._retract_if_cut(self.separate(self._outer).cuts)

    def _tidy(self, point: Vector) -> Vector:
        """Remove rounding across bounds, which oracles need not expect."""
        inside = np.clip(point, self.program.lower, self.program.upper) + 0.0
        return inside if np.abs(inside - point).max(initial=0.0) <= 1e-5 else point

    def _mend(
        self, point: Vector, answers: Sequence[Answer], proven: bool
    ) -> Callable[[Vector], float] | None:
        """Let the one family that refused a point repair it; return the estimate that gives."""
        refusing = [k for k, answer in enumerate(answers) if not answer.accepted]
        repair = answers[refusing[0]].repair
        if len(refusing) > 1 or repair is None or self.outer_only:
            return None
        repaired, self.repairs = repair(point), True
        others = (s for k, s in enumerate(self.separators) if k != refusing[0])
        promising = self.program.value(repaired) < self.bracket.objective
        if (
            promising
            and self.program.holds(repaired)
            and all(other.separate(repaired, self.tolerance).accepted for other in others)
        ):
            self._accept(repaired, proven)
        return lambda other: self.program.value(repair(other))

    def _accept(self, point: Vector, proven: bool = True) -> Probe:
        """Record a point that all families accept, unless it breaks the model's own rows."""
        if not self.program.holds(point):
            return Probe(
                NO_CUTS,
                False,
                "The solver called a point optimal that violates the model's constraints. "
                "Rescale the model, or try another solver.",
            )
        value, is_outer = self.program.value(point), point is self._outer
        self.consider(point, value, proven=proven)
        if proven:
            plan = self.result.plan if is_outer else None
            self.bracket.offer(Solution(point, value, plan=plan), vertex=is_outer)
        return Probe(NO_CUTS, True)

    def _retract_if_cut(self, cuts: Cuts) -> None:
        """An oracle with a loose tolerance, or a heuristic one, may cut off what it accepted."""
        best = self.bracket.solution
        if best is not None and len(cuts.violated(best.point, LOOSEST)):
            self.bracket.solution = None

    def _block(self, ray: Vector) -> None:
        """Cut off a ray of the master from the accepted outer point, or end as unbounded."""
        size = max(1.0, np.abs(self._outer).max(initial=0.0))
        for length in _RAY_LENGTHS:
            far = self._outer + length * size * ray
            found = [separator.separate(far, self.tolerance).cuts for separator in self.separators]
            cuts = Cuts.join(found)
            if self.master.add(cuts.where(cuts.rows.dot(ray) > 1e-9)):
                return
        raise Stop(Status.UNBOUNDED, "The objective improves without end along a feasible ray.")
