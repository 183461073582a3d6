"""Cuts that bring variables: as users write them, and as the engine passes them around."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from projcut.core.arrays import Vector
from projcut.core.cut import Cuts
from projcut.core.standard_form import Program


@dataclass(frozen=True, eq=False)
class Extension:
    """New variables, and rows over old and new ones. An oracle yields it in place of a cut.

    It says that the new variables can be given values for which the rows hold. They belong to this
    extension alone, and have no cost.

    Parameters
    ----------
    variables
        In Pyomo and PuLP, variables that are not part of the model. With arrays, how many
        nonnegative ones there are, or for each ``(lower, upper)`` or ``(lower, upper, integer)``.
    constraints
        In Pyomo and PuLP, constraints. With arrays, cuts in which the new variables are numbered
        after the family's own.
    tag
        Whatever the oracle wants to recognise it by.

    Examples
    --------
    Require ``|x0| + |x1| <= 1``, with a new variable for each term:

    >>> import projcut
    >>> class Diamond(projcut.ConstraintFamily):
    ...     def separate(self, x):
    ...         if abs(x[0]) + abs(x[1]) > 1 + 1e-9:
    ...             sizes = [
    ...                 projcut.Cut.at_most([sign, -1], 0, indices=[j, 2 + j])
    ...                 for j in (0, 1)
    ...                 for sign in (1, -1)
    ...             ]
    ...             yield Extension(2, [*sizes, projcut.Cut.at_most([0, 0, 1, 1], 1)])
    >>> projcut.solve(projcut.Problem([1, 2], lower=-9), Diamond([0, 1])).values
    array([ 0., -1.])
    """

    variables: Any
    constraints: Any
    tag: Any = field(default=None, kw_only=True)


@dataclass(frozen=True, eq=False)
class ExtendedForm:
    """Rows over a family's variables and new ones, which are numbered after those."""

    new: Program  # the new variables, without rows
    cuts: Cuts
    tag: Any = None
    # An optional form only saves rounds, as its family also has plain cuts for all that it says.
    # It is written in the master's units.
    is_optional: bool = False
    separate: Callable[[Vector], Cuts] | None = None  # further rows, from old and new values

    @classmethod
    def optional(
        cls, count: int, cuts: Cuts, separate: Callable[[Vector], Cuts] | None = None
    ) -> ExtendedForm:
        """Return an optional form with `count` nonnegative variables."""
        return cls(Program.over(np.zeros(count), 0.0, np.inf), cuts, None, True, separate)
