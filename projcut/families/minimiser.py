"""One warm LP or MILP, minimised for changing prices."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from projcut.backends.highs import BRISK, Highs
from projcut.backends.highs import SOLVER as HIGHS
from projcut.backends.safe.careful import Careful, improving_ray, proven
from projcut.backends.safe.guarded import Guarded
from projcut.contracts.backend import Outcome, Result, Settings
from projcut.contracts.hooks import Box
from projcut.core.arrays import Sparse, Vector
from projcut.core.column import Columns
from projcut.core.standard_form import Program
from projcut.core.status import Status, Stop
from projcut.core.tolerances import NOISE, TOLERANCES
from projcut.runtime.clock import Clock

_FURTHER = 4  # integer points from the search, besides the best
_SMALL = 100  # integer variables, up to which plain branching beats HiGHS's usual effort


class Minimiser:
    """One scaled LP or MILP whose objective changes. An unbounded one gives a ray."""

    def __init__(self, program: Program) -> None:
        self._program = replace(program, offset=0.0)
        self._all = np.arange(program.width)
        self._warm: Highs | None = None

    def minimise(self, prices: Vector, clock: Clock, box: Box | None = None) -> Columns:
        program = self._program
        if box is not None:
            lower, upper = np.maximum(program.lower, box[0]), np.minimum(program.upper, box[1])
            return Minimiser(replace(program, lower=lower, upper=upper)).minimise(prices, clock)
        if program.has_crossed_bounds:
            return _columns([], np.inf)
        for _ in range(program.width + 1):
            result = self._solve(prices, clock)
            if result.point is not None and result.outcome is Outcome.OPTIMAL:
                others = (
                    program.tidied(x) for x in result.others[-_FURTHER:] if np.isfinite(x).all()
                )
                points = [result.point, *(x for x in others if self._holds(x))]
                return _columns(points, min(result.bound, float(prices @ points[0])))
            if result.outcome is Outcome.INFEASIBLE:
                return _columns([], np.inf)
            point = self._solve(0 * prices, clock).point
            if point is None:
                return _columns([], np.inf)
            if (ray := improving_ray(replace(program, cost=prices), clock)) is None:
                break
            # Prices are differences of larger numbers, so a ray this flat is their rounding.
            noise = NOISE * max(1.0, float(np.abs(prices) @ np.abs(ray)))
            if prices @ ray < -noise:
                return _columns([point, ray], -np.inf, ray=True)
            prices = prices + (1e-3 * noise - prices @ ray) / (ray @ ray) * ray
        clock.check()
        raise Stop(Status.STALLED, "HiGHS calls a block unbounded, but it has no ray.")

    def _holds(self, point: Vector) -> bool:
        program = self._program
        return program.holds(point, TOLERANCES[0]._replace(whole=program.integer))

    def _solve(self, prices: Vector, clock: Clock) -> Result:
        clock.check()
        program = replace(self._program, cost=prices)
        if program.integer.any():
            options = BRISK if np.count_nonzero(program.integer) <= _SMALL else {}
            result = Guarded(HIGHS, program, Settings(clock, options)).solve()
        else:
            self._warm = self._warm or Highs(program, Settings(clock))
            self._warm.clock = clock
            self._warm.set_costs(self._all, prices)
            result = proven(program, self._warm.solve()) or Careful(program, clock).solve()
        if result.outcome is Outcome.STOPPED:
            raise clock.stop()
        if result.outcome is Outcome.FAILED:
            raise Stop(Status.STALLED, f"A block could not be priced ({result.message}).")
        return result


def _columns(points: Sequence[Vector], floor: float, ray: bool = False) -> Columns:
    table = np.array(points).reshape(len(points), -1 if points else 0)
    rays = np.arange(len(points)) == 1 if ray else None
    return Columns(Sparse.of_dense(table), np.empty(len(points), dtype=object), floor, rays)
