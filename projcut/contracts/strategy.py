"""The contract of a strategy, and what it may do in a round."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from projcut.contracts.search_space import Probe, SearchSpace
from projcut.core.arrays import Vector
from projcut.core.cut import Cuts
from projcut.core.tolerances import SOLVERS


class Strategy(ABC):
    """Holds parameters only, so one object can serve many solves."""

    name: ClassVar[str] = ""

    @abstractmethod
    def turns(self, search: Search) -> Iterator[None]:
        """Probe some points, then yield, once a round and without end.

        If a turn leaves the outer point standing, the loop separates that point itself.
        """

    def guides(self, search: Search) -> Iterator[Vector | None]:
        """Yield a point to separate in place of a round's master solve, or None to have one."""
        return iter(())


class Search:
    """Gathers cuts for the loop. A strategy only chooses points, so it cannot spoil a result."""

    def __init__(self, view: SearchSpace) -> None:
        self.view = view
        self.added = False  # whether the last guide's cuts were new to the master
        self.begin(np.empty(0))

    def begin(self, outer: Vector) -> None:
        self.outer = outer
        self.verdict: Probe | None = None  # on the outer point itself, once it is known
        self.cut_off = False  # whether a cut of this round removes the outer point
        self._found: list[Cuts] = []

    @property
    def cuts(self) -> Cuts:
        return Cuts.join(self._found)

    @property
    def done(self) -> bool:
        """Whether the round has what it needs."""
        return self.cut_off or self.verdict is not None

    def separate(self, point: Vector, *, prove: bool = True) -> Probe:
        probe = self.view.separate(point, prove=prove or point is self.outer)
        if point is self.outer:
            self.verdict = probe
            self.cut_off |= len(probe.cuts) > 0 or probe.extended
        self.keep(probe.cuts)
        return probe

    def project(
        self, inner: Vector, target: Vector, guess: float = 1.0, *, prove: bool = True
    ) -> float:
        """Return the feasible share of the way from `inner` to `target`; see `SearchSpace`."""
        length, probe = self.view.project(inner, target, guess, prove=prove)
        if probe.accepted and target is self.outer:
            self.verdict = probe
        self.keep(probe.cuts)
        return length

    def keep(self, cuts: Cuts) -> None:
        """Add cuts to those of the round. One that the master might not notice does not spare the
        outer point its own separation."""
        if len(cuts := Cuts.join([cuts, self.view.leftovers()])):
            self._found.append(cuts)
            self.cut_off = self.cut_off or cuts.excess(self.outer, SOLVERS).max() > 1
