"""The least ratio of two linear functions over a polytope, which is what a projection asks for."""

from __future__ import annotations

import numpy as np

from projcut.contracts.backend import Outcome
from projcut.core.arrays import Sparse, Vector
from projcut.core.standard_form import Program
from projcut.numerics.units import objective_scale
from projcut.runtime.clock import Clock
from projcut.solvers import Model


class RatioLp:
    """Charnes and Cooper's LP, kept warm: its variables are s * u and s, for points u.

    A function is a vector with one entry a variable, and last its constant.
    """

    def __init__(self, polytope: Program) -> None:
        self._width = width = polytope.width
        lower = np.append(np.where(polytope.lower >= 0, 0.0, -np.inf), 0.0)
        self._model = Model(Program.over(np.zeros(width + 1), lower, np.inf), Clock())
        self._height = 0
        self._norm: int | None = None  # the row that sets the denominator to 1
        self.add_rows(polytope.rows, polytope.row_lower, polytope.row_upper)
        least = np.where(polytope.lower == 0, -np.inf, polytope.lower)
        self.add_rows(Sparse.identity(width), least, polytope.upper)

    def add_rows(self, rows: Sparse, lower: Vector, upper: Vector) -> None:
        for sign, bound in ((-1.0, lower), (1.0, upper)):
            which = np.flatnonzero(np.isfinite(bound))
            zeros, last = np.zeros(len(which)), np.full(len(which), self._width)
            scaled = rows.take(which).extended(np.arange(len(which)), last, -bound[which])
            scaled = scaled.with_values(sign * scaled.value)
            self._model.add_rows(scaled.keep(scaled.value != 0), zeros - np.inf, zeros)
            self._height += len(which)

    def least(self, above: Vector, below: Vector, clock: Clock) -> tuple[float, Vector | None]:
        """Return the least ``above / below`` where `below` is positive, and the point.

        It is infinite if `below` never is, and zero without a point if the LP fails.
        """
        model, size = self._model, np.abs(below).max()
        if size == 0:
            return np.inf, None
        if self._norm is not None:
            model.delete_rows(np.array([self._norm]))
            self._height -= 1
        self._norm, self._height = self._height, self._height + 1
        model.add_rows(Sparse.of_dense(below[None, :] / size), np.ones(1), np.ones(1))
        gain = objective_scale(above)
        model.set_costs(np.arange(len(above)), gain * above)
        model.clock = clock
        result = model.propose()
        clock.check()
        if result.outcome is Outcome.INFEASIBLE:
            return np.inf, None
        if result.point is None or result.point[-1] <= 1e-12:
            return 0.0, None
        return max(result.bound / size / gain, 0.0), result.point[:-1] / result.point[-1]
