"""One warm LP or MILP, minimised for changing prices."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from projcut.arrays import Sparse, Vector
from projcut.backends.base import Outcome, Result, Settings
from projcut.backends.highs import Highs
from projcut.clock import Clock
from projcut.columns import Columns
from projcut.program import Program
from projcut.status import Status, Stop

_FURTHER = 4  # integer points from the search, besides the best
_FLAT = -1e-7  # a ray with a price above this is rounding


class Minimiser:
    """One LP or MILP whose objective changes. An unbounded one gives a ray."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self._all = np.arange(program.width)
        self._model = Highs(program, Settings(Clock()))
        self._rays: Highs | None = None

    def minimise(self, prices: Vector, clock: Clock) -> Columns:
        program = self._program
        for _ in range(program.width + 1):
            result = self._solve(self._model, prices, clock)
            if result.point is not None and result.outcome is Outcome.OPTIMAL:
                others = (x for x in result.others[-_FURTHER:] if np.isfinite(x).all())
                points = [program.tidied(x) for x in (result.point, *others)]
                return _columns(points, min(result.bound, float(prices @ points[0])))
            if result.outcome is Outcome.INFEASIBLE:
                return _columns([], np.inf)
            point = self._solve(self._model, 0 * prices, clock).point
            if point is None:
                return _columns([], np.inf)
            self._rays = self._rays or Highs(program.recession_cone(), Settings(clock))
            ray = self._solve(self._rays, prices, clock).point
            if ray is None or not ray.any():
                break
            if prices @ ray < _FLAT:
                return _columns([program.tidied(point), ray], -np.inf, ray=True)
            prices = prices + (1e-9 - prices @ ray) / (ray @ ray) * ray
        raise Stop(Status.STALLED, "HiGHS calls a block unbounded, but it has no ray. Rescale it.")

    def _solve(self, model: Highs, prices: Vector, clock: Clock) -> Result:
        model.clock = clock
        model.set_costs(self._all, prices)
        result = model.solve()
        if result.outcome is Outcome.STOPPED:
            raise clock.stop()
        if result.outcome is Outcome.FAILED:
            raise Stop(Status.STALLED, f"A block could not be priced ({result.message}).")
        return result


def _columns(points: Sequence[Vector], floor: float, ray: bool = False) -> Columns:
    table = np.array(points).reshape(len(points), -1 if points else 0)
    rays = np.arange(len(points)) == 1 if ray else None
    return Columns(Sparse.of_dense(table), np.empty(len(points), dtype=object), floor, rays)
