"""A point well inside a polyhedron, by HiGHS's interior-point method."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from projcut.backends.highs import Highs
from projcut.contracts.backend import EXACT, Goal, Outcome, Result, Settings
from projcut.core.standard_form import Program
from projcut.numerics.parallel import ParallelRows
from projcut.runtime.clock import Clock

_OPTIONS = {
    "solver": "ipx",
    "presolve": "off",  # which would move the point to the boundary, as would a crossover
    "run_crossover": "off",
    "ipm_iteration_limit": 60,
    "ipm_optimality_tolerance": 1e-2,  # without costs, feasibility is all that is wanted
}


def interior_point(program: Program, clock: Clock) -> Result:
    """The costs are ignored. The point is not checked, so it is only good to steer by."""
    program = _with_implied_fixings(replace(program.relaxed(), cost=0 * program.cost))
    free, point = np.flatnonzero(program.lower < program.upper), program.lower.copy()
    result = _Interior(program.only_variables(free), Settings(clock, _OPTIONS, 1)).solve()
    if result.point is None:
        return result
    point[free] = result.point
    return replace(result, point=point)


def _with_implied_fixings(program: Program) -> Program:
    """A capacity of zero fixes what it limits. Left in the rows, that leaves no interior."""
    count = 0
    while (fixed := np.count_nonzero(program.lower == program.upper)) > count:
        count, program = int(fixed), program.without_fixed_terms()
        lengths = program.rows.lengths
        singles = program.only_rows(np.flatnonzero(lengths == 1))
        parallel = ParallelRows(singles.rows, program.width)
        ends = parallel.ends(singles.row_lower, singles.row_upper)
        lower, upper = parallel.bounds(program.lower, program.upper, ends)
        rest = program.only_rows(np.flatnonzero(lengths > 1))
        program = replace(rest, lower=lower, upper=np.maximum(lower, upper))
    return program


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
