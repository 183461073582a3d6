"""The contract of a family of lazy columns."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from projcut.arrays import Mask, Objects, Sparse, Vector, objects
from projcut.errors import FamilyError
from projcut.family import OracleFamily
from projcut.program import Program
from projcut.symbols import number_in


@dataclass(frozen=True, eq=False)
class Column:
    """One value for each of a family's variables.

    Attributes
    ----------
    values
        What one unit of the column adds to the variables, its cost included.
    tag
        Whatever the oracle wants to recognise the column by, such as a route.
    weight
        In a report: how many units the solution uses.
    """

    values: Any
    tag: Any = None
    weight: float | None = field(default=None, kw_only=True)


ColumnsLike = Column | ArrayLike | Iterable[Column | ArrayLike] | None


@dataclass(frozen=True)
class Columns:
    """A batch of columns, one a row, as the engine and the built-in families pass them."""

    values: Sparse
    tags: Objects
    floor: float = -np.inf  # no column has a lower price; minus infinity if that is not known
    rays: Mask | None = None  # which of them are directions, outside the family's count
    noise: float = 0.0  # by how much `floor` may fall short because the search ignores ties

    def __len__(self) -> int:
        return len(self.values)

    def listed(self, width: int) -> list[Column]:
        table = self.values.to_matrix(width).toarray()
        return [Column(values, tag) for values, tag in zip(table, self.tags, strict=True)]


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

    # False where any mixture of columns is valid once the integer variables are whole.
    _whole_weights: ClassVar[bool] = True
    # Prices several families that share this object, exactly and in one call.
    _together: Callable[[Sequence[Any], Sequence[Vector]], list[Columns]] | None = None

    def __init__(self, variables: Any, count: tuple[Any, Any] = (0, None)) -> None:
        super().__init__(variables)
        self.count = count
        read_count(count, self._name)

    @abstractmethod
    def price(self, prices: Vector) -> ColumnsLike:
        """Yield or return the column that minimises ``prices @ column``; more may follow."""

    def price_quickly(self, prices: Vector) -> ColumnsLike:
        """Yield or return cheap columns from a heuristic, which is tried before `price`."""
        return None

    def initial_columns(self) -> ColumnsLike:
        """Return columns to start the master with. None are needed."""
        return None

    def _price(self, prices: Vector, threshold: float) -> Columns:
        """Price exactly. Only columns below `threshold` matter, which lets a search prune."""
        columns = read_columns(self.price(prices.copy()), len(prices), self._name)
        if not self.exact or not len(columns):
            return columns
        return Columns(columns.values, columns.tags, float(columns.values.dot(prices).min()))

    def _price_quickly(self, prices: Vector, threshold: float) -> Columns:
        return read_columns(self.price_quickly(prices.copy()), len(prices), self._name)

    def _has_heuristic(self) -> bool:
        return getattr(self.price_quickly, "__func__", None) is not ColumnFamily.price_quickly

    def _outline(self) -> Program | None:
        """Return rows and bounds that every allowed sum of columns satisfies, if any are known."""
        return None

    def _always_whole(self) -> Mask | None:
        """Return which variables have whole values in every column, if that is known."""
        return None

    def _cap(self, caps: Vector | None) -> Mask | None:
        """From now on give only columns up to `caps`, or all again; return which caps it keeps.

        A family may keep a cap only if a column stays one when that value shrinks.
        """
        return None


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


def read_columns(answer: Any, width: int, name: str) -> Columns:
    """Check what an oracle on `width` variables returned, and give it as a batch."""
    if isinstance(answer, Columns):
        return answer
    if answer is None:
        return NO_COLUMNS
    # Each column is copied as it comes, since oracles often fill one buffer again and again.
    listed = [
        _copied(item, name) for item in (answer if isinstance(answer, Iterable) else [answer])
    ]
    if listed and all(values.ndim == 0 for values, _ in listed):
        listed = [(np.array([values for values, _ in listed]), None)]  # one column, returned bare
    for values, _ in listed:
        if values.shape != (width,):
            raise FamilyError(
                f"{name!r} returned a column of {values.size} values, but has {width} variables. "
                "Give one flat value for each variable, the cost included."
            )
        if not np.all(np.abs(values) < 1e20):
            raise FamilyError(
                f"{name!r} returned a column with NaN or an infinite number in it. Check its data."
            )
    return _pack(listed, width)


def _copied(item: Any, name: str) -> tuple[Vector, Any]:
    values, tag = (item.values, item.tag) if isinstance(item, Column) else (item, None)
    try:
        return np.array(values, dtype=np.float64), tag
    except (TypeError, ValueError) as error:
        raise FamilyError(
            f"{name!r} returned a column that is not a sequence of numbers ({error}). "
            "Yield a list of numbers, or projcut.Column(values, tag=...)."
        ) from error


def _pack(listed: Sequence[tuple[Vector, Any]], width: int) -> Columns:
    table = np.array([values for values, _ in listed]).reshape(len(listed), width)
    return Columns(Sparse.of_dense(table), objects([tag for _, tag in listed]))


NO_COLUMNS = _pack([], 0)
