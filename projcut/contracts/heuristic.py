"""A user's primal heuristic."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from projcut.contracts.reduction import Family
from projcut.core.arrays import Vector
from projcut.core.errors import FamilyError
from projcut.core.symbols import Listed, describe


class Heuristic(Family):
    """A function that makes good solutions from the master's points. Add it like a family.

    projcut completes each point that the function returns, and checks it against the model and
    every family before it counts. So a bad point costs time, and never a wrong answer. The function
    is called at the root and in every tree, and more often while its points improve the incumbent.

    Parameters
    ----------
    variables
        A list, a dict or a Pyomo indexed variable. With plain arrays, index numbers. Under a
        decomposition they must be variables of the master.
    function
        Takes an array with a value for each variable, in their order. That point may be fractional,
        or one that a family has rejected. It returns a value for each variable, or None if it has
        found nothing. NaN leaves a variable to projcut.

    Examples
    --------
    >>> import projcut
    >>> knapsack = projcut.Problem([5, 4, 3], [[4, 3, 2]], row_upper=6, upper=1, integer=True,
    ...                            maximize=True)
    >>> projcut.solve(knapsack, Heuristic(range(3), np.floor)).objective
    8.0
    """

    def __init__(self, variables: Any, function: Callable[[Vector], Any]) -> None:
        if not callable(function):
            raise FamilyError(
                f"Heuristic got {describe(function)} as its function. Give the variables first, "
                "and then a function that takes their values."
            )
        self.variables, self.function = Listed(variables), function


def read_point(answer: Any, width: int, name: str) -> Vector:
    """Check what a heuristic on `width` variables returned."""
    try:
        point = np.array(answer, dtype=np.float64)
    except (TypeError, ValueError):
        raise FamilyError(
            f"The heuristic {name!r} returned the {type(answer).__name__} {describe(answer)}, "
            f"which is no sequence of plain numbers. Return a list of {width} numbers in the order "
            "of its variables, or None."
        ) from None
    if point.shape != (width,):
        raise FamilyError(
            f"The heuristic {name!r} returned values of shape {point.shape}, but has {width} "
            "variables. Return one flat value for each, with NaN where it has none."
        )
    return point
