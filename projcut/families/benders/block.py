"""The data of one block of the subproblem."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from projcut.core.arrays import Sparse, Vector
from projcut.core.standard_form import Program
from projcut.core.tolerances import ROUNDING, ZERO


@dataclass(frozen=True, eq=False)
class Block:
    """Minimise ``cost @ y`` with ``row_lower <= matrix @ y + links @ x <= row_upper``.

    Blocks with equal data hold the same objects, so identity tells what has to be reloaded.
    """

    matrix: Sparse
    links: Sparse
    row_lower: Vector
    row_upper: Vector
    cost: Vector
    lower: Vector
    upper: Vector

    def program(self, shift: Vector | float = 0.0) -> Program:
        """Return the block where ``links @ x`` is `shift`."""
        start = Program.over(self.cost, self.lower, self.upper)
        return start.with_rows(self.matrix, self.row_lower - shift, self.row_upper - shift)

    def homogeneous(self) -> Block:
        """Return the block whose solutions are the directions in which this one's go on."""
        ends = self.row_lower, self.row_upper, self.lower, self.upper
        row_lower, row_upper, lower, upper = map(_zero_if_finite, ends)
        return Block(self.matrix, self.links, row_lower, row_upper, self.cost, lower, upper)

    def slope(self, duals: Vector, width: int) -> Vector:
        """Return the gradient in x of an optimal value, given the rows' duals."""
        return gradient(self.links, duals, width)


def gradient(links: Sparse, duals: Vector, width: int) -> Vector:
    """Return ``-duals @ links``, with zero where that is only the rounding error of the duals."""
    sizes = np.abs(duals)
    terms = links.value * np.where(sizes > ROUNDING * sizes.max(initial=0.0), duals, 0.0)[links.row]
    total, size = (np.bincount(links.index, x, width) for x in (terms, np.abs(terms)))
    return np.where(np.abs(total) > 100 * ROUNDING * size, -total, 0.0)


def at_zero(slope: Vector, x: Vector, value: float) -> float:
    """Return where a plane with this value at `x` meets zero, erring low if digits are lost."""
    height, error = value - slope @ x, ROUNDING * (np.abs(slope) @ np.abs(x) + abs(value))
    return 0.0 if abs(height) <= error <= ZERO else float(height - error * (error > ZERO))


def _zero_if_finite(ends: Vector) -> Vector:
    return np.where(np.isinf(ends), ends, 0.0)
