"""The master as a cutting-plane model, on which proximal steps are cheap."""

from __future__ import annotations

from dataclasses import replace
from math import inf

import numpy as np

from projcut.contracts.search_space import Frame
from projcut.core.arrays import Indices, Sparse, Vector
from projcut.core.cut import NO_CUTS, Cuts
from projcut.core.standard_form import Program
from projcut.strategies.parameters import PARAMETERS


class Bundle:
    """The function ``slope @ y + sum of max(m * (row @ y - rhs) for lower <= m <= upper)``.

    A cut is a row whose multiplier m may be any nonnegative number. For a master of rows, so is
    each side of its own constraints. For a master of columns, the multipliers are the master's
    variables and the activities of its rows. Rows and points are in the loop's space.
    """

    def __init__(self, frame: Frame, size: int) -> None:
        terms = _dual_terms if frame.is_dual else _primal_terms
        rows, self._rhs, self._lower, self._upper = terms(frame.program)
        self.coordinates, self._own, self._cost = frame.coordinates, len(rows), frame.program.cost
        self._rows = rows.renumber(frame.coordinates)
        self._squares, self._multipliers = _squares(rows), np.clip(0.0, self._lower, self._upper)
        self._gradient = self._rows.combine(self._multipliers, size)
        if not frame.is_dual:
            self._gradient[frame.coordinates] += frame.program.cost
        self.steepness = float(np.linalg.norm(self._gradient))  # before any cut holds a point
        self._is_free = np.isin(np.arange(size), frame.coordinates)
        self.cuts, self.work = NO_CUTS, 0.0
        self._keys = np.empty(0, dtype=np.uint64)
        self._is_held = np.empty(0, dtype=bool)  # by the master
        self._known: set[int] = set()

    def fits(self, frame: Frame) -> bool:
        """A master of columns gains rows, and changes the costs of its artificial variables."""
        has_same_rows = len(frame.coordinates) == len(self.coordinates)
        return has_same_rows and np.array_equal(frame.program.cost, self._cost)

    def add(self, cuts: Cuts, *, are_held: bool = False) -> int:
        """Return how many of the cuts are new."""
        free = replace(cuts, rows=cuts.rows.keep(self._is_free[cuts.rows.index]))
        keys = free.keys() if len(free) else []
        places = {key: k for k, key in enumerate(keys) if key not in self._known}
        new, zeros = np.array(list(places.values()), dtype=np.int64), np.zeros(len(places))
        self._known.update(places)
        self._keys = np.append(self._keys, np.array(list(places), dtype=np.uint64))
        self._is_held = np.append(self._is_held, np.full(len(new), are_held))
        self.cuts, rows = Cuts.join([self.cuts, cuts.take(new)]), free.rows.take(new)
        self._rows, self._rhs = (
            Sparse.stack([self._rows, rows]),
            np.append(self._rhs, cuts.rhs[new]),
        )
        self._lower, self._upper = (
            np.append(self._lower, zeros),
            np.append(self._upper, zeros + inf),
        )
        self._squares = np.append(self._squares, _squares(rows))
        self._multipliers = np.append(self._multipliers, zeros)
        return len(new)

    def step(self, centre: Vector, length: float) -> Vector:
        """Return roughly the minimiser of the function plus ``|y - centre|**2 / (2 * length)``."""
        from projcut.strategies.slides.kernels import ascend

        rows, point = self._rows, centre - length * self._gradient
        terms = ascend(
            *(rows.start, rows.index, rows.value, self._rhs, self._lower, self._upper),
            *(self._squares, self._multipliers, point, length),
            *(PARAMETERS.passes, PARAMETERS.sweeps, np.empty(len(rows), dtype=np.int64)),
        )
        self._gradient = (centre - point) / length
        self.work += PARAMETERS.step_work + PARAMETERS.term_work * terms
        if len(self.cuts) > PARAMETERS.bundle_cuts * len(self.coordinates):
            self._keep(self._nearest(point, PARAMETERS.bundle_cuts / 2))
        return point

    def useful_cuts(self, point: Vector) -> Cuts:
        """Return the cuts that hold the last step's `point`, and the nearest others."""
        nearest = self._nearest(point, PARAMETERS.kept_cuts)
        return self.cuts.take(nearest[~self._is_held[nearest]])

    def _nearest(self, point: Vector, share: float) -> Indices:
        is_active = self._multipliers[self._own :] > 0
        slacks = np.where(is_active, -inf, self.cuts.rhs - self.cuts.rows.dot(point))
        count = max(int(share * len(self.coordinates)), np.count_nonzero(is_active))
        return np.sort(np.argsort(slacks, kind="stable")[:count])

    def _keep(self, which: Indices) -> None:
        self.cuts, self._is_held = self.cuts.take(which), self._is_held[which]
        self._keys, rows = self._keys[which], np.append(np.arange(self._own), self._own + which)
        self._known, self._rows = set(self._keys.tolist()), self._rows.take(rows)
        self._rhs, self._lower, self._upper, self._squares, self._multipliers = (
            x[rows] for x in (self._rhs, self._lower, self._upper, self._squares, self._multipliers)
        )


def _squares(rows: Sparse) -> Vector:
    return np.asarray(np.maximum(rows.reduce(np.add, rows.value**2), 1e-12))


def _primal_terms(program: Program) -> tuple[Sparse, Vector, Vector, Vector]:
    every = program.with_rows(Sparse.identity(program.width), program.lower, program.upper)
    above, below = (np.flatnonzero(np.isfinite(x)) for x in (every.row_upper, every.row_lower))
    counts = len(above), len(below)
    rhs = np.concatenate([every.row_upper[above], every.row_lower[below]])
    ends = np.repeat([0.0, -np.inf], counts), np.repeat([np.inf, 0.0], counts)
    return every.rows.take(np.concatenate([above, below])), rhs, *ends


def _dual_terms(program: Program) -> tuple[Sparse, Vector, Vector, Vector]:
    columns = program.rows.transposed(program.width)
    return (
        Sparse.stack([columns, Sparse.identity(program.height, -1.0)]),
        np.pad(program.cost, (0, program.height)),
        np.concatenate([program.lower, program.row_lower]),
        np.concatenate([program.upper, program.row_upper]),
    )
