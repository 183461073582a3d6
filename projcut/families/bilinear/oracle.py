"""The facets of bilinear covering sets."""

from __future__ import annotations

import numpy as np

from projcut.contracts.hooks import Exhaustive
from projcut.contracts.separation import ConstraintFamily, CutsLike, Step
from projcut.core.arrays import Indices, Sparse, Vector
from projcut.core.cut import Cuts


def facet_terms(level: Vector, upper: Vector, weight: Vector) -> tuple[Vector, Vector]:
    """Return the coefficients of x and y in a product's term of each level.

    Level k is the line through the points with x = k - 1 and x = k at which the product alone
    covers 1. The level beyond the upper bound u is ``weight * u * y``. A facet takes one level
    for each product, and says that the terms sum to at least 1.
    """
    last = level > upper
    on_x = np.where(last, 0.0, 1 / (2 * level - 1))
    return on_x, weight * np.where(last, level - 1, level * (level - 1) * on_x)


class HullOracle(ConstraintFamily, Exhaustive):
    """All constraints at once: the products of constraint i run from `start[i]`."""

    name = "BilinearCovering"

    def __init__(
        self, start: Indices, x: Indices, y: Indices, weight: Vector, upper: Vector, width: int
    ) -> None:
        self._data, self._width = (start, x, y, weight, upper), width

    def initial_cuts(self) -> Cuts:
        start, x, *_ = self._data
        return self._cuts(np.arange(len(start) - 1), np.ones(len(x)))

    def separate(self, x: Vector) -> CutsLike:
        return self.project(x, np.zeros(len(x))).cuts

    def project(self, x: Vector, d: Vector) -> Step:
        from projcut.families.bilinear.kernels import first_hits

        steps, level = first_hits(*self._data, x, d)
        return Step(float(steps.min()), self._cuts(np.flatnonzero(steps < 1), level))

    def _cuts(self, which: Indices, level: Vector) -> Cuts:
        start, x, y, weight, upper = self._data
        value = -np.column_stack(facet_terms(level, upper, weight)).ravel()
        rows = Sparse(2 * start, np.column_stack([x, y]).ravel(), value).take(which)
        minus = -np.ones(len(which))
        return Cuts.of(rows.merged(self._width), minus, factor=minus, owner=which)
