"""Estimates, before any solve, what a split will cost. See `Account` for the unit."""

from __future__ import annotations

import numpy as np

from projcut.core.arrays import Indices, Vector
from projcut.families.benders.block import Block
from projcut.families.benders.parameters import BENDERS


def benders_work(sizes: Vector | Indices, links: float, kept: float) -> float:
    """Return the work for blocks of some nonzeros, each linked by `links` first-stage variables on
    average, and a master with `kept` nonzeros of its own.

    The constants are fitted to capacity expansion models. Rounds grow with the links, and fall with
    the number of cuts that each brings. The master pays for every entry of all cuts so far.
    """
    if not len(sizes) or sizes.max() > BENDERS.undivided_share * sizes.sum():
        return np.inf  # that block is the monolithic model, solved once a round
    rounds = 20 + links * (0.2 + 5 / len(sizes) ** 0.5)
    blocks = float(np.sum(500 + 0.7 * sizes * (1 + sizes / 100_000)))
    return float(rounds * (blocks + min(len(sizes), 500) * rounds * links + 5 * kept))


def block_work(block: Block) -> float:
    """Return the work of one warm solve by HiGHS."""
    return 300 + len(block.matrix.value) * (1 + len(block.matrix) / 2000)
