"""Turns groups of rows into column families."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from projcut.contracts.reduction import Context, Reduction
from projcut.core.arrays import Indices, distinct
from projcut.core.powers import row_scales
from projcut.core.standard_form import Program, Solution
from projcut.families.dantzig_wolfe.oracle import Pricing
from projcut.families.dantzig_wolfe.twins import Kind, disaggregated, kinds_of
from projcut.numerics.components import part_of
from projcut.numerics.tightening import tightened
from projcut.runtime.current_clock import checking_clock


def decompose(
    program: Program, context: Context, row_sets: Sequence[Indices], keys: Sequence[Any]
) -> Reduction:
    """Price each set of rows as a block. Blocks may share variables, which then link them."""
    if not context.options.relax:
        program = tightened(program.with_integral_bounds())
    free = program.lower != program.upper
    named = []
    for key, rows in checking_clock(zip(keys, row_sets, strict=True)):
        held = program.rows.index[program.rows.entries(rows)]
        if free[held].any():
            named.append((key, rows, distinct(held[free[held]])))
    if not named:
        return Reduction(program)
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
    context.say(_summary(master, blocks, variables, pricing))

    def restore(solution: Solution) -> Solution:
        integer = program.integer & (not context.options.relax)
        solution = disaggregated(solution, kinds, pricing.token, integer, units)
        return solution.without_prices(rows, variables)

    oracles = [(o, kind.variables[0]) for o, kind in zip(pricing.oracles, kinds, strict=True)]
    removed = np.concatenate([kind.variables[1:].ravel() for kind in kinds])
    copies = [kind.variables for kind in kinds]
    return Reduction(
        master, oracles, restore, removed, copies=copies, scaled=True, reformulates=True
    )


def _block(program: Program, rows: Indices, variables: Indices) -> Program:
    block = tightened(part_of(program, rows, variables).with_integral_bounds())
    return block.with_rows_scaled(row_scales(block.rows, block.integer))


def _summary(
    master: Program, blocks: Sequence[Program], variables: Indices, pricing: Pricing
) -> str:
    def span(sizes: list[int], noun: str) -> str:
        low, high = min(sizes), max(sizes)
        if low < high:
            return f"{low} to {high} {noun}s"
        return f"1 {noun}" if low == 1 else f"{low} {noun}s"

    uses, kinds = np.bincount(variables, minlength=master.width), pricing.oracles
    sizes = span([b.height for b in blocks], "row"), span([b.width for b in blocks], "variable")
    facts = [f"{span([len(blocks)], 'block')} of {sizes[0]} and {sizes[1]}"]
    if len(kinds) < len(blocks):
        facts.append(f"{len(kinds)} distinct")
    facts.append(f"{sum(kind.knapsack is not None for kind in kinds)} priced as knapsacks")
    facts.append(f"{span([int(master.has_bounds.sum())], 'row')} in the master")
    if linking := int((uses > 1).sum()):
        facts.append(span([linking], "linking variable"))
    if outside := int((uses == 0).sum()):
        facts.append(f"{span([outside], 'variable')} in no block")
    return f"DantzigWolfe: {', '.join(facts)}."
