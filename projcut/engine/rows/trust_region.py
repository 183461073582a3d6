"""Keeps probes near what the oracles have seen, since far away their formulas may overflow."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from projcut.core.arrays import Vector
from projcut.core.standard_form import Program
from projcut.core.tolerances import FAR
from projcut.engine.rows.parameters import PARAMETERS
from projcut.engine.rows.separator import Separator


def horizon(seen: Vector, pace: float) -> Vector:
    """Return how far below and above zero each variable may go, from the point `seen`."""
    return np.asarray(PARAMETERS.growth * np.maximum([-seen, seen], pace))


class TrustRegion:
    """The box that probes stay in, on open sides. It starts small only for the variables of users'
    oracles, as the built-in ones cannot overflow."""

    def __init__(self, program: Program, separators: Sequence[Separator], pace: float) -> None:
        self._program, self._pace, self._open = program, pace, program.open_sides
        least = np.full(program.width, FAR)
        for separator in separators:
            if not separator.is_exhaustive:
                least[separator.variables] = 0.0
        self._reach = np.maximum(horizon(np.zeros(program.width), pace), least)

    def include(self, point: Vector) -> None:
        self._reach = np.maximum(self._reach, horizon(point, self._pace))

    def contains(self, point: Vector) -> bool:
        return not (self._open & (np.array([-point, point]) > self._reach)).any()

    def pulled(self, point: Vector, towards: Vector) -> Vector:
        """Return the point nearest to `point` on the way from `towards` within the region."""
        point = self._program.clipped(point[: self._program.width])
        self.include(towards)
        way, room = point - towards, self._reach + np.array([towards, -towards])
        strain = (np.array([-way, way]) / room)[self._open].max(initial=1.0)
        if strain > 1:
            point = self._program.clipped(towards + way / strain)
        self.include(point)
        return point
