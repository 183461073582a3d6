"""Array types, and sparse rows without the cost of a SciPy matrix.

A round builds, filters and joins several small batches of rows. SciPy's checks on each of
these would take longer than solving a small master.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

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
    np.add.accumulate(lengths, dtype=np.int64, out=starts[1:])
    return starts


def distinct(numbers: Indices) -> Indices:
    """Return sorted numbers of variables or rows, each once; far quicker than `np.unique`."""
    if numbers.max(initial=0) > 1000 + 50 * len(numbers):  # counting takes time for every number
        ordered = np.sort(numbers)
        return ordered[np.diff(ordered, prepend=-1) > 0]
    return np.bincount(numbers).nonzero()[0]


class Sparse:
    """Rows in compressed form: row i holds the entries from `start[i]` to `start[i + 1]`.

    No method changes the arrays, so they are shared freely.
    """

    __slots__ = ("_row", "index", "lengths", "start", "value")

    def __init__(self, start: Indices, index: Indices, value: Vector) -> None:
        self.start = start
        self.index = index
        self.value = value
        self.lengths: Indices = start[1:] - start[:-1]
        self._row: Indices | None = None

    @classmethod
    def of(cls, matrix: Matrix) -> Sparse:
        """Return the rows of a SciPy matrix."""
        rows = matrix.tocsr()
        return cls(rows.indptr.astype(np.int64), rows.indices.astype(np.int64), rows.data)

    @classmethod
    def empty(cls, count: int) -> Sparse:
        return cls(np.zeros(count + 1, dtype=np.int64), NO_INDICES, np.empty(0))

    @classmethod
    def identity(cls, count: int, value: float = 1.0) -> Sparse:
        return cls(np.arange(count + 1), np.arange(count), np.full(count, value))

    @classmethod
    def of_dense(cls, table: NDArray[Any]) -> Sparse:
        row, index = table.nonzero()
        start = row.searchsorted(np.arange(len(table) + 1))
        return cls(start, index, table[row, index].astype(np.float64))

    @classmethod
    def of_lists(cls, index: Sequence[Indices], value: Sequence[Vector]) -> Sparse:
        start = starts_of([len(row) for row in index])
        return cls(start, np.concatenate([NO_INDICES, *index]), np.concatenate([[], *value]))

    @classmethod
    def of_terms(cls, *terms: tuple[Indices, Vector | float]) -> Sparse:
        """Return a row for each position of the variables, with a term from each pair."""
        count = len(terms[0][0])
        index = np.column_stack([variables for variables, _ in terms]).ravel()
        value = np.column_stack([factors * np.ones(count) for _, factors in terms]).ravel()
        return cls(len(terms) * np.arange(count + 1), index, value).keep(value != 0)

    @classmethod
    def stack(cls, parts: Sequence[Sparse]) -> Sparse:
        return cls(
            starts_of(np.concatenate([part.lengths for part in parts])),
            np.concatenate([part.index for part in parts]),
            np.concatenate([part.value for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.start) - 1

    @property
    def row(self) -> Indices:
        """The row of each entry."""
        if self._row is None:
            self._row = np.arange(len(self.lengths)).repeat(self.lengths)
        return self._row

    def reduce(self, operation: np.ufunc, entries: NDArray[Any]) -> NDArray[Any]:
        """Fold one number an entry into one number a row, which is zero for an empty row."""
        if np.count_nonzero(self.lengths) == len(self.lengths):
            return operation.reduceat(entries, self.start[:-1])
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
        return self._locate(rows)[1]

    def take(self, rows: Indices) -> Sparse:
        start, entries = self._locate(rows)
        return Sparse(start, self.index[entries], self.value[entries])

    def _locate(self, rows: Indices) -> tuple[Indices, Indices]:
        lengths = self.lengths[rows]
        start = starts_of(lengths)
        return start, (self.start[rows] - start[:-1]).repeat(lengths) + np.arange(start[-1])

    def keep(self, entries: Mask) -> Sparse:
        """Return the same rows with only some of their entries."""
        kept = entries.nonzero()[0]
        if len(kept) == len(entries):
            return self
        return Sparse(kept.searchsorted(self.start), self.index[kept], self.value[kept])

    def extended(self, rows: Indices, index: Indices, value: Vector) -> Sparse:
        """Append one entry to each of `rows`, which must be in order and may repeat."""
        start = self.start + rows.searchsorted(np.arange(len(self.start)))
        new = self.start[rows + 1] + np.arange(len(rows))
        old = np.ones(start[-1], dtype=bool)
        old[new] = False
        extended = Sparse(start, np.empty(len(old), dtype=np.int64), np.empty(len(old)))
        extended.index[old], extended.index[new] = self.index, index
        extended.value[old], extended.value[new] = self.value, value
        return extended

    def times(self, other: Sparse) -> Sparse:
        """Return the product with another matrix. An index may repeat in a row; see `merged`."""
        start, entries = other._locate(self.index)
        factors = self.value.repeat(other.lengths[self.index])
        return Sparse(start[self.start], other.index[entries], other.value[entries] * factors)

    def merged(self, width: int) -> Sparse:
        """Add up the entries of any index that appears twice in a row."""
        places = self.row * width + self.index
        if (places[1:] > places[:-1]).all():
            return self
        order = places.argsort(kind="stable")
        places, is_first = places[order], np.ones(len(order), dtype=bool)
        np.not_equal(places[1:], places[:-1], out=is_first[1:])
        first = is_first.nonzero()[0]
        values = np.add.reduceat(self.value[order], first)
        return Sparse(first.searchsorted(self.start), self.index[order[first]], values)

    def transposed(self, width: int) -> Sparse:
        order = self.index.argsort(kind="stable")
        start = starts_of(np.bincount(self.index, minlength=width))
        return Sparse(start, self.row[order], self.value[order])

    def shifted(self, by: int) -> Sparse:
        return Sparse(self.start, self.index + by, self.value)

    def with_values(self, value: Vector) -> Sparse:
        return Sparse(self.start, self.index, value)

    def renumber(self, numbers: Indices) -> Sparse:
        return Sparse(self.start, numbers[self.index], self.value)

    def scale(self, factors: Vector) -> Sparse:
        return Sparse(self.start, self.index, self.value * factors[self.row])

    def scale_columns(self, factors: Vector) -> Sparse:
        return Sparse(self.start, self.index, self.value * factors[self.index])

    def to_matrix(self, width: int) -> Matrix:
        from scipy.sparse import csr_array  # slow to import, which the plugins put off

        return csr_array((self.value, self.index, self.start), (len(self), width), copy=True)


def terms_of(rows: Sparse, items: Sequence[Any]) -> Iterator[list[tuple[Any, float]]]:
    """Yield each row as pairs of an item and its coefficient."""
    start, value = rows.start.tolist(), rows.value.tolist()
    chosen = [items[j] for j in rows.index.tolist()]
    for first, last in pairwise(start):
        yield list(zip(chosen[first:last], value[first:last], strict=True))
