"""Small linear programs, solved often and never taken on trust."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from projcut.contracts.backend import Outcome, Result
from projcut.core.arrays import Indices, Vector
from projcut.core.standard_form import Program
from projcut.core.status import Failure
from projcut.families.two_stage_robust.parameters import WORST_CASE
from projcut.numerics.duality import dual_bound, without_noise
from projcut.runtime.clock import Clock
from projcut.solvers import Model


class WarmLp:
    """A warm relaxation whose bounds and costs change."""

    def __init__(self, program: Program, clock: Clock) -> None:
        self.program, self._clock = program.relaxed(), clock
        self._model = Model(self.program, clock, snapshot=lambda: self.program)

    def set_bounds(self, variables: Indices, lower: Vector, upper: Vector) -> None:
        self.program = self.program.with_bounds(variables, lower, upper)
        self._model.set_bounds(variables, lower, upper)

    def solve(self, cost: Vector | None = None, roughly: bool = False) -> Result:
        """Return an optimum, or that there is none; raise `Stop` otherwise. The bound is proven,
        and meets the point unless that is wanted only `roughly`."""
        self._clock.check()
        if cost is not None:
            changed = np.flatnonzero(cost != self.program.cost)
            self._model.set_costs(changed, cost[changed])
            self.program = replace(self.program, cost=cost)
        if roughly and (claim := self._model.propose()).duals is not None:
            bound = dual_bound(self.program, without_noise(claim.duals), claim.point).value
            if bound >= claim.bound - WORST_CASE.rough_gap * (1 + abs(claim.bound)):
                return replace(claim, bound=bound)
        result = self._model.solve()
        if result.outcome in (Outcome.STOPPED, Outcome.FAILED):
            self._clock.check()
            raise Failure(f"A second stage could not be solved ({result.message}).")
        return result

    def least(self, cost: Vector) -> float:
        """Return a proven bound on the minimum, which is infinite if there is no point."""
        result = self.solve(cost)
        return np.inf if result.outcome is Outcome.INFEASIBLE else result.bound

    def extent(self, variable: int, sign: float) -> float:
        """Return the greatest value of `sign` times a variable."""
        return -self.least(-sign * (np.arange(self.program.width) == variable))

    def ranges(self, point: Vector) -> Vector:
        """Return a row of each variable's least values, and one of its greatest.

        A bound needs no LP if the variable alone can move there from the feasible `point`.
        """
        program, rows = self.program, self.program.rows
        ends, activity = np.array([program.lower, program.upper]), rows.dot(point)[rows.row]
        for sign, end in zip((-1, 1), ends, strict=True):
            is_open = np.isinf(end)
            moved = activity + rows.value * np.where(is_open, 0.0, end - point)[rows.index]
            fails = (moved < program.row_lower[rows.row]) | (moved > program.row_upper[rows.row])
            is_open[rows.index[fails]] = True
            for j in np.flatnonzero(is_open).tolist():
                end[j] = sign * self.extent(j, sign)
        return ends
