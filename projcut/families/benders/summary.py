"""What the master has to know of blocks that it may never see."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from projcut.core.arrays import Indices, Mask, Vector
from projcut.families.benders.average import Sum, summed
from projcut.families.benders.block import Block
from projcut.numerics.duality import box_minimum
from projcut.runtime.current_clock import checking_clock


@dataclass(frozen=True)
class BlockSummary:
    lower_bounds: Vector  # on each block's cost
    locks: Mask  # see `locks_of`
    sums: Sequence[Sum] | None  # of like blocks, unless there are too many kinds
    size: int  # nonzeros
    height: int  # of the largest block
    is_integer: bool
    is_large: bool = False  # whether some block is a large LP

    @classmethod
    def of(
        cls, blocks: Sequence[Block], numbers: Indices, width: int, wants_duals: bool
    ) -> BlockSummary:
        data = {(id(b.cost), id(b.lower), id(b.upper)): b for b in blocks}
        items = checking_clock(data.items())
        bounds = {key: box_minimum(b.cost, b.lower, b.upper, 0.0) for key, b in items}
        pairs = checking_clock(zip(blocks, numbers, strict=True))
        return cls(
            np.array([bounds[id(b.cost), id(b.lower), id(b.upper)] for b in blocks]),
            locks_of(blocks, width),
            summed([Sum.of(block, number, wants_duals) for block, number in pairs], width),
            sum(len(block.matrix.value) for block in blocks),
            max(len(block.matrix) for block in blocks),
            any(block.integer.any() for block in blocks),
        )

    @classmethod
    def joined(cls, parts: Sequence[BlockSummary]) -> BlockSummary:
        locks = np.logical_or.reduce([part.locks for part in parts])
        sums = [total for part in parts for total in part.sums or ()]
        return cls(
            np.concatenate([part.lower_bounds for part in parts]),
            locks,
            summed(sums, locks.shape[1]) if all(part.sums for part in parts) else None,
            sum(part.size for part in parts),
            max(part.height for part in parts),
            any(part.is_integer for part in parts),
            any(part.is_large for part in parts),
        )


def locks_of(blocks: Sequence[Block], width: int) -> Mask:
    """Return whether a fall of each first-stage variable tightens a row, and then a rise."""
    index = np.concatenate([b.links.index for b in blocks])
    is_positive = np.concatenate([b.links.value for b in blocks]) > 0
    lower = np.concatenate([b.row_lower[b.links.row] for b in blocks])
    upper = np.concatenate([b.row_upper[b.links.row] for b in blocks])
    locks = np.zeros((2, width), dtype=bool)
    locks[0, index[np.isfinite(np.where(is_positive, lower, upper))]] = True
    locks[1, index[np.isfinite(np.where(is_positive, upper, lower))]] = True
    return locks
