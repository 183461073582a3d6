"""Estimates, before any solve, what a split will cost. See `Account` for the unit."""

from __future__ import annotations

import numpy as np

from projcut.core.arrays import Indices, Vector
from projcut.families.benders.block import Block
from projcut.families.benders.parameters import BENDERS
from projcut.solvers import LARGE


def benders_work(sizes: Vector | Indices, links: float, kept: float) -> float:
    """Return the work for blocks of some nonzeros, each linked by `links` first-stage variables on
    average, and a master with `kept` nonzeros of its own.

    The constants are fitted to capacity expansion models. A larger block takes more pivots, each of
    them slower, and its one cut a round says less. The master pays for each block's cuts, whose
    number and length both grow with the links.
    """
    blocks = 21 * float(np.sum(sizes * (1 + sizes / 2500) ** 0.45))
    master = 90 * (min(len(sizes), 500) * links**2 + 10 * kept)
    return float((1 + links / 30) ** 0.7 * (blocks + master))


def patience_for(size: int, height: float, *, integer: bool, integer_blocks: bool) -> float:
    """Return the work after which the monolithic model, of `size` nonzeros, may be quicker.

    The time of an LP grows faster than its size, and most with blocks of some `height`. That of a
    MILP cannot be foreseen, but a tree over integer blocks is the product of theirs.
    """
    rate = size**0.5 / 15 + (BENDERS.large_patience if height > LARGE else 0.0)
    if integer:
        rate += BENDERS.integer_block_patience if integer_blocks else BENDERS.integer_patience
    return float(BENDERS.least_patience + rate * size)


def block_work(block: Block) -> float:
    """Return the work of one warm solve by HiGHS."""
    return 300 + len(block.matrix.value) * (1 + len(block.matrix) / 2000)
