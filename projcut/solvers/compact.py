"""A warm linear program for a large block, whose rows of one term are held as bounds."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from projcut.contracts.backend import Outcome, Result
from projcut.core.arrays import Vector
from projcut.core.standard_form import Program
from projcut.core.tolerances import MASTER_TOLERANCE, NOISE
from projcut.numerics.duality import dual_bound
from projcut.numerics.parallel import ParallelRows
from projcut.runtime.clock import Clock
from projcut.solvers.parametric import ParametricLp


class CompactLp(ParametricLp):
    """Once the first stage is fixed, most rows of an energy model only bound a variable, as in
    ``output <= capacity``. Presolving would find that, but loses the basis."""

    _is_presolved = True

    def __init__(self, program: Program) -> None:
        self._parallel = ParallelRows(program.rows, program.width)
        super().__init__(program.only_rows(self._parallel.heads))
        self._own, self._posed = (program.lower, program.upper), self.first

    def load(self, user: int | None, cost: Vector | None, lower: Vector, upper: Vector) -> None:
        self._own = lower, upper
        if cost is not None:
            self._posed = replace(self._posed, cost=cost)
        super().load(user, cost, self.first.lower, self.first.upper)

    def solve_within(
        self, lower: Vector, upper: Vector, clock: Clock, with_point: bool = True
    ) -> Result:
        parallel, width = self._parallel, self.first.width
        ends = parallel.ends(lower, upper)
        low, high = bounds = parallel.bounds(*self._own, ends)
        if (low > high + MASTER_TOLERANCE).any():
            return Result(Outcome.INFEASIBLE)
        high = np.maximum(low, high)
        self.set_bounds(self._columns, low[:width], high[:width])
        self._posed = replace(self._posed, lower=low[:width], upper=high[:width])
        self._posed = replace(self._posed, row_lower=low[width:], row_upper=high[width:])
        result = super().solve_within(low[width:], high[width:], clock)
        if result.duals is None or result.reduced_costs is None:
            return result
        prices = np.concatenate([result.reduced_costs, result.duals])
        duals, work = parallel.duals(prices, bounds, ends), self._work() + len(lower) / 4
        return replace(result, duals=duals, reduced_costs=None, work=work)

    def _with_inexact_duals(self, result: Result) -> Result:
        """Among so many duals with costs far apart, some are always off. Verifying them is cheap
        beside another solve."""
        assert result.duals is not None
        proof = dual_bound(self._posed, result.duals, result.point)
        if result.bound - proof.value > NOISE * proof.terms or proof.value == -np.inf:
            return Result(Outcome.FAILED)
        return replace(result, bound=proof.value, duals=proof.duals)
