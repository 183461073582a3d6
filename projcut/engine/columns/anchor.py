"""What turns a negative reduced cost into a bound when a family's count has no limit."""

from __future__ import annotations

from collections.abc import Iterator
from copy import copy
from dataclasses import replace

import numpy as np

from projcut.contracts.backend import Result
from projcut.core.arrays import Vector
from projcut.core.standard_form import Program
from projcut.engine.columns.space import DualSpace
from projcut.runtime.monitor import Monitor
from projcut.solvers import Model, solve


class Anchor:
    """A dual point at which every column of the unlimited families has a positive price.

    The least price is concave in the point. So if it is m > 0 here and -v < 0 elsewhere, the
    share m / (m + v) of the way there is feasible. Where all columns cost 1, this is Farley's
    bound. Without such a point, the model's own rows may limit the count instead.

    Attributes
    ----------
    point
        The anchor, if there is one. The entry of each family's count holds its least price.
    most
        The families' counts, tightened where the model implies it.
    """

    def __init__(self, space: DualSpace, monitor: Monitor) -> None:
        self._space = space
        self._monitor = monitor
        self.point: Vector | None = None
        self.most = space.most.copy()
        self._unlimited = np.isinf(space.most)
        if self._unlimited.any() and space.is_exact:
            self._search()

    def carried(self, space: DualSpace) -> Anchor:
        """Return the anchor for a space with further rows, or fewer columns."""
        other = copy(self)
        other._space = space
        if self.point is not None:
            other.point = space.adopted(self._space.portable(self.point))
        return other

    def feasible(self, point: Vector) -> Vector:
        """Given a point with least prices in its counts, move it until they give a bound."""
        if self.point is None:
            return point
        counts = self._space.counts
        short = self._unlimited & (point[counts] < 0)
        if not short.any() or not np.isfinite(point[counts]).all():
            return point
        margin = self.point[counts][short]
        share = float(np.min(margin / (margin - point[counts][short])))
        point = self.point + share * (point - self.point)
        point[counts] = np.where(self._unlimited, np.maximum(point[counts], 0.0), point[counts])
        return point

    def hint(self) -> Vector | None:
        """Return the duals of the model with each family's outline, often near the optimum."""
        space, program = self._space, self._space.program
        for pricer in space.pricers:
            if pricer.outline is None:
                return None
            outline = pricer.outline.sums
            if pricer.is_block and not pricer.is_single:
                sides = ("lower", "upper", "row_lower", "row_upper")
                scaled = {side: pricer.most * getattr(outline, side) for side in sides}
                outline = replace(outline, **scaled)
            mine = pricer.variables[: outline.width]
            lower = np.maximum(program.lower[mine], outline.lower)
            upper = np.minimum(program.upper[mine], outline.upper)
            rows = outline.rows.renumber(mine), outline.row_lower, outline.row_upper
            program = program.with_bounds(mine, lower, upper).with_rows(*rows)
        result = self._solve(program)
        if result.duals is None or result.reduced_costs is None:
            return None
        point = space.point_of(result.duals[: space.program.height])
        demanded = space.lower[: space.slots] > 0
        point[: space.slots] = np.where(demanded, result.reduced_costs[space.generated], 0.0)
        return space.signed(point)

    def _search(self) -> None:
        space = self._space
        for point in self._candidates():
            for f, prices in enumerate(space.prices(point, 1.0)):
                point[space.slots + f] = space.pricers[f].price(prices, np.inf).least_price
            least = point[space.counts]
            if np.isfinite(least).all() and (least[self._unlimited] > 0).all():
                self.point = point
                return
        for f in np.flatnonzero(self._unlimited).tolist():
            self.most[f] = self._implied_count(f)

    def _candidates(self) -> Iterator[Vector]:
        """Yield zero, then the duals of the model in which the families' variables are free to
        take any nonnegative values."""
        space = self._space
        slope = space.program.cost[space.kept]
        if np.isfinite(np.where(slope > 0, *space.kept_bounds)[slope != 0]).all():
            yield np.zeros(space.size)
        duals = self._solve(space.program.with_bounds(space.generated, 0.0, np.inf)).duals
        if duals is not None and duals.any():
            yield space.point_of(duals)

    def _implied_count(self, family: int) -> float:
        """Look for a sum that every column adds to, and that the model limits.

        The candidates are the first and the last variable, where costs tend to be, and all.
        """
        pricer, program = self._space.pricers[family], self._space.program
        positions = np.arange(len(pricer.variables))
        for chosen in (positions == 0, positions == len(positions) - 1, positions >= 0):
            cost = np.zeros(program.width)
            cost[pricer.variables[chosen]] = -1.0
            with self._monitor.master.timed():
                most = replace(program.relaxed(), cost=cost, offset=0.0)
                limit = -solve(most, self._monitor.clock).bound
            if limit == np.inf:
                continue
            step = pricer.price(1.0 * chosen, np.inf).least_price
            if 0 < step < np.inf:
                return max(limit, 0.0) / step
        return np.inf

    def _solve(self, program: Program) -> Result:
        with self._monitor.master.timed():
            return Model(program.relaxed(), self._monitor.clock).propose()
