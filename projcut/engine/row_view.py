"""Lazy rows as the loop sees them: the master gives the bound, and the oracles the objective."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from projcut.arrays import Vector
from projcut.backends.base import Result
from projcut.cuts import NO_CUTS, Cuts
from projcut.engine.bracket import Bracket
from projcut.engine.inner import InnerSearch
from projcut.engine.monitor import Monitor
from projcut.engine.row_master import RowMaster
from projcut.engine.separator import Separator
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
        self.last: tuple[Cuts, Result] | None = None  # the cuts of the last solve, and its result
        self._outer: Vector = np.empty(0)
        self._verdict: Probe | None = None  # on the outer point
        self._inner: Vector | None = None
        self._finder = InnerSearch(self.program, separators, self.separate, monitor)

    def solve(self) -> Vector:
        result = self.master.solve()
        assert result.point is not None
        self.last = self.master.pool.cuts, result
        if not self.master.boxed:
            self.bracket.prove(result.bound)
        self._outer, self._verdict = self._tidy(result.point[: self.program.width]), None
        return self._outer

    def separate(self, point: Vector) -> Probe:
        if point is self._outer and self._verdict is not None:
            return self._verdict
        probes = [separator.separate(point, self.tolerance) for separator in self.separators]
        probe = Probe(
            Cuts.join([probe.cuts for probe in probes]),
            all(probe.accepted for probe in probes),
            next((probe.complaint for probe in probes if probe.complaint), ""),
        )
        if probe.accepted:
            probe = self._accept(point)
        if point is self._outer:
            self._verdict = probe
        return probe

    def project(self, inner: Vector, outer: Vector) -> tuple[float, Probe]:
        if self._verdict is not None and self._verdict.accepted:
            return 1.0, self._verdict
        steps = [separator.project(inner, outer, self.tolerance) for separator in self.separators]
        length = min((length for length, _ in steps), default=1.0)
        if length == 1:
            return length, self._accept(outer)
        if length > 0:
            self._accept(self._tidy(inner + length * (outer - inner)))
        return length, Probe(Cuts.join([cuts for _, cuts in steps]), False)

    def inner_point(self) -> Vector | None:
        if self._inner is None:
            self._inner = self._finder.find(self._outer)
        return self.best if self._inner is None else self._inner

    def add(self, cuts: Cuts) -> bool:
        assert self.last is not None
        self._retract_if_cut(cuts)
        self.master.purge(self.last[1])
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

    def _accept(self, point: Vector) -> Probe:
        """Record a point that all families accept, unless it breaks the model's own rows."""
        if not self.program.holds(point):
            return Probe(
                NO_CUTS,
                False,
                "The solver called a point optimal that violates the model's constraints. "
                "Rescale the model, or try another solver.",
            )
        solution = Solution(point, self.program.value(point))
        self.bracket.offer(solution, vertex=point is self._outer)
        if self.bracket.solution is solution:
            self.best = point
        return Probe(NO_CUTS, True)

    def _retract_if_cut(self, cuts: Cuts) -> None:
        """An oracle with a loose tolerance, or a heuristic one, may cut off what it accepted."""
        if self.best is not None and len(cuts.violated(self.best, LOOSEST)):
            self.best = self.bracket.solution = None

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
