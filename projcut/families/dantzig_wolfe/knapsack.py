"""Recognises a block that is one knapsack row, which a table solves far faster than a MILP."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from projcut.core.arrays import Indices, Sparse, Vector
from projcut.core.column import Columns
from projcut.core.powers import common_step
from projcut.core.standard_form import Program
from projcut.core.tolerances import ROUNDING
from projcut.runtime.clock import Clock

_LARGEST_TABLE = 20_000_000


@dataclass(frozen=True)
class Knapsack:
    """The block's points are ``base + sign * copies``, with ``weights @ copies <= capacity``."""

    base: Vector
    sign: Vector
    weights: Indices
    limits: Indices
    capacity: int

    @classmethod
    def of(cls, block: Program) -> Knapsack | None:
        if block.height != 1 or not block.integer.all():
            return None
        capped, floored = np.isfinite(block.row_upper[0]), np.isfinite(block.row_lower[0])
        if capped == floored:
            return None
        side = 1.0 if capped else -1.0
        row = side * block.rows.combine(np.ones(1), block.width)
        base = np.where(row > 0, block.lower, block.upper)
        if not np.isfinite(base).all() or np.any(block.lower > block.upper):
            return None
        room = (block.row_upper[0] if capped else -block.row_lower[0]) - row @ base
        if (unit := common_step(np.abs(row))) is None:
            return None
        weights, terms = np.round(np.abs(row) / unit), abs(room) + np.abs(row) @ np.abs(base)
        capacity = np.floor((room + 100 * ROUNDING * terms) / unit)
        limits = np.minimum(block.upper - block.lower, capacity // weights)
        if capacity < 0 or capacity * np.log2(limits + 2).sum() > _LARGEST_TABLE:
            return None
        weights, limits = weights.astype(np.int64), limits.astype(np.int64)
        return cls(base, np.sign(row), weights, limits, int(capacity))

    def minimise(self, prices: Vector, clock: Clock) -> Columns:
        from projcut.families.patterns.kernels import best_pattern

        clock.check()
        copies = best_pattern(-self.sign * prices, self.weights, self.limits, self.capacity)
        point = self.base + self.sign * copies
        used = point.nonzero()[0]
        values = Sparse(np.array([0, len(used)]), used, point[used])
        return Columns(values, np.empty(1, dtype=object), float(prices @ point))
