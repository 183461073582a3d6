"""The problem as the loop sees it: a convex set, known from outside by cuts."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from projcut.arrays import Vector
from projcut.cuts import NO_CUTS, Cuts
from projcut.engine.bracket import Bracket
from projcut.engine.frames import Frame
from projcut.engine.monitor import Monitor
from projcut.engine.supervised import Supervised
from projcut.tolerances import Tolerance


@dataclass(frozen=True)
class Probe:
    """What the oracles said about a point."""

    cuts: Cuts  # those that it violates
    accepted: bool
    complaint: str = ""  # why a point was not accepted, though no cut is violated
    # The worth that any point would have once repaired, if these were the only cuts.
    estimate: Callable[[Vector], float] | None = None


class View(ABC):
    """A master and its oracles, in one space of points whose *worth* is to be minimised.

    For lazy rows the points are the model's own. For lazy columns they are the master's dual
    values, where a column is a cut. A view keeps its bracket up to date, and ends a solve that
    cannot go on by raising `Stop`.

    Attributes
    ----------
    centre
        The point of least worth that seems feasible, if only to a heuristic. Strategies steer
        by it; no result rests on it.
    has_heuristics
        Whether some oracle has one, which suggests that its exact answers are dear.
    has_projections
        Whether the user wrote one for every family.
    effort
        About how many linear programs the dearest oracle solves in one call.
    size
        The rows of a master of columns. The cost of a master of rows is not judged, and is 0.
    """

    def __init__(self, supervised: Supervised, bracket: Bracket, monitor: Monitor) -> None:
        self.supervised = supervised
        self.bracket = bracket
        self.monitor = monitor
        self.centre: Vector | None = None
        self.has_heuristics = self.has_projections = False
        self.effort = 1
        self.size = 0
        self.worth = np.inf
        self._sure: tuple[Vector | None, float] = (None, np.inf)
        self._tolerances = list(monitor.tolerances)

    @property
    def tolerance(self) -> Tolerance:
        return self._tolerances[0]

    def loosen(self) -> bool:
        """Tolerate violations that the master cannot resolve, or else solve it more carefully.

        Return False if there is nothing left to try.
        """
        if len(self._tolerances) == 1:
            return self.sharpen()
        self._tolerances.pop(0)
        return True

    def sharpen(self) -> bool:
        """Have the master verified and refined from now on; False if it is already."""
        if not self.supervised.sharpen():
            return False
        self._tolerances = list(self.monitor.tolerances)
        return True

    def consider(self, point: Vector, worth: float, *, proven: bool) -> None:
        if worth < self.worth:
            self.centre, self.worth = point, worth
        if proven and worth < self._sure[1]:
            self._sure = point, worth

    def forget_if_better_than(self, outer_worth: float) -> None:
        """A centre that beats the outer point has fooled a heuristic."""
        if self.worth < outer_worth:
            self.centre, self.worth = self._sure

    def try_guesses(self) -> None:
        """Check any points that the families' own heuristics make from the outer point."""
        return

    def leftovers(self) -> Cuts:
        """Return, once, cuts that the probed points satisfy but the outer point does not."""
        return NO_CUTS

    @abstractmethod
    def solve(self) -> Vector:
        """Solve the master and return the outer point."""

    @abstractmethod
    def separate(self, point: Vector, *, prove: bool = True) -> Probe:
        """Ask the oracles about a point. Without `prove`, a heuristic's silence is enough."""

    @abstractmethod
    def project(self, inner: Vector, target: Vector) -> tuple[float, Probe]:
        """Return the feasible share of the way to `target`, and the cuts met in finding it."""

    @abstractmethod
    def admissible(self, inner: Vector, point: Vector) -> Vector | None:
        """Return a point near `point` that the oracles may be shown, if need be nearer `inner`."""

    @abstractmethod
    def descent(self) -> Vector | None:
        """Return a direction in which the worth of the centre falls steeply, if one is known."""

    @abstractmethod
    def frame(self) -> Frame | None:
        """Return the master as a polytope, where interior points make sense for it."""

    @abstractmethod
    def inner_point(self) -> Vector | None:
        """Spend some effort on finding an accepted point, far from the boundary if possible."""

    @abstractmethod
    def add(self, cuts: Cuts) -> bool:
        """Give cuts to the master; return whether any was new."""

    @abstractmethod
    def settle(self) -> bool:
        """The oracles accept the outer point. Return whether that solves the problem.

        It does not if the master held an artificial limit, which the view then relaxes.
        """

    @abstractmethod
    def close(self) -> None:
        """The gap has closed before the oracles saw the outer point."""
