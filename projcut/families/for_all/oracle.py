"""Cuts from the solutions of a second model."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from projcut.contracts.hooks import Exhaustive
from projcut.contracts.reduction import Context
from projcut.contracts.separation import ConstraintFamily, Step
from projcut.core.arrays import Matrix, Sparse, Vector, objects
from projcut.core.cut import Cuts
from projcut.core.errors import FamilyError
from projcut.core.standard_form import Program
from projcut.core.tolerances import ROUNDING, TOLERANCES
from projcut.families.for_all.search import Minima, Unbounded, WarmSearch
from projcut.families.ratio import RatioLp
from projcut.numerics.units import Units


class ModelOracle(ConstraintFamily, Exhaustive):
    """A solution u gives the cut ``a @ x <= b``, where ``[*a, b] = forms @ [*u, 1]``.

    A cut's tag is that solution.
    """

    def __init__(self, name: str, forms: Matrix, sign: float, search: Minima) -> None:
        self.name, self._forms, self._sign, self._search = name, forms, sign, search

    def initial_cuts(self) -> Cuts:
        """Push the cut both ways along one skew direction, which meets any ray that it has."""
        skew = np.random.default_rng(0).uniform(0.5, 1.5, self._forms.shape[0])
        found = [self._minima(sign * skew @ self._forms) for sign in (1, -1)]
        return self._cuts([solutions[0] for solutions in found])

    def separate(self, x: Vector) -> Cuts:
        cuts = self._cuts(self._minima(self._slack(x)))
        return cuts.where(cuts.rows.dot(x) > cuts.rhs)

    def _slack(self, x: Vector) -> Vector:
        """Return b - a @ x as a function of the second model's variables."""
        return np.asarray(np.append(-x, 1.0) @ self._forms)

    def _minima(self, function: Vector) -> Sequence[Vector]:
        try:
            solutions = self._search(function[:-1])
        except Unbounded:
            raise FamilyError(
                f"The second model of {self.name!r} is unbounded: a coefficient or the bound can "
                "grow without end. Give its variables bounds."
            ) from None
        if not solutions:
            raise FamilyError(
                f"The second model of {self.name!r} is empty: it has no solution, so the family "
                "would demand nothing. Check its constraints."
            )
        return solutions

    def _cuts(self, solutions: Sequence[Vector]) -> Cuts:
        points = np.array([np.append(u, 1.0) for u in solutions]).T
        table, terms = (self._forms @ points).T, (abs(self._forms) @ np.abs(points)).T
        table[np.abs(table) <= 100 * ROUNDING * terms] = 0.0
        rows, signs = Sparse.of_dense(table[:, :-1]), np.full(len(table), self._sign)
        return Cuts.of(rows, table[:, -1], factor=signs, tags=objects(solutions))


class LinearOracle(ModelOracle):
    """Over a polytope, a projection is one linear program."""

    def __init__(
        self, name: str, forms: Matrix, sign: float, inner: Program, units: Units, context: Context
    ) -> None:
        """The polytope `inner` is in `units`."""
        super().__init__(name, forms, sign, WarmSearch(inner, units, context))
        self._inner, self._units = inner, units.padded(inner.width + 1).variables
        self._ratio, self._clock = RatioLp(inner), context.clock

    def project(self, x: Vector, d: Vector) -> Step:
        rate = np.append(d, 0.0) @ self._forms
        slack = self._slack(x)
        length, solution = self._ratio.least(slack * self._units, rate * self._units, self._clock)
        if solution is None or length >= 1:
            return Step(length)
        if not self._inner.holds(solution, TOLERANCES[0]):
            return Step(0.0)
        return Step(length, self._cuts([self._inner.clipped(solution) * self._units[:-1]]))
