"""What the strategies share that probe points deep inside the master."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from projcut.contracts.search_space import SearchSpace
from projcut.contracts.strategy import Search, Strategy
from projcut.core.arrays import Vector
from projcut.strategies.interior_point.frames import polytope_of
from projcut.strategies.interior_point.polytope import Breakdown, Polytope
from projcut.strategies.kelley import Kelley
from projcut.strategies.parameters import PARAMETERS


class ScaledMaster:
    """The master of each round in fixed units, in which points and values are about 1."""

    def __init__(self, view: SearchSpace, outer: Vector) -> None:
        self.view = view
        self._size = float(np.abs(outer[outer != 0]).mean()) if outer.any() else 1.0
        self._gain = 1.0
        self._shape = (0, 0)
        self._cuts: Vector = np.empty(0)  # their right-hand sides

    def refresh(self) -> bool:
        """Read the master again; return whether it is the last one with further cuts."""
        frame = self.view.frame()
        if frame is None:
            raise Breakdown
        polytope, fixed = polytope_of(frame)
        if not len(polytope.rhs) or not polytope.dimension:
            raise Breakdown
        shape, cuts = (polytope.dimension, fixed), polytope.rhs[fixed:]
        continues = shape == self._shape and np.array_equal(cuts[: len(self._cuts)], self._cuts)
        self._shape, self._cuts, self._point_of = shape, cuts, frame.point_of
        if not continues:
            self._gain = float(np.abs(polytope.gain).max()) or 1.0
        scaled = polytope.normalised(self._size, self._gain)
        self.polytope: Polytope = replace(scaled, clock=self.view.monitor.clock)
        return continues

    def point(self, y: Vector) -> Vector:
        return self._point_of(self._size * y)

    @property
    def best_value(self) -> float:
        """The value of the stability centre, or minus infinity."""
        return -self.view.centre_value / (self._size * self._gain)


class Interior(Strategy):
    """Simplex rounds come first, to make the master feasible and bounded, and last, to give a
    vertex and the proof. A few in between end easy solves early, and keep the result current."""

    @abstractmethod
    def _inside(self, master: ScaledMaster, search: Search) -> Iterator[Vector]:
        """Yield points until the gap is about closed."""

    def guides(self, search: Search) -> Iterator[Vector | None]:
        yield None
        search.view.inner_point()  # gives the gap another side, where that is easy
        for _ in range(PARAMETERS.breakdowns):
            try:
                points = _quietly(self._inside(ScaledMaster(search.view, search.outer), search))
                for number, point in enumerate(points, start=1):
                    yield point
                    if number & (number - 1) == 0 or number % PARAMETERS.simplex_every == 0:
                        yield None
                return
            except Breakdown:
                yield None
        if search.view.monitor.options.strategy != "auto" and search.view.frame() is not None:
            search.view.monitor.note(
                "The interior-point method broke down, or this master is too large for it, so "
                "plain rounds finished the solve; 'wentges' needs no such method."
            )

    def turns(self, search: Search) -> Iterator[None]:
        return Kelley().turns(search)


def _quietly(points: Iterator[Vector]) -> Iterator[Vector]:
    """Overflow within the method ends as a `Breakdown`, and is no cause for a warning."""
    while True:
        with np.errstate(all="ignore"):
            point = next(points, None)
        if point is None:
            return
        yield point
