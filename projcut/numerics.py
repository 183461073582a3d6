"""Scaling and tolerances, shared so that the master and the oracles agree on what holds."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from projcut.arrays import Sparse, Vector

MASTER_TOLERANCE = 1e-8
INTEGER_TOLERANCE = 1e-5  # the loosest among the solvers' defaults


class Tolerance(NamedTuple):
    """How far a scaled row may be violated: a constant, plus a share of its terms' size."""

    absolute: float
    relative: float

    def measure(self, rows: Sparse, point: Vector) -> tuple[Vector, Vector]:
        """Return each row's activity at `point`, and the violation that it is allowed."""
        terms = rows.value * point[rows.index]
        size = rows.reduce(np.add, np.abs(terms))
        return rows.reduce(np.add, terms), self.absolute + self.relative * size


# A solve starts with the first, and moves on only when the master cannot resolve a violation
# that small. The first exceeds MASTER_TOLERANCE, or the same cut would come back for ever.
# The last admits solvers that write eight digits to a file.
TOLERANCES = (Tolerance(5e-8, 1e-11), Tolerance(3e-7, 1e-9), Tolerance(2e-6, 1e-7))
LOOSEST = TOLERANCES[-1]


def row_scales(rows: Sparse) -> Vector:
    """Return powers of two that bring each row's coefficients near one, without rounding.

    A row shrinks only until its smallest coefficient is about one. Dividing a big-M row by M
    would hide a violation in its other terms.
    """
    sizes = np.abs(rows.value)
    largest, smallest = rows.reduce(np.maximum, sizes), rows.reduce(np.minimum, sizes)
    unit = np.where(largest < 1, largest, np.where(smallest > 16, smallest, 1.0))
    unit = np.where(largest > 0, np.maximum(unit, largest / 2**30), 1.0)
    return np.asarray(np.ldexp(1.0, 1 - np.frexp(unit)[1]))


def box_minimum(slope: Vector, lower: Vector, upper: Vector, noise: Vector | float) -> float:
    """Return the minimum of ``slope @ x`` in a box. Towards an open side, `noise` is flat."""
    corner = np.where(slope > 0, lower, upper)
    endless = np.isinf(corner)
    if np.count_nonzero(endless & (np.abs(slope) > noise)):
        return -np.inf
    corner[endless] = 0.0
    return float(slope @ corner)


def relative_gap(objective: float, bound: float) -> float:
    """Return the distance from `objective` to `bound` as a share of `objective`."""
    if not (np.isfinite(objective) and np.isfinite(bound)):
        return np.inf
    distance = abs(objective - bound)
    return 0.0 if distance <= 1e-12 else distance / max(abs(objective), 1e-10)
