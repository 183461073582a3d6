"""The master of lazy rows: a program, the cuts on top of it, and a box while it is unbounded."""

from __future__ import annotations

import numpy as np

from projcut.arrays import NO_INDICES, Sparse, Vector
from projcut.backends.base import EXACT, Backend, Outcome, Result, Settings
from projcut.backends.highs import Highs
from projcut.cuts import Cuts, Lift
from projcut.engine.monitor import Monitor
from projcut.engine.pool import Pool
from projcut.numerics import LOOSEST
from projcut.program import Program
from projcut.status import Status, Stop

_WIDEST_BOX = 1e12


class RowMaster:
    def __init__(self, program: Program, backend: Backend, monitor: Monitor) -> None:
        self.program = program  # grows by the variables of lifts, never by rows
        self.pool = Pool(floor=max(50, program.width // 2))
        self.goal = EXACT
        self._backend = backend
        self._monitor = monitor
        self._boxed = NO_INDICES
        self._radius = 0.0

    @property
    def boxed(self) -> bool:
        """Whether the last solve leaned on artificial bounds, so that it proves nothing."""
        return len(self._boxed) > 0

    def boxed_program(self) -> Program:
        lower, upper = self.program.lower[self._boxed], self.program.upper[self._boxed]
        return self.program.with_bounds(
            self._boxed,
            np.where(np.isinf(lower), -self._radius, lower),
            np.where(np.isinf(upper), self._radius, upper),
        )

    def add(self, cuts: Cuts, *, for_good: bool = False) -> bool:
        new = self.pool.add(cuts, for_good=for_good)
        if len(new):
            with self._monitor.master.timed():
                self._backend.add_rows(new.rows, np.full(len(new), -np.inf), new.rhs)
        self._monitor.cuts = int((self.pool.cuts.owner >= 0).sum())
        return len(new) > 0

    def lift(self, lift: Lift) -> None:
        zeros = np.zeros(lift.variables)
        self.program = self.program.with_variables(zeros, 0.0, np.inf)
        self._backend.add_columns(Sparse.empty(lift.variables), zeros, zeros, zeros + np.inf)
        self.add(lift.cuts, for_good=True)

    def useful_cuts(self, result: Result) -> Cuts:
        """Return the cuts that are tight in `result`, newer than it, or kept for good."""
        assert result.point is not None
        point = np.pad(result.point, (0, self.program.width - len(result.point)))
        return self.pool.cuts.where(
            self.pool.lasting | (self.pool.cuts.excess(point, LOOSEST) > -1)
        )

    def purge(self, result: Result) -> None:
        """Drop cuts that have long been slack. `result` must be of the master as it is."""
        assert result.point is not None
        slack = self.pool.cuts.excess(result.point, LOOSEST) < -1
        if len(gone := self.pool.purge(slack, result.bound)):
            self._backend.delete_rows(self.program.height + gone)

    def solve(self) -> Result:
        """Return an optimum, within a box if there is none without; raise `Stop` if infeasible."""
        result = self._solve()
        if self.boxed and result.outcome is not Outcome.STOPPED and not self._leans_on_box(result):
            result = self._solve_unboxed()
        if result.outcome is Outcome.UNBOUNDED:
            result = self._solve_in_new_box()
        if result.outcome is Outcome.INFEASIBLE:
            raise Stop(Status.INFEASIBLE, "No point satisfies the model and its families.")
        return result

    def ray(self) -> Vector | None:
        """Remove the box, and return a direction in which the master is unbounded, if any."""
        if self._solve_unboxed().outcome is not Outcome.UNBOUNDED:
            return None
        cone = self._backend.explicit(self.program.with_cuts(self.pool.cuts)).recession_cone()
        result = self._monitor.solve(Highs(cone, Settings(self._monitor.clock)))
        if result.point is None or result.bound > -1e-9:
            raise Stop(
                Status.STALLED,
                "The solver calls the master unbounded, but it has no improving ray. "
                "Rescale the model, or try another solver.",
            )
        return result.point

    def _solve(self) -> Result:
        return self._monitor.solve(self._backend, self.goal)

    def _solve_unboxed(self) -> Result:
        boxed, self._boxed = self._boxed, NO_INDICES
        self._backend.set_bounds(boxed, self.program.lower[boxed], self.program.upper[boxed])
        return self._solve()

    def _solve_in_new_box(self) -> Result:
        program = self.program
        costly = np.flatnonzero(program.cost)
        self._backend.set_costs(costly, np.zeros(len(costly)))
        first = self._solve()
        if first.outcome is Outcome.STOPPED:
            raise self._monitor.clock.stop()
        start = first.point
        self._backend.set_costs(costly, program.cost[costly])
        if start is None:
            return Result(Outcome.INFEASIBLE)
        size = max(1.0, np.abs(start).max(initial=0.0))
        self._radius = max(min(max(100 * self._radius, 100 * size), _WIDEST_BOX), 2 * size)
        self._radius = float(np.ceil(self._radius))
        self._boxed = np.flatnonzero(np.isinf(program.lower) | np.isinf(program.upper))
        boxed = self.boxed_program()
        self._backend.set_bounds(self._boxed, boxed.lower[self._boxed], boxed.upper[self._boxed])
        result = self._solve()
        if result.outcome not in (Outcome.OPTIMAL, Outcome.STOPPED):
            raise Stop(
                Status.STALLED,
                "The solver found no optimum of a master that is feasible and bounded. "
                "Rescale the model, or try another solver.",
            )
        return result

    def _leans_on_box(self, result: Result) -> bool:
        if result.point is None or self.program.integer.any():
            return result.point is not None  # beyond the box may lie a better integer point
        touching = np.abs(result.point[self._boxed]) >= self._radius * (1 - 1e-9)
        if result.reduced_costs is not None:
            touching &= np.abs(result.reduced_costs[self._boxed]) > 1e-9
        return bool(touching.any())
