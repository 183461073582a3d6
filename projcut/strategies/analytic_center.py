"""The analytic centre cutting-plane method."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from projcut.contracts.strategy import Search
from projcut.core.arrays import Sparse, Vector
from projcut.strategies.interior import Interior, ScaledMaster
from projcut.strategies.interior_point.steps import (
    Iterate,
    analytic_centre,
    cold_start,
    follow_path,
)
from projcut.strategies.parameters import PARAMETERS


@dataclass(frozen=True)
class AnalyticCenter(Interior):
    """Separate the analytic centre of the points that satisfy all cuts and beat the best one."""

    name = "analytic_center"

    def _inside(self, master: ScaledMaster, search: Search) -> Iterator[Vector]:
        view, idle = search.view, 0
        y = None
        while True:
            y = y if master.refresh() else None
            y, room = self._centre(master, y)
            value = view.centre_value
            yield master.point(y)
            idle = 0 if search.added or view.centre_value < value else idle + 1
            if idle > 2 or room < max(view.bracket.rel_gap, 1e-8):
                return

    def _centre(self, master: ScaledMaster, y: Vector | None) -> tuple[Vector, float]:
        """Return the centre, and by what share its value beats the stability centre's."""
        p, size = master.polytope, master.polytope.dimension
        box = Sparse.stack([Sparse.identity(size), Sparse.identity(size, -1.0)])
        p = p.with_rows(box, np.full(2 * size, PARAMETERS.centre_box))
        best = master.best_value
        if best == -np.inf:  # nothing to beat yet, so stay well inside the better part
            y = follow_path(p, cold_start(p), 1.0 + abs(p.offset))[-1].y
            return y, 1.0
        # The heavy weight keeps the many cuts from pushing the centre against this row.
        p = p.with_rows(Sparse.of_dense(-p.gain[None, :]), np.array([p.offset - best]))
        weights = np.append(np.ones(len(p.rhs) - 1), len(master.polytope.rhs) / 2)
        flat = replace(p, gain=0 * p.gain)
        if y is None:
            start = cold_start(flat)
        else:
            slack = p.rhs - p.a @ y
            s = np.maximum(np.abs(slack), np.quantile(np.abs(slack), 0.1) + 1e-12)
            start = Iterate(y, s, weights / s, 0 * p.level)
        centre = analytic_centre(flat, start, weights)
        return centre.y, float(centre.s[-1] / (abs(best) + 1e-3))
