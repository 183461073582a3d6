"""The two kinds of uncertainty in a row's coefficients."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from projcut.families.robust.budget import BudgetOracle
from projcut.families.robust.ellipsoid import EllipsoidOracle
from projcut.families.robust.reading import RobustRows


class GammaRobust(RobustRows):
    """Each row must hold when up to Γ of its coefficients deviate, in the worst way.

    This is the budget of uncertainty of Bertsimas and Sim. A fractional Γ lets one further
    coefficient deviate by that fraction. Right-hand sides are certain.

    Parameters
    ----------
    constraints
        The uncertain rows; None means every inequality. The objective may be among them (with
        plain arrays, as ``"objective"``), and the report then gives its worst case.
    gamma
        Γ: a number, or a function of the constraint.
    deviation
        How far a coefficient can move either way: a share of its size; a function
        ``(constraint, variable, coefficient)`` that gives the absolute amount; or a mapping to
        that amount from variables, or from pairs ``(constraint, variable)``. A coefficient that
        the mapping leaves out is certain.

    Examples
    --------
    >>> import projcut
    >>> problem = projcut.Problem([1, 1], [[1, 1]], row_upper=10, maximize=True)
    >>> projcut.solve(problem, projcut.GammaRobust(gamma=1, deviation=0.5)).objective
    8.0
    """

    _size_name, _oracle = "gamma", BudgetOracle

    def __init__(
        self,
        constraints: Any = None,
        *,
        gamma: float | Callable[[Any], float],
        deviation: float | Callable[[Any, Any, float], float] | Mapping[Any, Any],
    ) -> None:
        self.gamma = gamma
        super().__init__(constraints, deviation)


class EllipsoidalRobust(RobustRows):
    """Each row must hold for the coefficients ``a + deviation * u``, for all u up to a length.

    Parameters
    ----------
    constraints, deviation
        As for `GammaRobust`.
    radius
        The greatest Euclidean length of u: a number, or a function of the constraint.

    Examples
    --------
    >>> import projcut
    >>> problem = projcut.Problem([1, 1], [[1, 1]], row_upper=10, maximize=True)
    >>> family = projcut.EllipsoidalRobust(radius=2**0.5, deviation=0.25)
    >>> round(projcut.solve(problem, family).objective, 4)
    8.0
    """

    _size_name, _oracle = "radius", EllipsoidOracle

    def __init__(
        self,
        constraints: Any = None,
        *,
        radius: float | Callable[[Any], float],
        deviation: float | Callable[[Any, Any, float], float] | Mapping[Any, Any],
    ) -> None:
        self.radius = radius
        super().__init__(constraints, deviation)
