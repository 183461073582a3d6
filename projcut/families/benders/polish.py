"""Gives a block's solution its last digits, which rows in large units need."""

from __future__ import annotations

import numpy as np
from scipy.sparse import eye_array
from scipy.sparse.linalg import splu

from projcut.core.arrays import Vector
from projcut.core.tolerances import EPSILON, GRAIN, RESOLUTION, ROUNDING, own_sizes
from projcut.families.benders.block import Block

_STEPS = 3


def polished(
    block: Block, x: Vector, y: Vector, scales: Vector, tolerance: float
) -> tuple[Vector, float]:
    """Return a solution within `tolerance` if one is near, and its violation.

    `scales` has what one unit of each of the user's rows is in the block.
    """
    best = y, _violation(block, x, y, scales)
    for _ in range(_STEPS):
        if best[1] <= tolerance:
            break
        try:
            y = _refined(block, x, y)
        except RuntimeError:  # the tight rows are singular
            break
        if (violation := _violation(block, x, y, scales)) < best[1]:
            best = y, violation
    return best


def _violation(block: Block, x: Vector, y: Vector, scales: Vector) -> float:
    """Return the certificate's measure."""
    activity = block.matrix.dot(y) + block.links.dot(x)
    side = np.clip(activity, block.row_lower, block.row_upper)
    own = own_sizes(block.matrix, y, 2**10 * GRAIN) + own_sizes(block.links, x, 0.0)
    rounding = EPSILON * (block.matrix.lengths + block.links.lengths) * own
    sizes = np.maximum(np.abs(side), np.minimum(own, scales))
    return float(((np.abs(activity - side) - rounding) / sizes).max(initial=0.0))


def _refined(block: Block, x: Vector, y: Vector) -> Vector:
    """Put the tight rows on their sides, by the least relative change of the free variables."""
    activity = block.matrix.dot(y.astype(np.longdouble)) + block.links.dot(x.astype(np.longdouble))
    below, above = activity - block.row_lower, block.row_upper - activity
    terms = own_sizes(block.matrix, y, GRAIN)
    tight = np.flatnonzero(np.minimum(below, above) <= RESOLUTION * terms)
    wanted = np.where(below < above, -below, above)[tight].astype(np.float64) / terms[tight]
    sizes = np.where(block.integer | (y <= block.lower) | (y >= block.upper), 0.0, np.abs(y))
    rows = block.matrix.take(tight).scale_columns(sizes).scale(1 / terms[tight]).to_matrix(len(y))
    normal = rows @ rows.T + ROUNDING * eye_array(len(tight))
    change = rows.T @ splu(normal.tocsc(), "MMD_AT_PLUS_A").solve(wanted)
    moved = y + sizes * np.clip(change, -RESOLUTION, RESOLUTION)
    return np.asarray(np.clip(moved, block.lower, block.upper))
