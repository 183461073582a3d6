"""Columns, one at a time for users and in batches for the engine."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from projcut.core.arrays import Mask, Objects, Sparse, Vector, objects
from projcut.core.errors import FamilyError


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
    least_price: float = -np.inf  # no column has a lower price; minus infinity if that is not known
    rays: Mask | None = None  # which of them are directions, outside the family's count
    noise: float = 0.0  # by how much `least_price` may fall short because the search ignores ties
    work: float = 0.0  # of the search, where it is counted; see `Account`

    def __len__(self) -> int:
        return len(self.values)

    @property
    def is_ray(self) -> Mask:
        return np.zeros(len(self), dtype=bool) if self.rays is None else self.rays

    @classmethod
    def untagged(cls, table: Vector, least_price: float, rays: Mask | None = None) -> Columns:
        return cls(Sparse.of_dense(table), np.empty(len(table), dtype=object), least_price, rays)

    def listed(self, width: int) -> list[Column]:
        table = self.values.to_matrix(width).toarray()
        return [Column(values, tag) for values, tag in zip(table, self.tags, strict=True)]


def read_columns(answer: Any, width: int, name: str) -> Columns:
    """Check what an oracle on `width` variables returned, and give it as a batch."""
    if isinstance(answer, Columns):
        return answer
    if answer is None:
        return NO_COLUMNS
    # Each column is copied as it comes, since oracles often fill one buffer again and again.
    items = answer if isinstance(answer, Iterable) else [answer]
    listed = [_copied(item, name) for item in items]
    if listed and all(values.ndim == 0 for values, _ in listed):
        listed = [(np.array([values for values, _ in listed]), None)]  # one column, returned bare
    for values, _ in listed:
        if values.shape != (width,):
            raise FamilyError(
                f"{name!r} returned a column of {values.size} values, but has {width} variables. "
                "Give one flat value for each variable, the cost included."
            )
    table = np.array([values for values, _ in listed]).reshape(len(listed), width)
    columns = Columns(Sparse.of_dense(table), objects([tag for _, tag in listed]))
    if not np.abs(columns.values.value).max(initial=0.0) < 1e20:
        raise FamilyError(
            f"{name!r} returned a column with NaN or an infinite number in it. Check its data."
        )
    return columns


def _copied(item: Any, name: str) -> tuple[Vector, Any]:
    values, tag = (item.values, item.tag) if isinstance(item, Column) else (item, None)
    try:
        return np.array(values, dtype=np.float64), tag
    except (TypeError, ValueError) as error:
        raise FamilyError(
            f"{name!r} returned a column that is not a sequence of numbers ({error}). "
            "Yield a list of numbers, or projcut.Column(values, tag=...)."
        ) from error


NO_COLUMNS = Columns(Sparse.empty(0), objects([]))
