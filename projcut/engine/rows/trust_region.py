"""Keeps probes near what the oracles have seen, since far away their formulas may overflow."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from projcut.core.arrays import Mask, Vector
from projcut.core.standard_form import Program
from projcut.core.tolerances import FAR
from projcut.engine.rows.separator import Separator

GROWTH = 8.0  # how many times further out than before a variable without a bound may go at once


def horizon(seen: Vector, pace: float) -> Vector:
    """Return how far below and above zero each variable may go, from the point `seen`."""
    return np.asarray(GROWTH * np.maximum([-seen, seen], pace))


class TrustRegion:
    """The box that probes stay in, on open sides. It starts small for the `watched` variables."""

    def __init__(self, program: Program, watched: Mask, pace: float) -> None:
        self._program, self._pace = program, pace
        self._open = program.open_sides
        self._reach = np.maximum(horizon(np.zeros(program.width), pace), FAR * ~watched)

    def see(self, point: Vector) -> None:
        self._reach = np.maximum(self._reach, horizon(point, self._pace))

    def shows(self, point: Vector) -> bool:
        return not (self._open & (np.array([-point, point]) > self._reach)).any()

    def pulled(self, point: Vector, towards: Vector) -> Vector:
        """Return the point nearest to `point` on the way from `towards` that is in sight."""
        point = self._program.clipped(point[: self._program.width])
        self.see(towards)
        way, room = point - towards, self._reach + np.array([towards, -towards])
        strain = (np.array([-way, way]) / room)[self._open].max(initial=1.0)
        self.see(point := point if strain == 1 else self._program.clipped(towards + way / strain))
        return point


def trust_region_of(program: Program, separators: Sequence[Separator], pace: float) -> TrustRegion:
    """Watch the variables of the oracles that users wrote; the built-in ones cannot overflow."""
    watched = np.zeros(program.width, dtype=bool)
    for separator in separators:
        watched[separator.variables] |= not separator.is_exhaustive
    return TrustRegion(program, watched, pace)
