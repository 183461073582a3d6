"""The data of one block of the subproblem."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from projcut.arrays import Sparse, Vector
from projcut.program import Program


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

    def program(self) -> Program:
        start = Program.over(self.cost, self.lower, self.upper)
        return start.with_rows(self.matrix, self.row_lower, self.row_upper)

    def slope(self, duals: Vector, width: int) -> Vector:
        """Return the gradient in x of an optimal value, given the rows' duals."""
        return np.negative(self.links.combine(duals, width))
