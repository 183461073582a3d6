"""Lets a large block violate some rows at a price, in place of being infeasible.

The penalised block is a relaxation, so its duals give a valid optimality cut, and where it uses no
slack it is exact. One warm solve then serves every first stage. A feasibility cut would take a
second LP, and say nothing of the cost.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from projcut.core.arrays import Sparse, Vector
from projcut.families.benders.block import Block, BlockCache
from projcut.families.benders.parameters import BENDERS


def with_slacks(block: Block, first_costs: Vector, cache: BlockCache) -> Block:
    """Return the block with a last variable for each side that a first stage is likely to violate.

    These are the sides that demand something, such as a load, and the rows of boundary values,
    which are in few rows of the block. A row of a capacity gets none, and so remains a bound.
    """
    links = block.links
    is_boundary = np.bincount(links.index)[links.index] <= BENDERS.boundary_rows
    at_boundary = links.reduce(np.logical_or, is_boundary)
    activity = block.matrix.dot(np.clip(0.0, block.lower, block.upper))
    short = np.isfinite(block.row_lower) & (at_boundary | (activity < block.row_lower))
    over = np.isfinite(block.row_upper) & (at_boundary | (activity > block.row_upper))
    rows = np.concatenate([np.flatnonzero(short), np.flatnonzero(over)])
    signs = np.repeat([1.0, -1.0], [short.sum(), over.sum()])
    highest = max(np.abs(block.cost).max(), first_costs[links.index].max(initial=0.0)) or 1.0
    columns = Sparse(np.arange(len(rows) + 1), rows, signs)
    costs = np.full(len(rows), BENDERS.penalty * highest)
    return cache.block(block.program().with_columns(columns, costs, 0.0, np.inf), links)


def with_higher_penalty(block: Block, width: int) -> Block:
    """The slacks are the variables from `width` on."""
    factors = np.where(np.arange(len(block.cost)) < width, 1.0, BENDERS.penalty_growth)
    return replace(block, cost=block.cost * factors)
