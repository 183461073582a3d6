"""The data of one block of the subproblem."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from projcut.core.arrays import Mask, Sparse, Vector
from projcut.core.standard_form import Program
from projcut.core.tolerances import ROUNDING, ZERO
from projcut.runtime.clock import Clock
from projcut.solvers import REPAIR, repaired, worst_violation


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
    integer: Mask

    def program(self, shift: Vector | float = 0.0) -> Program:
        """Return the block's relaxation where ``links @ x`` is `shift`."""
        start = Program.over(self.cost, self.lower, self.upper)
        return start.with_rows(self.matrix, self.row_lower - shift, self.row_upper - shift)

    def with_first_stage(self, first: Program) -> Program:
        """Return the block as a program in y and then x, whose domains and costs `first` has."""
        own, links = replace(self.program(), integer=self.integer), self.links
        rows = own.rows.extended(links.row, links.index + own.width, links.value)
        return replace(own.with_variables_of(first), rows=rows)

    def repair(
        self, x: Vector, y: Vector, scales: Vector, tolerance: float
    ) -> tuple[Vector, float]:
        """Return y, repaired if it violates a row by more than `tolerance`, and its violation.

        Rows in large units need more digits than a solver gives. `scales` are their `row_units`.
        """
        program = self.with_first_stage(Program.over(0 * x, x, x))
        point, units = np.concatenate([y, x]), np.ones(program.width)
        least = np.inf
        for _ in range(REPAIR.attempts):
            if (violation := worst_violation(program, point, units, scales)[0]) < least:
                y, least = point[: len(y)], violation
            if least <= tolerance:
                break
            moved = repaired(program, point, units, tolerance, Clock(), scales, reach=np.inf)
            if moved is None:
                break
            point = moved
        return y, least

    def homogeneous(self) -> Block:
        """Return the block whose solutions are this block's recession directions."""
        ends = self.row_lower, self.row_upper, self.lower, self.upper
        row_lower, row_upper, lower, upper = (np.where(np.isinf(x), x, 0.0) for x in ends)
        return replace(self, row_lower=row_lower, row_upper=row_upper, lower=lower, upper=upper)


class BlockCache:
    """Makes blocks in which the first array or matrix with some content stands for all."""

    def __init__(self) -> None:
        self._seen: dict[object, Any] = {}

    def block(self, own: Program, links: Sparse) -> Block:
        arrays = own.row_lower, own.row_upper, own.cost, own.lower, own.upper, own.integer
        shared = (self._seen.setdefault((a.dtype, a.tobytes()), a) for a in arrays)
        return Block(self._matrix(own.rows, own.width), self._matrix(links, 0), *shared)

    def _matrix(self, rows: Sparse, width: int) -> Any:
        key = width, rows.start.tobytes(), rows.index.tobytes(), rows.value.tobytes()
        return self._seen.setdefault(key, rows)


def at_zero(slopes: Vector, x: Vector, values: Vector | float) -> Vector:
    """Return each cut's constant ``values - slopes @ x``, erring low if digits are lost."""
    heights, errors = values - slopes @ x, ROUNDING * (np.abs(slopes) @ np.abs(x) + np.abs(values))
    without_noise = np.where(np.abs(heights) > errors, heights, 0.0)
    return np.where(errors > ZERO, heights - errors, without_noise)
