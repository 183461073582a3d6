"""A point well inside a polyhedron, by HiGHS's interior-point method."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from projcut.backends.highs import Highs
from projcut.contracts.backend import EXACT, Goal, Outcome, Result, Settings
from projcut.core.standard_form import Program
from projcut.runtime.clock import Clock

# Presolve and crossover would each move the point to the boundary.
_OPTIONS = {"solver": "ipx", "presolve": "off", "run_crossover": "off", "ipm_iteration_limit": 60}
_OPTIONS["ipm_optimality_tolerance"] = 1e-2  # without costs, feasibility is all that is wanted


def interior_point(program: Program, clock: Clock) -> Result:
    """The costs are ignored. The point is not checked, so it is only good to steer by."""
    return _Interior(
        replace(program.relaxed(), cost=0 * program.cost), Settings(clock, _OPTIONS, 1)
    ).solve()


class _Interior(Highs):
    def solve(self, goal: Goal = EXACT) -> Result:
        """Take the last iterate whatever the status, which also judges duals that nobody needs."""
        self.model.setOptionValue("time_limit", min(self.clock.remaining, 1e9))
        self.run_model()
        self.clock.check()
        solution = self.model.getSolution()
        point = np.array(solution.col_value, dtype=np.float64)
        if not solution.value_valid or not np.isfinite(point).all():
            return Result(Outcome.FAILED, work=self._work())
        return Result(Outcome.OPTIMAL, point, work=self._work())
