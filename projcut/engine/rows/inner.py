"""Ways to find a first point that every constraint family accepts."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from projcut.contracts.search_space import Probe
from projcut.core.arrays import Vector
from projcut.core.cut import Cuts
from projcut.core.standard_form import Program
from projcut.engine.rows.parameters import PARAMETERS
from projcut.engine.rows.separator import Separator
from projcut.engine.rows.trust_region import TrustRegion
from projcut.runtime.monitor import Monitor
from projcut.solvers import Basis, Model, basis_with_rows


class InnerSearch:
    """Tries the families' hints, the origin, and then the centres of the cuts known so far."""

    def __init__(
        self,
        program: Program,
        separators: Sequence[Separator],
        separate: Callable[[Vector], Probe],
        basis: Callable[[], Basis | None],  # of the master, at the outer point
        monitor: Monitor,
    ) -> None:
        self._basis = basis
        self._program = program.relaxed()
        self._separators, self._separate, self._monitor = separators, separate, monitor
        self._centres: Model | None = None
        self._new_cuts: list[Cuts] = []
        self._region = TrustRegion(program, separators, monitor.pace)
        self._flat, self._first_tries = 0, PARAMETERS.first_centres
        self._cap = 0.0

    @property
    def has_begun(self) -> bool:
        return self._centres is not None

    def learn(self, cuts: Cuts) -> None:
        if self._flat < PARAMETERS.flat_centres:
            self._new_cuts.append(cuts)

    def find(self, outer: Vector, briefly: bool) -> Vector | None:
        for point in self._candidates(outer, briefly):
            if point is not None and self._program.holds(point):
                probe = self._separate(point := self._program.clipped(point))
                if probe.accepted:
                    return point
                self.learn(probe.cuts)
        return None

    def _candidates(self, outer: Vector, briefly: bool) -> Iterator[Vector | None]:
        tries = int(self.has_begun)
        if self._centres is None:
            yield from self._hints(outer)
            yield np.clip(0.0, self._program.lower, self._program.upper)
            self.learn(self._separate(outer).cuts)
            # Maximise the distance s to every cut. Without a cap, s could be unbounded.
            self._cap = 0.1 * max(self._monitor.pace, np.abs(outer).max(initial=0.0))
            flat = replace(self._program, cost=np.zeros(len(outer)), offset=0.0)
            flat = flat.with_variables(-np.ones(1), 0.0, self._cap)
            self._centres = Model(flat, self._monitor.clock)
        if not briefly:
            tries, self._first_tries = max(self._first_tries, 1), 0
        for _ in range(tries):
            may_move = self._new_cuts and self._flat < PARAMETERS.flat_centres
            if may_move and (centre := self._centre(self._centres)) is not None:
                yield (outer := self._region.pulled(centre, outer))

    def _hints(self, outer: Vector) -> Iterator[Vector | None]:
        pinned, points = self._program, 0
        for separator in self._separators:
            if (point := separator.interior_point()) is not None:
                pinned, points = pinned.with_bounds(separator.variables, point, point), points + 1
        for margin in (1.0, 0.0):
            rows = [separator.restriction(outer, margin) for separator in self._separators]
            if any(cuts is not None for cuts in rows) or (points and margin):
                restriction = Cuts.join([cuts for cuts in rows if cuts])
                model = Model(pinned.with_cuts(restriction), self._monitor.clock)
                if not points:
                    model.start_from(self._near(outer, restriction))
                yield self._solve(model)

    def _near(self, outer: Vector, restriction: Cuts) -> Basis | None:
        """Return the master's basis, with the rows that block the outer point in place of cuts."""
        if (basis := self._basis()) is None:
            return None
        columns, rows = basis.columns[: self._program.width], basis.rows[: self._program.height]
        return basis_with_rows(Basis(columns, rows), restriction.rhs - restriction.rows.dot(outer))

    def _solve(self, model: Model) -> Vector | None:
        with self._monitor.master.timed():
            result = model.propose()
        self._monitor.master.work += result.work
        return result.point

    def _centre(self, model: Model) -> Vector | None:
        cuts, self._new_cuts = Cuts.join(self._new_cuts), []
        rows, width = cuts.rows, self._program.width
        norms = np.sqrt(rows.reduce(np.add, rows.value**2))
        with_distance = rows.extended(np.arange(len(rows)), np.full(len(rows), width), norms)
        model.add_rows(with_distance, np.full(len(cuts), -np.inf), cuts.rhs)
        if (point := self._solve(model)) is None:
            self._flat = PARAMETERS.flat_centres
            return None
        if point[-1] <= 1e-9:
            self._flat += 1
        if point[-1] >= 0.99 * self._cap and self._cap < 1e6:  # there is room to go further in
            self._cap *= 2
            model.set_bounds(np.array([width]), np.zeros(1), np.array([self._cap]))
        return point[:-1]
