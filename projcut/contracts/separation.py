"""The contract of a family of lazy constraints."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from projcut.contracts.answers import read_cuts
from projcut.contracts.reduction import OracleFamily, name_of
from projcut.core.arrays import Vector
from projcut.core.cut import Cut, Cuts
from projcut.core.extension import Extension
from projcut.core.symbols import Listed
from projcut.core.tolerances import TOLERANCES
from projcut.numerics.newton import newton_steps

CutsLike = Cut | Extension | Iterable[Cut | Extension] | None


class Step(NamedTuple):
    """The result of a projection.

    Attributes
    ----------
    length
        The largest t for which ``x + t * d`` is feasible. 1 or more means that ``x + d`` is.
    cuts
        A cut that is tight at that point and blocks the way, and any other valid ones.
    """

    length: float
    cuts: CutsLike = ()


class ConstraintFamily(OracleFamily):
    """Linear constraints that are too many to list, known through an oracle.

    A subclass must define `separate`; the rest is optional. Every method works on arrays in
    the order of `variables`. A cut must hold for all points that the family accepts. An
    `Extension` may stand in for any cut.

    Parameters
    ----------
    variables
        A list, a dict or a Pyomo indexed variable. With plain arrays, index numbers.

    Attributes
    ----------
    variables
        The same, as a flat list. Each solve reads the collection again.
    integer_only
        If True, `separate` only ever sees points that satisfy integrality.

    Examples
    --------
    >>> import projcut
    >>> class Ball(projcut.ConstraintFamily):
    ...     def separate(self, x):
    ...         if (radius := np.linalg.norm(x)) > 1:
    ...             yield projcut.Cut.at_most(x / radius, 1)
    >>> report = projcut.solve(projcut.Problem([3, 4], maximize=True), [Ball([0, 1])])
    >>> round(report.objective, 4)
    5.0
    """

    integer_only: bool = False

    def __init__(self, variables: Any) -> None:
        self.variables = Listed(variables)

    @abstractmethod
    def separate(self, x: Vector) -> CutsLike:
        """Yield or return cuts that `x` violates; none if, and only if, `x` is feasible.

        Parameters
        ----------
        x
            The values of the family's variables, in their order.
        """

    def project(self, x: Vector, d: Vector) -> Step:
        """Return how far the feasible point `x` can move along `d`, and the cuts in the way.

        Steps beyond 1 need not be told apart. The default takes Newton steps on `separate`.

        Parameters
        ----------
        x
            A feasible point, on the family's variables.
        d
            The way from there to the master's optimum.
        """

        def violated(point: Vector) -> Cuts:
            cuts = read_cuts(self.separate(point), len(x), name_of(self))
            return cuts.scaled().violated(point, TOLERANCES[0])

        length, cuts, _ = newton_steps(violated, np.asarray(x, float), np.asarray(d, float))
        return Step(length, list(cuts))

    def interior_point(self) -> ArrayLike | None:
        """Return a point well inside the family's constraints, if one is known."""
        return None

    def initial_cuts(self) -> CutsLike:
        """Return cuts to start the master with."""
        return None


def has_projection(family: ConstraintFamily) -> bool:
    """Tell whether the family projects by itself, rather than by Newton steps."""
    return getattr(family.project, "__func__", None) is not ConstraintFamily.project
