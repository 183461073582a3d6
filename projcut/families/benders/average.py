"""The average of like blocks, as rows for the master.

If all blocks have one matrix and one cost, the sum of their solutions solves the block whose
bounds and links are the sums of theirs. So that one block's cost bounds the total from below
(Jensen's inequality), which gives the master most of what hundreds of cuts would.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from projcut.core.arrays import Indices, Sparse, Vector
from projcut.core.cut import Cuts, Lift
from projcut.families.benders.block import Block

_FEWEST = 8  # with fewer blocks, one more in the master is too large a part of the whole


def average_block(blocks: Sequence[Block], width: int, estimates: int, unit: float) -> Lift | None:
    """Return the lift, where the blocks are alike up to the scale of their rows and variables."""
    model = blocks[0]
    if len(blocks) < _FEWEST or not len(model.matrix) or not model.cost.any():
        return None
    sides, bounds = np.zeros((2, len(model.matrix))), np.zeros((2, len(model.cost)))
    links = []
    for block in blocks:
        if (scales := _scales(block, model)) is None:
            return None
        of_rows, of_variables = (scale / len(blocks) for scale in scales)
        ends = np.array([block.row_lower, block.row_upper])
        sides += np.where(np.isinf(ends), ends, ends * of_rows)
        bounds += np.array([block.lower, block.upper]) * of_variables
        links.append(block.links.scale(of_rows))
    if not np.isfinite(bounds[0]).all():  # a lift's variables are nonnegative
        return None
    first = width + estimates
    shift = model.matrix.dot(bounds[0])
    linked = _summed(links, width)
    rows = model.matrix.shifted(first).extended(linked.row, linked.index, linked.value)
    size = np.arange(len(model.cost))
    limits = Sparse(np.arange(len(size) + 1), first + size, np.ones(len(size)))
    cost = len(blocks) * model.cost / unit
    total = Sparse.of_dense(np.concatenate([np.zeros(width), -np.ones(estimates), cost])[None, :])
    cuts = Cuts.of(
        Sparse.stack([rows, rows.with_values(-rows.value), limits, total]),
        np.concatenate(
            [sides[1] - shift, shift - sides[0], bounds[1] - bounds[0], [-cost @ bounds[0]]]
        ),
    )
    return Lift(len(size), cuts.where(np.isfinite(cuts.rhs)))


def _scales(block: Block, model: Block) -> tuple[Vector, Vector] | None:
    """Return positive factors on the block's rows and variables that make it like `model`."""
    matrix, other = block.matrix, model.matrix
    if matrix is other and block.cost is model.cost:
        return np.ones(len(matrix)), np.ones(len(block.cost))
    same = np.array_equal(matrix.start, other.start) and np.array_equal(matrix.index, other.index)
    if not same or not np.array_equal(np.sign(block.cost), np.sign(model.cost)):
        return None
    costly = model.cost != 0
    of_variables = np.divide(block.cost, model.cost, out=np.ones(len(costly)), where=costly)
    of_variables[~costly] = np.median(of_variables[costly])
    values = matrix.value / of_variables[matrix.index]
    of_rows = (other.value / values)[matrix.start[:-1]]
    alike = np.allclose(values * of_rows[matrix.row], other.value, rtol=1e-13, atol=0)
    return (of_rows, of_variables) if alike and (of_rows > 0).all() else None


def _summed(parts: Sequence[Sparse], width: int) -> Sparse:
    rows: Indices = np.concatenate([part.row for part in parts])
    whole = Sparse.stack(parts)
    order = rows.argsort(kind="stable")
    start = rows[order].searchsorted(np.arange(len(parts[0]) + 1))
    return Sparse(start, whole.index[order], whole.value[order]).merged(width)
