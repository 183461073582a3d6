"""Stands between the engine and a solver's tree, which works on a scaled program."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from projcut.backends.verified.scaled_relaxation import MILP, ScaledRelaxation
from projcut.contracts.backend import Lazy
from projcut.core.arrays import Vector
from projcut.core.cut import NO_CUTS, Cuts
from projcut.core.tolerances import SOLVERS


class Restart(BaseException):
    """A cut does not fit the tree's units, so the tree has to be built anew."""


class LazyAdapter:
    """A point that is no solution, but that no cut can remove, stays in the tree. There it can
    only weaken the bound.

    Attributes
    ----------
    kept
        The cheapest point that the solver was allowed to keep. No other can be why a gap remains.
    cuts
        All cuts that the engine has given.
    """

    def __init__(
        self,
        lazy: Lazy,
        scaled: ScaledRelaxation,
        known: set[int],
        progress: Callable[[float], float],
    ) -> None:
        self.kept: Vector | None = None
        self.cuts: list[Cuts] = []
        self._lazy, self._scaled, self._known, self._progress = lazy, scaled, known, progress
        self._units, self.variables = scaled.units, lazy.variables
        self._waiting: list[Cuts] = []
        self._last, self._repeats = b"", 0

    def accepts(self, point: Vector) -> bool:
        if accepted := self._lazy.accepts(self._scaled.restored(point)):
            self._keep(point)
        return accepted

    def enforce(self, point: Vector) -> Cuts:
        self.cuts.append(given := self._lazy.enforce(self._scaled.restored(point)))
        cuts, weakened = self._scaled.cuts(given)
        self._waiting.append(cuts.where(np.isfinite(cuts.rhs)))
        self._repeats = self._repeats + 1 if point.tobytes() == self._last else 0
        self._last = point.tobytes()
        if len(cuts.violated(point, SOLVERS)) and self._repeats < MILP.repeats:
            cuts, self._waiting = Cuts.join(self._waiting), []
            return cuts
        if not self.accepts(point):
            if not self._known.issuperset(given.where(weakened).keys()):
                raise Restart
            self._keep(point)
        return NO_CUTS

    def _keep(self, point: Vector) -> None:
        cost = self._scaled.program.cost
        if self.kept is None or cost @ point < cost @ self.kept:
            self.kept = point

    def wants(self, node: int, depth: int) -> bool:
        return self._lazy.wants(node, depth)

    def tighten(self, point: Vector) -> Cuts:
        self.cuts.append(given := self._lazy.tighten(self._scaled.restored(point)))
        cuts, _ = self._scaled.cuts(given)
        return cuts.where(np.isfinite(cuts.rhs))

    def capped(self, bound: float) -> float:
        """A solver may drop the node of `kept` at a second look, though nothing rules it out."""
        return bound if self.kept is None else min(bound, self._scaled.program.value(self.kept))

    def progress(self, bound: float) -> float:
        return self._progress(self.capped(bound) / self._units.objective) * self._units.objective

    def news(self) -> Vector | None:
        point = self._lazy.news()
        return None if point is None else point / self._units.variables[: len(point)]
