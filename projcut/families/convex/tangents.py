"""What the oracle needs of a batch of convex inequalities, and the root search that they share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from projcut.core.arrays import Indices, Sparse, Vector, objects
from projcut.core.cut import Cuts
from projcut.core.tolerances import NOISE
from projcut.families.convex.parameters import CONVEX


class Label(str):
    """A cut's tag: the name of its constraint, and which inequality of its batch it is of."""

    __slots__ = ("batch", "number")
    batch: object
    number: int

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return str, (str(self),)


class Origins(NamedTuple):
    """For each inequality of a batch."""

    names: Sequence[str]
    parents: Indices  # see `Cuts`
    factors: Vector
    slacks: Indices  # see `Epigraph`


class Tangents(ABC):
    """Inequalities ``h(x) <= 0``. A point is given by its *entries*: a value for each entry of
    `pattern`, so that each inequality can be looked at in a different place."""

    is_supporting = False  # whether a tangent at any point touches the feasible set

    def __init__(self, pattern: Sparse, origins: Origins) -> None:
        self.pattern, self.origins = pattern, origins
        self._labels = objects(list(map(Label, origins.names)))
        for number, label in enumerate(self._labels):
            label.batch, label.number = id(self), number
        self._slack_entries = np.flatnonzero(pattern.index == origins.slacks[pattern.row])

    @abstractmethod
    def tangents(self, entries: Vector) -> tuple[Vector, Vector]:
        """Return the coefficients and right-hand sides of cuts. A cut is violated where its
        inequality is, and by as much, except where the true tangent would be too steep."""

    def hessian(self, entries: Vector, weights: Vector) -> Sparse | None:
        """Return rows D such that ``D.T @ D`` is the weighted sum's Hessian, if it is known."""
        return None

    def cuts(self, tangents: tuple[Vector, Vector], which: Indices) -> Cuts:
        origins, rows = self.origins, self.pattern.with_values(tangents[0]).take(which)
        factor, parent = origins.factors[which], origins.parents[which]
        return Cuts.of(
            rows, tangents[1][which], factor=factor, tags=self._labels[which], parent=parent
        )

    def excess(self, tangents: tuple[Vector, Vector], entries: Vector) -> Vector:
        return np.asarray(self.pattern.reduce(np.add, tangents[0] * entries) - tangents[1])

    def separate(self, x: Vector, inner: Vector | None = None) -> Cuts:
        """With an `inner` point, the cuts are moved towards where the way from it is blocked."""
        entries = x[self.pattern.index]
        tangents = self.tangents(entries)
        violated = np.flatnonzero(self.excess(tangents, entries) > 0)
        if inner is None or not len(violated):
            return self.cuts(tangents, violated)
        deeper = self._newton(inner, x - inner, tangents, CONVEX.supporting_steps)[1]
        is_useful = self.excess(deeper, entries) > 1e-3 * self.excess(tangents, entries)
        coefficients = np.where(is_useful[self.pattern.row], deeper[0], tangents[0])
        return self.cuts((coefficients, np.where(is_useful, deeper[1], tangents[1])), violated)

    def project(self, x: Vector, d: Vector) -> tuple[float, Cuts]:
        """Return the longest step, and each blocking inequality's supporting hyperplane.

        See Kronqvist, Lundell and Westerlund, *The extended supporting hyperplane algorithm for
        convex mixed-integer nonlinear programming*.
        """
        first = self.tangents((x + d)[self.pattern.index])
        steps, tangents = self._newton(x, d, first, CONVEX.root_steps)
        return float(steps.min(initial=1.0)), self.cuts(tangents, np.flatnonzero(steps < 1))

    def settle(self, x: Vector) -> None:
        """Set each slack variable so that its inequality is tight."""
        if len(places := self._slack_entries):
            tangents = self.tangents(entries := x[self.pattern.index])
            excess = self.excess(tangents, entries)[self.pattern.row[places]]
            x[self.pattern.index[places]] -= excess / tangents[0][places]

    def _newton(
        self, x: Vector, d: Vector, tangents: tuple[Vector, Vector], most: int
    ) -> tuple[Vector, tuple[Vector, Vector]]:
        """Shorten each inequality's step to where its cut is met, until that changes nothing."""
        pattern = self.pattern
        start, way, steps = x[pattern.index], d[pattern.index], np.ones(len(pattern))
        for _ in range(most):
            room, rate = -self.excess(tangents, start), pattern.reduce(np.add, tangents[0] * way)
            is_blocked = steps * rate > room
            hits = np.divide(
                np.maximum(room, 0.0), rate, out=0 * steps, where=is_blocked & (rate > 0)
            )
            before, steps = steps, np.where(is_blocked, hits, steps)
            if (before - steps <= NOISE * before).all():
                break
            tangents = self.tangents(start + steps[pattern.row] * way)
        return steps, tangents
