"""The duals of the blocks' own rows, which the master never sees."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from projcut.core.arrays import Indices, Vector
from projcut.core.standard_form import Program, Solution
from projcut.numerics.components import part_of
from projcut.runtime.clock import Clock
from projcut.solvers import solve


def with_block_duals(
    solution: Solution,
    program: Program,
    rows: Indices,
    variables: Indices,
    prices: Vector,
    clock: Clock,
) -> Solution:
    """Solve the blocks at the `prices` that the master's duals leave of the costs. The duals of
    that Lagrangian relaxation complete the master's to optimal duals of the monolithic LP."""
    assert solution.duals is not None and solution.reduced_costs is not None
    blocks = part_of(program.without_fixed_terms().relaxed(), rows, variables)
    result = solve(replace(blocks, cost=prices[variables]), clock)
    if result.duals is None or result.bound == -np.inf:
        return solution.without_prices(rows, variables)
    duals, reduced_costs = solution.duals.copy(), solution.reduced_costs.copy()
    duals[rows], reduced_costs[variables] = result.duals, prices[variables]
    reduced_costs -= program.rows.take(rows).combine(result.duals, len(reduced_costs))
    return replace(solution, duals=duals, reduced_costs=reduced_costs)
