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
class Survey:
    floors: Vector  # under each block's cost
    hurts: Mask  # see `hurting_moves`
    sums: Sequence[Sum] | None  # of like blocks, unless there are too many kinds
    size: int  # nonzeros
    height: int  # of the largest block
    is_integer: bool

    @classmethod
    def of(cls, blocks: Sequence[Block], numbers: Indices, width: int, is_priced: bool) -> Survey:
        data = {(id(b.cost), id(b.lower), id(b.upper)): b for b in blocks}
        floors = {
            key: box_minimum(b.cost, b.lower, b.upper, 0.0)
            for key, b in checking_clock(data.items())
        }
        pairs = checking_clock(zip(blocks, numbers, strict=True))
        return cls(
            np.array([floors[id(b.cost), id(b.lower), id(b.upper)] for b in blocks]),
            hurting_moves(blocks, width),
            summed([Sum.of(block, number, is_priced) for block, number in pairs], width),
            sum(len(block.matrix.value) for block in blocks),
            max(len(block.matrix) for block in blocks),
            any(block.integer.any() for block in blocks),
        )

    @classmethod
    def joined(cls, parts: Sequence[Survey]) -> Survey:
        hurts = np.logical_or.reduce([part.hurts for part in parts])
        sums = [total for part in parts for total in part.sums or ()]
        return cls(
            np.concatenate([part.floors for part in parts]),
            hurts,
            summed(sums, hurts.shape[1]) if all(part.sums for part in parts) else None,
            sum(part.size for part in parts),
            max(part.height for part in parts),
            any(part.is_integer for part in parts),
        )


def hurting_moves(blocks: Sequence[Block], width: int) -> Mask:
    """Return whether a fall of each first-stage variable tightens a row, and then a rise."""
    hurts = np.zeros((2, width), dtype=bool)
    index, value, capped, floored = (
        np.concatenate(parts)
        for parts in zip(
            *(
                (b.links.index, b.links.value, b.row_upper[b.links.row], b.row_lower[b.links.row])
                for b in blocks
            ),
            strict=True,
        )
    )
    hurts[0, index[np.isfinite(np.where(value > 0, floored, capped))]] = True
    hurts[1, index[np.isfinite(np.where(value > 0, capped, floored))]] = True
    return hurts
