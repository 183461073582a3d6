"""The convex functions of one variable to which terms are reduced."""

from __future__ import annotations

from enum import Enum, auto

import numpy as np

from projcut.core.arrays import Vector


class Shape(Enum):
    POWER = auto()  # abs(r) ** p, for p >= 1
    EXP = auto()
    # The others are defined for r > 0, and infinitely steep at zero.
    INVERSE = auto()  # r ** p, for p < 0
    ROOT = auto()  # -(r ** p), for 0 < p < 1
    LOG = auto()  # -log(r)
    ENTROPY = auto()  # r * log(r)

    @property
    def is_singular(self) -> bool:
        return self not in (Shape.POWER, Shape.EXP)

    @property
    def is_positive(self) -> bool:
        """Whether it is above zero everywhere, and comes arbitrarily near."""
        return self in (Shape.EXP, Shape.INVERSE)

    def tangent(self, r: Vector, p: Vector) -> tuple[Vector, Vector]:
        """Return the slope at r, and the tangent's value at zero."""
        if self is Shape.POWER:
            size = np.abs(r) ** (p - 1)
            return p * size * np.sign(r), (1 - p) * size * np.abs(r)
        if self is Shape.EXP:
            return (value := np.exp(r)), value * (1 - r)
        if self is Shape.LOG:
            return -1 / r, 1 - np.log(r)
        if self is Shape.ENTROPY:
            return 1 + np.log(r), -r
        value = r**p if self is Shape.INVERSE else -(r**p)
        return p * value / r, (1 - p) * value

    def curvature(self, r: Vector, p: Vector) -> Vector:
        if self is Shape.EXP:
            return np.exp(r)
        if self in (Shape.LOG, Shape.ENTROPY):
            return 1 / r**2 if self is Shape.LOG else 1 / r
        return np.asarray(np.abs(p * (p - 1)) * np.maximum(np.abs(r), 1e-100) ** (p - 2))
