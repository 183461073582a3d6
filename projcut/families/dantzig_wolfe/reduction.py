"""Turns groups of rows into column families."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from projcut.contracts.reduction import Context, Reduction
from projcut.core.arrays import Indices, distinct
from projcut.core.powers import row_scales
from projcut.core.standard_form import Program, Solution
from projcut.families.dantzig_wolfe.duals import with_block_duals
from projcut.families.dantzig_wolfe.oracle import Pricing
from projcut.families.dantzig_wolfe.twins import Kind, disaggregated, kinds_of
from projcut.numerics.components import part_of
from projcut.numerics.tightening import tightened
from projcut.runtime.current_clock import checking_clock


class Decomposition(NamedTuple):
    reduction: Reduction
    pricing: Pricing | None = None  # if there is a block


def decompose(
    program: Program, context: Context, row_sets: Sequence[Indices], keys: Sequence[Any]
) -> Decomposition:
    """Price each set of rows as a block. Blocks may share variables, which then link them."""
    if not context.options.relax:
        program = tightened(program.with_integral_bounds())
    if not (named := blocks_of(program, row_sets, keys)):
        return Decomposition(Reduction(program))
    keys, row_sets, variable_sets = zip(*named, strict=True)
    # A bound that stands for "no limit" would put a block's vertices too far out to be mixed.
    integer = np.flatnonzero(program.integer)
    near = program.without_far_bounds()
    near = near.with_bounds(integer, program.lower[integer], program.upper[integer])
    unfixed = near.without_fixed_terms()
    blocks = [_block(unfixed, rows, variables) for _, rows, variables in checking_clock(named)]
    rows, variables = np.concatenate(row_sets), np.concatenate(variable_sets)
    # The blocks keep the other bounds, so the master needs no rows for them.
    lower = np.where(np.isinf(near.lower), program.lower, -np.inf)[variables]
    upper = np.where(np.isinf(near.upper), program.upper, np.inf)[variables]
    master = program.with_rows_freed(rows).with_bounds(variables, lower, upper)

    units = context.units.padded(program.width).variables
    groups = [[pair] for pair in enumerate(variable_sets)]
    if len(context.families) == 1:  # another family could tell identical blocks apart
        groups = kinds_of(master, blocks, variable_sets, units)
    kinds = [Kind([keys[b] for b, _ in group], np.array([v for _, v in group])) for group in groups]
    pricing = Pricing([blocks[g[0][0]] for g in groups], [len(g) for g in groups], context)

    def restore(solution: Solution) -> Solution:
        integer = program.integer & (not context.options.relax)
        solution = disaggregated(solution, kinds, pricing.token, integer, units)
        if solution.duals is None or solution.net_costs is None:
            return solution
        prices, is_linked = solution.net_costs.copy(), len(distinct(variables)) < len(variables)
        # Integer blocks have no duals. A linking variable's price is spread over its copies.
        if program.integer[variables].any() or (is_linked and len(context.families) > 1):
            return solution.without_prices(rows, variables)
        for kind in kinds:
            prices[kind.variables] = prices[kind.variables[0]]
        if is_linked:
            prices = program.cost - program.rows.combine(solution.duals, program.width)
        clock = context.clock.overtime() if context.clock.is_over else context.clock
        return with_block_duals(
            solution, program, distinct(rows), distinct(variables), prices, clock
        )

    oracles = [(o, kind.variables[0]) for o, kind in zip(pricing.oracles, kinds, strict=True)]
    removed = np.concatenate([kind.variables[1:].ravel() for kind in kinds])
    copies = [kind.variables for kind in kinds]
    reduction = Reduction(
        master, oracles, restore, removed, copies=copies, scaled=True, reformulates=True
    )
    return Decomposition(reduction, pricing)


def blocks_of(
    program: Program, row_sets: Sequence[Indices], keys: Sequence[Any]
) -> list[tuple[Any, Indices, Indices]]:
    """Return the key, rows and variables of each set of rows that has a variable to choose."""
    free, named = program.lower != program.upper, []
    for key, rows in checking_clock(zip(keys, row_sets, strict=True)):
        held = program.rows.index[program.rows.entries(rows)]
        if free[held].any():
            named.append((key, rows, distinct(held[free[held]])))
    return named


def _block(program: Program, rows: Indices, variables: Indices) -> Program:
    block = tightened(part_of(program, rows, variables).with_integral_bounds())
    return block.with_rows_scaled(row_scales(block.rows, block.integer))
