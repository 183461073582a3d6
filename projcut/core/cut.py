"""Cuts in batches, as the engine and the built-in families pass them around."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from projcut.core.arrays import Indices, Mask, Objects, Sparse, Vector, objects
from projcut.core.errors import FamilyError
from projcut.core.powers import row_scales
from projcut.core.tolerances import Tolerance


@dataclass(frozen=True, eq=False)
class Cut:
    """A linear inequality on a family's variables. Make one with `at_most` or `at_least`.

    Attributes
    ----------
    coefficients, indices
        The terms. `indices` are positions in the family's `variables`; None means all of them.
    sense, rhs
        ``"<="`` or ``">="``, and the right-hand side.
    tag
        Whatever the oracle wants to recognise the cut by.
    dual
        In a report: the change of the objective for each unit added to `rhs`, where known.
    variables
        In a report: the model's variable for each coefficient.

    Examples
    --------
    >>> Cut.at_most([1, 2], 4, indices=[0, 3], tag="capacity")
    Cut(1 x[0] + 2 x[3] <= 4, tag='capacity')
    """

    coefficients: Vector
    sense: Literal["<=", ">="]
    rhs: float
    indices: Indices | None = None
    tag: Any = None
    dual: float | None = None
    variables: Sequence[Any] = field(default=())

    @classmethod
    def at_most(
        cls, coefficients: ArrayLike, rhs: float, indices: ArrayLike | None = None, tag: Any = None
    ) -> Cut:
        """Return the cut ``coefficients @ x[indices] <= rhs``.

        Parameters
        ----------
        coefficients, rhs
            The terms, and the right-hand side.
        indices
            The terms' positions in the family's `variables`. None means all of them.
        tag
            Anything by which to recognise the cut in a report.
        """
        return cls._checked(coefficients, "<=", rhs, indices, tag)

    @classmethod
    def at_least(
        cls, coefficients: ArrayLike, rhs: float, indices: ArrayLike | None = None, tag: Any = None
    ) -> Cut:
        """Return the cut ``coefficients @ x[indices] >= rhs``.

        Parameters
        ----------
        coefficients, rhs
            The terms, and the right-hand side.
        indices
            The terms' positions in the family's `variables`. None means all of them.
        tag
            Anything by which to recognise the cut in a report.
        """
        return cls._checked(coefficients, ">=", rhs, indices, tag)

    @classmethod
    def _checked(
        cls, terms: ArrayLike, sense: Literal["<=", ">="], rhs: float, indices: Any, tag: Any
    ) -> Cut:
        try:
            # A copy, as oracles often fill one buffer again and again.
            coefficients, rhs = np.array(terms, dtype=np.float64), float(rhs)
        except (TypeError, ValueError) as error:
            raise FamilyError(f"A cut needs numbers, but: {error}.") from error
        if coefficients.ndim != 1:
            raise FamilyError(
                f"A cut's coefficients have shape {coefficients.shape}. Give a flat sequence."
            )
        if indices is None:
            return cls(coefficients, sense, rhs, None, tag)
        positions = np.asarray(indices if hasattr(indices, "shape") else list(indices))
        if positions.size and positions.dtype.kind not in "iu":
            raise FamilyError(
                "A cut's indices are not whole numbers. Give positions in the family's variables."
            )
        if positions.shape != coefficients.shape:
            raise FamilyError(
                f"A cut has {len(coefficients)} coefficients but {positions.size} indices. "
                "Give one index for each coefficient."
            )
        return cls(coefficients, sense, rhs, positions.astype(np.int64), tag)

    def __repr__(self) -> str:
        indices = np.arange(len(self.coefficients)) if self.indices is None else self.indices
        # In a report the cut knows the model's variables; before, only their positions.
        variables = self.variables if len(self.variables) else indices
        used = np.flatnonzero(self.coefficients)
        first = used if len(used) <= 6 else used[:5]
        terms = [f"{self.coefficients[k]:g} {_name(variables[k])}" for k in first]
        shown = " + ".join(terms if len(used) <= 6 else [*terms, "..."]) or "0"
        tag = "" if self.tag is None else f", tag={self.tag!r}"
        dual = "" if self.dual is None else f", dual={self.dual:g}"
        return f"Cut({shown} {self.sense} {self.rhs:g}{tag}{dual})"


@dataclass(slots=True)
class Cuts:
    """The inequalities ``rows @ x <= rhs``. Iterating gives each as its oracle wrote it.

    A batch is never changed. It is not frozen only because that would slow down every round.
    """

    rows: Sparse
    rhs: Vector
    factor: Vector  # stored = factor * written; negative for a cut written with >=
    tags: Objects
    owner: Indices  # the oracle's number n, or ~n for its rows that users do not see
    parent: Indices  # the model row that shares the right-hand side and so the dual, or -1

    @classmethod
    def of(
        cls,
        rows: Sparse,
        rhs: Vector,
        *,
        factor: Vector | None = None,
        tags: Objects | None = None,
        owner: Indices | None = None,
        parent: Indices | None = None,
    ) -> Cuts:
        nobody = np.zeros(len(rhs), dtype=np.int64) - 1
        factor = np.ones(len(rhs)) if factor is None else factor
        tags = np.empty(len(rhs), dtype=object) if tags is None else tags
        owner, parent = nobody if owner is None else owner, nobody if parent is None else parent
        return cls(rows, rhs, factor, tags, owner, parent)

    @classmethod
    def pack(cls, cuts: Sequence[Cut]) -> Cuts:
        index = [np.arange(len(c.coefficients)) if c.indices is None else c.indices for c in cuts]
        rows = Sparse.of_lists(index, [cut.coefficients for cut in cuts])
        sign = np.array([1.0 if cut.sense == "<=" else -1.0 for cut in cuts])
        rhs = sign * [cut.rhs for cut in cuts]
        return cls.of(rows.scale(sign), rhs, factor=sign, tags=objects([c.tag for c in cuts]))

    @classmethod
    def join(cls, batches: Sequence[Cuts]) -> Cuts:
        batches = [batch for batch in batches if len(batch)]
        if len(batches) <= 1:
            return batches[0] if batches else NO_CUTS
        fields = zip(*((b.rhs, b.factor, b.tags, b.owner, b.parent) for b in batches), strict=True)
        return cls(Sparse.stack([batch.rows for batch in batches]), *map(np.concatenate, fields))

    def __len__(self) -> int:
        return len(self.rhs)

    def __iter__(self) -> Iterator[Cut]:
        for i, factor in enumerate(self.factor):
            entries = slice(self.rows.start[i], self.rows.start[i + 1])
            terms, indices = self.rows.value[entries] / factor, self.rows.index[entries].copy()
            rhs = float(self.rhs[i] / factor) + 0.0
            yield Cut(terms, "<=" if factor > 0 else ">=", rhs, indices, self.tags[i])

    def take(self, which: Indices) -> Cuts:
        rows, rhs, factor = self.rows.take(which), self.rhs[which], self.factor[which]
        return Cuts(rows, rhs, factor, self.tags[which], self.owner[which], self.parent[which])

    def where(self, mask: Mask) -> Cuts:
        which = mask.nonzero()[0]
        return self if len(which) == len(mask) else self.take(which)

    def within(self, width: int) -> Mask:
        """Return which cuts use only the first `width` variables."""
        return self.rows.reduce(np.maximum, self.rows.index) < width

    def scaled(self, integer: Mask | None = None) -> Cuts:
        sizes = np.abs(self.rows.value)
        if len(sizes) and sizes.min() >= 1 and sizes.max() <= 16:  # as in most combinatorial cuts
            return self
        scales = row_scales(self.rows, integer)
        rows, rhs = self.rows.scale(scales), self.rhs * scales
        return Cuts(rows, rhs, self.factor * scales, self.tags, self.owner, self.parent)

    def excess(self, point: Vector, tolerance: Tolerance) -> Vector:
        """Return each violation in units of the tolerance: above 1 is violated, below -1 slack."""
        return tolerance.excess(self.rows, point, self.rhs, None)

    def violated(self, point: Vector, tolerance: Tolerance) -> Cuts:
        if not len(self) or tolerance.is_far_from(self.rows, point, self.rhs):
            return self
        return self.where(self.excess(point, tolerance) > 1)

    def first_hit(self, inner: Vector, direction: Vector) -> float:
        """Return the step from `inner` at which the first cut becomes tight."""
        rate = self.rows.dot(direction)
        room = self.rhs - self.rows.dot(inner)
        return max(0.0, float(np.min(room[rate > 0] / rate[rate > 0], initial=np.inf)))

    def behind(self, point: Vector) -> Vector:
        """Move `point` towards the cuts that it violates, by a few simultaneous projections."""
        rows = self.rows
        squares = np.maximum(rows.reduce(np.add, rows.value**2), 1e-12)
        for _ in range(3):
            violation = np.maximum(rows.dot(point) - self.rhs, 0.0)
            normal = rows.combine(violation / squares, len(point))
            if normal @ normal < 1e-24:
                break
            point = point - normal * (violation @ (violation / squares)) / (normal @ normal)
        return point

    def not_among(self, known: set[int]) -> Mask:
        """Return which cuts have none of the `known` keys."""
        return np.array([key not in known for key in self.keys()], dtype=bool)

    def keys(self) -> list[int]:
        """Return hashes that agree for cuts equal up to scale, term order and rounding."""
        rows = self.rows
        unit = rows.reduce(np.maximum, np.abs(rows.value))
        unit[unit == 0] = 1.0
        terms = _mix(_bits(rows.value / unit[rows.row]) ^ _mix(rows.index.astype(np.uint64)))
        keys: list[int] = (rows.reduce(np.add, terms) + _mix(_bits(self.rhs / unit))).tolist()
        return keys


def _name(variable: Any) -> str:
    if variable is None or isinstance(variable, str):
        return variable or "(auxiliary)"  # a family added it to the master
    return str(getattr(variable, "name", None) or f"x[{variable}]")


def _bits(values: Vector) -> NDArray[np.uint64]:
    # Rounding away 8 of the 52 fraction bits forgives noise far below any tolerance.
    return ((values + 0.0).view(np.uint64) + np.uint64(128)) >> np.uint64(8)


def _mix(bits: NDArray[np.uint64]) -> NDArray[np.uint64]:
    for odd in (0x9E3779B97F4A7C15, 0xD6E8FEB86659FD93):
        bits = (bits + np.uint64(1)) * np.uint64(odd)
        bits ^= bits >> np.uint64(31)
    return bits


NO_CUTS = Cuts.of(Sparse.of_lists([], []), np.empty(0))
