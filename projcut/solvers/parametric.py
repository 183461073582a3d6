"""One warm linear program that serves many blocks with one matrix, for changing sides."""

from __future__ import annotations

from typing import Any

import numpy as np

from projcut.backends.highs import Highs
from projcut.contracts.backend import Outcome, Result, Settings
from projcut.core.arrays import Sparse, Vector
from projcut.core.standard_form import Program
from projcut.core.tolerances import NOISE
from projcut.numerics.units import objective_scale
from projcut.runtime.clock import Clock

# The rows are scaled already, and HiGHS would scale them again at every change of basis.
_OPTIONS = {"presolve": "off", "simplex_strategy": 1, "simplex_scale_strategy": 0}
LARGE = 800  # rows, from which a solve is long enough for presolve and scaling to pay


class ParametricLp(Highs):
    _is_presolved = False

    def __init__(self, program: Program) -> None:
        is_plain = program.height <= LARGE or self._is_presolved
        options = _OPTIONS if is_plain else {"simplex_strategy": 1}
        super().__init__(program, Settings(Clock(), options, threads=1))
        self.first = program
        self._columns = np.arange(program.width)
        self._rows = np.arange(program.height, dtype=np.int32)
        self._loaded: tuple[Any, ...] = (None, None, None)
        self._most_pivots, self._is_interior = np.inf, False
        self._gain = 1.0  # on the costs, which a probability can make tiny
        self._noise = NOISE
        self._user: int | None = None
        self._bases: dict[int, Any] = {}

    @property
    def width(self) -> int:
        return int(self.model.getNumCol())

    def make_elastic(self, columns: Sparse, cost: Vector, most_pivots: float) -> None:
        """Add slacks. After a solve of more than `most_pivots`, use an interior-point method."""
        self._most_pivots = most_pivots
        self.add_columns(columns, cost, 0 * cost, 0 * cost + np.inf)

    def follow(self, other: ParametricLp) -> None:
        """Start from the basis of a model of the same shape."""
        if (basis := other.model.getBasis()).valid:
            basis.alien = True  # HiGHS completes it, should it be singular here
            self.model.setBasis(basis)

    def load(self, user: int | None, cost: Vector | None, lower: Vector, upper: Vector) -> None:
        """Switch to a block's data and, if it has been here before, to its own last basis."""
        if cost is not self._loaded[0] and cost is not None:
            self._gain = objective_scale(cost)
            least = self._gain * np.abs(cost[cost != 0]).min(initial=np.inf)
            self._noise = NOISE * (max(least, 1.0) if cost.any() else 1.0)
            self.set_costs(self._columns, self._gain * cost)
        if lower is not self._loaded[1] or upper is not self._loaded[2]:
            self.set_bounds(self._columns, lower, upper)
        self._loaded = cost, lower, upper
        if user != self._user:
            if self._user is not None:
                self._bases[self._user] = self.model.getBasis()
            if user in self._bases and self._bases[user].valid:
                self.model.setBasis(self._bases[user])
            self._user = user

    def solve_within(
        self, lower: Vector, upper: Vector, clock: Clock, with_point: bool = True
    ) -> Result:
        """Solve for new row bounds. Duals that are feasible only within tolerance are a failure."""
        clock.check()
        self.clock, model = clock, self.model
        model.changeRowsBounds(len(self._rows), self._rows, lower, upper)
        result = self._run(with_point)
        clock.check()
        if self._gain != 1 and result.duals is not None:
            bound, duals = result.bound / self._gain, result.duals / self._gain
            costs = None if result.reduced_costs is None else result.reduced_costs / self._gain
            result = Result(result.outcome, result.point, bound, duals, costs)
        if result.outcome is not Outcome.OPTIMAL or self._is_interior:
            return result
        if model.getInfoValue("simplex_iteration_count")[1] > self._most_pivots:
            # Where the basis is of so little use, an interior-point solve is quicker, and its
            # central duals give a stronger cut.
            model.setOptionValue("solver", "ipm")
            model.setOptionValue("run_crossover", "off")
            self._is_interior = True
        elif model.getInfoValue("max_dual_infeasibility")[1] > self._noise:
            return self._with_inexact_duals(result)
        return result

    def _with_inexact_duals(self, result: Result) -> Result:
        return Result(Outcome.FAILED)
