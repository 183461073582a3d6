"""A user's function as a convex inequality."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from projcut.core.arrays import Indices, Sparse, Vector, objects
from projcut.core.cut import Cuts
from projcut.core.errors import FamilyError
from projcut.core.symbols import describe, number_in


@dataclass
class BlackBox:
    """`function` of the variables with these `numbers`, in the user's units, minus `upper`."""

    name: str
    function: Callable[[Vector], Any]
    upper: float
    numbers: Indices
    show: Callable[[Vector], str]

    def __call__(self, x: Vector) -> tuple[float, Vector]:
        """An overflow gives infinity, which stands for a point outside the function's domain."""
        try:
            with np.errstate(all="ignore"):
                answer = self.function(x.copy())
        except OverflowError:
            return np.inf, np.zeros(len(x))
        try:
            given, gradient = answer
            value, slopes = float(number_in(given)), np.array(gradient, dtype=np.float64)
        except (TypeError, ValueError):
            raise FamilyError(
                f"{self.name} returned {describe(answer)}. Return a pair: the value, which is a "
                "number, and the gradient, which has a number for each variable."
            ) from None
        if value == np.inf:
            return np.inf, np.zeros(len(x))
        if slopes.size != len(x) or slopes.ndim > 1:
            raise FamilyError(
                f"{self.name} returned a gradient of shape {slopes.shape}, but has {len(x)} "
                "variables. Return one flat number for each."
            )
        if not value > -np.inf or np.isnan(slopes).any():
            what = "gradient" if value > -np.inf else "value"
            raise FamilyError(
                f"{self.name} returned NaN in its {what} at {self.show(x)}. Bound the variables to "
                "where it is defined, or return math.inf outside. At a kink, return any "
                "subgradient."
            )
        return value - self.upper, slopes.ravel()

    def evaluate(self, units: Vector, entries: Vector) -> tuple[Vector, Vector]:
        excess, gradient = self(entries * units)
        return np.array([excess]), gradient * units

    def worst_rows(self, point: Vector) -> Cuts:
        excess, gradient = self(point[self.numbers])
        gradient = np.nan_to_num(gradient, posinf=0.0, neginf=0.0)
        rows = Sparse.of_dense(gradient[None, :]).renumber(self.numbers).merged(len(point))
        return Cuts.of(rows, rows.dot(point) - min(excess, 1e100), tags=objects([self.name]))

    def sides(self, point: Vector) -> Vector:
        return np.array([self.upper])
