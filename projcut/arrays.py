"""Array types, and sparse rows without the cost of a SciPy matrix.

A round builds, filters and joins several small batches of rows. SciPy's checks on each of
these would take longer than solving a small master.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

Vector = NDArray[np.floating[Any]]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]
Objects = NDArray[np.object_]
Matrix = Any  # a scipy.sparse array

NO_INDICES: Indices = np.empty(0, dtype=np.int64)


def objects(items: Sequence[object]) -> Objects:
    """Return `items` as a flat array, even if they are sequences themselves."""
    return np.fromiter(items, dtype=object, count=len(items))


def starts_of(lengths: Sequence[int] | Indices) -> Indices:
    """Return where each of some consecutive runs starts, and where the last one ends."""
    starts = np.zeros(len(lengths) + 1, dtype=np.int64)
    np.cumsum(lengths, out=starts[1:])
    return starts


@dataclass(frozen=True)
class Sparse:
    """Rows in compressed form: row i holds the entries from `start[i]` to `start[i + 1]`."""

    start: Indices
    index: Indices
    value: Vector

    @classmethod
    def of(cls, matrix: Matrix) -> Sparse:
        """Return the rows of a SciPy matrix."""
        rows = matrix.tocsr()
        return cls(rows.indptr.astype(np.int64), rows.indices.astype(np.int64), rows.data)

    @classmethod
    def of_dense(cls, table: NDArray[Any]) -> Sparse:
        row, index = np.nonzero(table)
        start = starts_of(np.bincount(row, minlength=len(table)))
        return cls(start, index, table[row, index].astype(np.float64))

    @classmethod
    def of_lists(cls, index: Sequence[Indices], value: Sequence[Vector]) -> Sparse:
        start = starts_of([len(row) for row in index])
        return cls(start, np.concatenate([NO_INDICES, *index]), np.concatenate([[], *value]))

    @classmethod
    def stack(cls, parts: Sequence[Sparse]) -> Sparse:
        return cls(
            starts_of(np.concatenate([part.lengths for part in parts])),
            np.concatenate([part.index for part in parts]),
            np.concatenate([part.value for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.start) - 1

    @cached_property
    def lengths(self) -> Indices:
        return self.start[1:] - self.start[:-1]

    @cached_property
    def row(self) -> Indices:
        """The row of each entry."""
        return np.repeat(np.arange(len(self)), self.lengths)

    def reduce(self, operation: np.ufunc, entries: NDArray[Any]) -> NDArray[Any]:
        """Fold one number an entry into one number a row, which is zero for an empty row."""
        filled = self.lengths > 0
        result = np.zeros(len(self), dtype=entries.dtype)
        result[filled] = operation.reduceat(entries, self.start[:-1][filled])
        return result

    def dot(self, point: Vector) -> Vector:
        return self.reduce(np.add, self.value * point[self.index])

    def combine(self, weights: Vector, width: int) -> Vector:
        """Return the weighted sum of the rows as a dense vector."""
        total = np.bincount(self.index, self.value * weights[self.row], minlength=width)
        return total.astype(np.float64)

    def entries(self, rows: Indices) -> Indices:
        """Return the positions of the entries of `rows`, in that order."""
        lengths = self.lengths[rows]
        start = starts_of(lengths)
        return np.repeat(self.start[rows] - start[:-1], lengths) + np.arange(start[-1])

    def take(self, rows: Indices) -> Sparse:
        entries = self.entries(rows)
        return Sparse(starts_of(self.lengths[rows]), self.index[entries], self.value[entries])

    def keep(self, entries: Mask) -> Sparse:
        """Return the same rows with only some of their entries."""
        if entries.all():
            return self
        start = starts_of(np.bincount(self.row[entries], minlength=len(self)))
        return Sparse(start, self.index[entries], self.value[entries])

    def extended(self, rows: Indices, index: Indices, value: Vector) -> Sparse:
        """Append one entry to each of `rows`, which must be in order and may repeat."""
        ends = self.start[rows + 1]
        start = starts_of(self.lengths + np.bincount(rows, minlength=len(self)))
        return Sparse(start, np.insert(self.index, ends, index), np.insert(self.value, ends, value))

    def times(self, other: Sparse, width: int) -> Sparse:
        """Return the product with a matrix of `width` columns, with sorted entries."""
        terms = other.take(self.index)
        places = self.row[terms.row] * width + terms.index
        order = np.argsort(places, kind="stable")
        places, values = places[order], (terms.value * self.value[terms.row])[order]
        first = np.flatnonzero(np.diff(places, prepend=-1))
        if len(first) < len(places):
            places, values = places[first], np.add.reduceat(values, first)
        start = np.searchsorted(places, width * np.arange(len(self) + 1))
        return Sparse(start, places % width, values).keep(values != 0)

    def renumber(self, numbers: Indices) -> Sparse:
        return Sparse(self.start, numbers[self.index], self.value)

    def scale(self, factors: Vector) -> Sparse:
        return Sparse(self.start, self.index, self.value * factors[self.row])

    def to_matrix(self, width: int) -> Matrix:
        return csr_array((self.value, self.index, self.start), (len(self), width), copy=True)
