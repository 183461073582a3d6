"""One warm LP or MILP, minimised for changing prices."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from projcut.contracts.backend import EXACT, Emphasis, Goal, Outcome, Result
from projcut.contracts.hooks import Box
from projcut.core.arrays import Vector
from projcut.core.column import Columns
from projcut.core.parameters import Parameters
from projcut.core.standard_form import Program
from projcut.core.status import Failure
from projcut.core.tolerances import NOISE, TOLERANCES
from projcut.runtime.clock import Clock
from projcut.solvers import Model, solve


@dataclass(frozen=True)
class MinimiserParameters(Parameters):
    further_points: int = 4  # that the search met besides the best, and so are free columns
    small_integers: int = 100  # up to which plain branching beats HiGHS's usual effort


PARAMETERS = MinimiserParameters()


class Minimiser:
    """One scaled LP or MILP whose objective changes. An unbounded one gives a ray."""

    def __init__(self, program: Program) -> None:
        self._program = replace(program, offset=0.0)
        self._all = np.arange(program.width)
        self._warm: Model | None = None

    def minimise(self, prices: Vector, clock: Clock, box: Box | None = None) -> Columns:
        program = self._program
        if box is not None:
            lower, upper = np.maximum(program.lower, box[0]), np.minimum(program.upper, box[1])
            return Minimiser(replace(program, lower=lower, upper=upper)).minimise(prices, clock)
        if program.has_crossed_bounds:
            return _columns([], np.inf)
        flat: list[Vector] = []  # orthonormal, and spanning the rays along which the price is noise
        sizes = np.abs(prices)  # of all that each price has been the difference of
        for _ in range(program.width + 1):
            result = self._solve(prices, clock)
            if result.point is not None and result.outcome is Outcome.OPTIMAL:
                latest = result.others[-PARAMETERS.further_points :]
                others = (program.tidied(x) for x in latest if np.isfinite(x).all())
                points = [result.point, *(x for x in others if self._holds(x))]
                return _columns(points, min(result.bound, float(prices @ points[0])))
            if result.outcome is Outcome.INFEASIBLE:
                return _columns([], np.inf)
            point = self._solve(0 * prices, clock).point
            if point is None:
                return _columns([], np.inf)
            ray = result.ray
            assert ray is not None
            # Prices are differences of larger numbers, so a ray this flat is their rounding. The
            # block may go on both ways along it, so the prices have to become exactly level there.
            if prices @ ray < -NOISE * max(1.0, float(np.abs(prices) @ np.abs(ray))):
                return _columns([point, ray], -np.inf, ray=True)
            across = ray - sum((ray @ known) * known for known in flat)
            if (length := np.linalg.norm(across)) <= NOISE:
                break
            flat.append(across / length)
            change = (prices @ flat[-1]) * flat[-1]
            prices, sizes = prices - change, sizes + np.abs(change)
            prices[np.abs(prices) <= NOISE * sizes] = 0.0
        raise Failure("A block has a ray along which its price is neither level nor falling.")

    def _holds(self, point: Vector) -> bool:
        program = self._program
        return program.holds(point, TOLERANCES[0]._replace(integer=program.integer))

    def _solve(self, prices: Vector, clock: Clock) -> Result:
        clock.check()
        program = replace(self._program, cost=prices)
        if program.integer.any():
            is_small = np.count_nonzero(program.integer) <= PARAMETERS.small_integers
            goal = Goal(emphasis=Emphasis.SMALL_TREE) if is_small else EXACT
            result = solve(program, clock, goal)
        else:
            self._warm = self._warm or Model(program, clock)
            self._warm.clock = clock
            self._warm.set_costs(self._all, prices)
            result = self._warm.solve()
        if result.outcome is Outcome.STOPPED:
            raise clock.stop()
        if result.outcome is Outcome.FAILED:
            raise Failure(f"A block could not be priced ({result.message}).")
        return result


def _columns(points: Sequence[Vector], least_price: float, ray: bool = False) -> Columns:
    table = np.array(points).reshape(len(points), -1 if points else 0)
    return Columns.untagged(table, least_price, np.arange(len(points)) == 1 if ray else None)
