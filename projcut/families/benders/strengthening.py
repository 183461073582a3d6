"""Raises a block's linear cut as far as its integer variables allow.

See Zou, Ahmed and Sun, *Stochastic dual dynamic integer programming*, section 4.4.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from projcut.core.arrays import Vector
from projcut.core.standard_form import Program
from projcut.families.benders.block import Block
from projcut.families.benders.integer_blocks import rough_bound
from projcut.runtime.clock import Clock


def highest_plane(block: Block, slope: Vector, first: Program, clock: Clock) -> float:
    """Return a value for which ``value + slope @ x`` is below the block's cost at every whole x.

    That is the least of ``cost @ y - slope @ x``, where the block chooses x for itself.
    """
    own, links = block.program(), block.links
    both = replace(
        own.with_variables(-slope, first.lower, first.upper),
        integer=np.concatenate([block.integer, first.integer]),
        rows=own.rows.extended(links.row, links.index + own.width, links.value),
    )
    return rough_bound(both, clock)
