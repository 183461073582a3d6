"""The contract of a family of lazy columns."""

from __future__ import annotations

from abc import abstractmethod
from numbers import Real
from typing import Any

import numpy as np

from projcut.contracts.reduction import OracleFamily, name_of
from projcut.core.arrays import Vector
from projcut.core.column import ColumnsLike
from projcut.core.errors import FamilyError
from projcut.core.symbols import Listed, number_in


class ColumnFamily(OracleFamily):
    """Variables that equal a sum of generated columns with nonnegative weights.

    A subclass must define `price`. The cost of a column is one of the variables, so the oracle
    always minimises ``prices @ column``, whatever the sense of the model. If any of the
    variables is integer, so are the weights.

    Parameters
    ----------
    variables
        A list, a dict or a Pyomo indexed variable. With plain arrays, index numbers.
    count
        The least and the greatest total of the weights; None means no limit.

    Attributes
    ----------
    exact
        Set this to False if `price` is a heuristic. No bound is claimed then.

    Examples
    --------
    Cover a demand of 30 with packs of 4 at a cost of 5, or of 10 at a cost of 11:

    >>> import projcut
    >>> class Packs(projcut.ColumnFamily):
    ...     def price(self, prices):
    ...         yield min([[5, 4], [11, 10]], key=lambda pack: prices @ pack)
    >>> problem = projcut.Problem([1, 0], [[0, 1]], row_lower=30)
    >>> report = projcut.solve(problem, Packs([0, 1]))
    >>> report.objective, report.columns()
    (33.0, [Column(values=array([11., 10.]), tag=None, weight=3.0)])
    """

    exact: bool = True
    count: tuple[float | None, float | None] = (0, None)

    def __init__(self, variables: Any, count: tuple[Any, Any] = (0, None)) -> None:
        self.variables, self.count = Listed(variables), count
        read_count(count, name_of(self))

    @abstractmethod
    def price(self, prices: Vector) -> ColumnsLike:
        """Yield or return the column that minimises ``prices @ column``; more may follow.

        Parameters
        ----------
        prices
            One for each of the family's variables, of any sign.
        """

    def price_quickly(self, prices: Vector) -> ColumnsLike:
        """Yield or return cheap columns from a heuristic, which is tried before `price`.

        Parameters
        ----------
        prices
            One for each of the family's variables, of any sign.
        """
        return None

    def price_within(self, prices: Vector, lower: Vector, upper: Vector) -> ColumnsLike:
        """As `price`, among the columns within these bounds; give none if there is none.

        With it, the search can branch on columns, and so prove an integer solution optimal.

        Parameters
        ----------
        prices
            One for each of the family's variables, of any sign.
        lower, upper
            Bounds on a column's values. Most are infinite.
        """
        raise NotImplementedError

    def initial_columns(self) -> ColumnsLike:
        """Return columns to start the master with. None are needed."""
        return None


def defines(family: ColumnFamily, method: str) -> bool:
    """Return whether a family has one of the optional methods."""
    return getattr(getattr(family, method), "__func__", None) is not getattr(ColumnFamily, method)


def read_count(count: Any, name: str) -> tuple[float, float]:
    ends = list(count) if isinstance(count, tuple | list) else [count, count]
    ends = [number_in(end) for end in ends]
    if len(ends) == 2 and all(end is None or isinstance(end, Real) for end in ends):
        least, most = float(ends[0] or 0), np.inf if ends[1] is None else float(ends[1])
        if 0 <= least <= most and least < np.inf:
            return least, most
    raise FamilyError(
        f"{name!r} has the count {count!r}. Give (least, most) with 0 <= least <= most, "
        "where most may be None."
    )
