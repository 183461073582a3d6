"""The problem as the loop sees it: a convex set, known from outside by cuts."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

from projcut.arrays import Vector
from projcut.cuts import Cuts
from projcut.engine.bracket import Bracket
from projcut.engine.monitor import Monitor
from projcut.numerics import TOLERANCES, Tolerance


@dataclass(frozen=True)
class Probe:
    """What the oracles said about a point."""

    cuts: Cuts  # those that it violates
    accepted: bool
    complaint: str = ""  # why a point was not accepted, though no cut is violated


class View(ABC):
    """A master and its oracles, in one space of points.

    For lazy rows the points are the model's own. For lazy columns they are the master's dual
    values, where a column is a cut. A view keeps its bracket up to date, and ends a solve that
    cannot go on by raising `Stop`.
    """

    def __init__(self, bracket: Bracket, monitor: Monitor) -> None:
        self.bracket = bracket
        self.monitor = monitor
        self.best: Vector | None = None  # the best point that the oracles accept
        self._precision = 0

    @property
    def tolerance(self) -> Tolerance:
        return TOLERANCES[self._precision]

    def loosen(self) -> bool:
        """Tolerate violations that the master cannot resolve; False if that would be wrong."""
        if self._precision + 1 == len(TOLERANCES):
            return False
        self._precision += 1
        return True

    @abstractmethod
    def solve(self) -> Vector:
        """Solve the master and return the outer point."""

    @abstractmethod
    def separate(self, point: Vector) -> Probe:
        """Ask the oracles about a point that satisfies the master."""

    @abstractmethod
    def project(self, inner: Vector, outer: Vector) -> tuple[float, Probe]:
        """Return the feasible share of the way to `outer`, and the cuts met in finding it."""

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
