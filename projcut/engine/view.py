"""A master and its oracles, as the loop sees them."""

from __future__ import annotations

from abc import abstractmethod

from projcut.contracts.search_space import SearchSpace, Traits
from projcut.core.arrays import Vector
from projcut.core.bracket import Bracket
from projcut.core.cut import Cuts
from projcut.runtime.monitor import Monitor
from projcut.solvers import Model


class View(SearchSpace):
    """Keeps its bracket up to date, and ends a solve that cannot go on by raising `Stop`."""

    def __init__(self, model: Model, traits: Traits, bracket: Bracket, monitor: Monitor) -> None:
        super().__init__(traits, bracket, monitor)
        self._model = model
        self._first_tolerances = tuple(self._tolerances)
        self._sure: Vector | None = None

    @abstractmethod
    def solve(self) -> Vector:
        """Solve the master and return the outer point."""

    @abstractmethod
    def add(self, cuts: Cuts) -> bool:
        """Give cuts to the master; return whether any was new."""

    @abstractmethod
    def settle(self) -> bool:
        """The oracles accept the outer point. Return whether that solves the problem.

        It does not if the master held an artificial limit, which the view then relaxes.
        """

    def close(self) -> None:
        """The gap has closed before the oracles saw the outer point."""
        return

    def loosen(self) -> bool:
        """Tolerate violations that the master cannot resolve, or else escalate its solves.

        Return False if there is nothing left to try.
        """
        if len(self._tolerances) == 1:
            return self.escalate()
        self._tolerances.pop(0)
        return True

    def escalate(self) -> bool:
        """Have the master verified and refined from now on; False if it is already."""
        if not self._model.escalate():
            return False
        self._tolerances = list(self._first_tolerances)
        return True

    def consider(self, point: Vector, value: float, *, proven: bool) -> None:
        if value < self.centre_value:
            self.centre, self.centre_value = point, value
        if proven and value < self.proven_value:
            self._sure, self.proven_value = point, value

    def forget_if_better_than(self, outer_value: float) -> None:
        """A centre that beats the outer point has fooled a heuristic."""
        if self.centre_value < outer_value:
            self.centre, self.centre_value = self._sure, self.proven_value
