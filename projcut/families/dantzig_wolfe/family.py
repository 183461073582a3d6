"""Turns groups of rows into column families."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from projcut.contracts.hooks import Effort, Outline, Query, Reshaping, Searching, Stage
from projcut.contracts.pricing import ColumnFamily
from projcut.contracts.reduction import Context, Family, Reduction, name_of
from projcut.core.arrays import Indices, Vector, distinct
from projcut.core.column import Columns
from projcut.core.errors import FamilyError
from projcut.core.powers import row_scales
from projcut.core.standard_form import Program
from projcut.core.status import Stop
from projcut.core.symbols import OBJECTIVE, keyed
from projcut.families.dantzig_wolfe.knapsack import Knapsack
from projcut.families.dantzig_wolfe.pricing import BlockSolvers
from projcut.numerics.tightening import tightened
from projcut.runtime.workers import shard_ranges


class DantzigWolfe(Family, Reshaping):
    """Prices groups of constraints of a whole model as subproblems.

    The variables of a group must be a mixture of its solutions, which keep their integrality
    even under `relax`. That gives a bound at least as strong as the linear relaxation's.

    Parameters
    ----------
    blocks
        A list or dict of groups, each a constraint or a collection of them. No two groups may
        share a variable. A column's `tag` is its group's key or position, and its `values` are
        those of the group's variables, in the model's order.

    Examples
    --------
    >>> import projcut
    >>> problem = projcut.Problem([1, 1], [[2, 2]], row_upper=3, integer=True, maximize=True)
    >>> projcut.solve(problem, relax=True).objective
    1.5
    >>> projcut.solve(problem, DantzigWolfe([[0]]), relax=True).objective
    1.0
    """

    stage = Stage.BLOCKS

    def __init__(self, blocks: Any) -> None:
        self.blocks = [(key, _lasting(group)) for key, group in keyed(blocks)]

    def reduce(self, program: Program, context: Context) -> Reduction:
        symbols, owner = context.symbols, np.full(program.width, -1)
        if not context.options.relax:
            program = tightened(program.with_whole_bounds())
        keys: list[Any] = []
        row_sets, variable_sets = [], []
        for key, group in self.blocks:
            rows = symbols.constraint_numbers(group, name_of(self))
            if OBJECTIVE in rows:
                raise FamilyError(
                    f"Block {key!r} of {name_of(self)!r} names the objective. Remove it."
                )
            variables = distinct(program.rows.take(rows).index)
            variables = variables[program.lower[variables] != program.upper[variables]]
            for j in variables[owner[variables] >= 0]:
                raise FamilyError(
                    f"The blocks {keys[owner[j]]!r} and {key!r} of {name_of(self)!r} share the "
                    f"variable {symbols.variable_name(j)!r}. Merge them, or leave the rows that "
                    "tie them together in the master."
                )
            if len(variables):
                owner[variables] = len(keys)
                keys.append(key)
                row_sets.append(rows)
                variable_sets.append(variables)
        if not keys:
            return Reduction(program)
        # A bound that stands for "no limit" would put a block's vertices too far out to be mixed.
        whole = np.flatnonzero(program.integer)
        near = program.without_far_bounds()
        near = near.with_bounds(whole, program.lower[whole], program.upper[whole])
        blocks = [_block(near, *sets) for sets in zip(row_sets, variable_sets, strict=True)]
        pricing = _Pricing(blocks, keys, context)
        oracles = [(_Block(pricing, k, blocks[k]), v) for k, v in enumerate(variable_sets)]
        rows, variables = np.concatenate(row_sets), np.concatenate(variable_sets)
        # The blocks keep the other bounds, so the master needs no rows for them.
        lower = np.where(np.isinf(near.lower), program.lower, -np.inf)[variables]
        upper = np.where(np.isinf(near.upper), program.upper, np.inf)[variables]
        master = program.with_rows_freed(rows).with_bounds(variables, lower, upper)
        return Reduction(
            master, oracles, lambda found: found.without_prices(rows, variables), scaled=True
        )


def _lasting(group: Any) -> Any:
    """Read an iterator now, as it would be empty for a second solve."""
    return list(group) if hasattr(group, "__next__") else group


def _block(program: Program, rows: Indices, variables: Indices) -> Program:
    block = program.only_rows(rows).without_fixed_terms().only_variables(variables)
    block = replace(block, offset=0.0).with_whole_bounds()
    if Knapsack.of(block):
        return block
    block = tightened(block)
    return block.with_rows_scaled(row_scales(block.rows, block.integer))


class _Pricing:
    """Prices all blocks in one parallel pass."""

    def __init__(self, blocks: Sequence[Program], keys: Sequence[Any], context: Context) -> None:
        self._clock = context.clock
        self._runs = shard_ranges(len(blocks))
        recipes = [partial(BlockSolvers, blocks[run.start : run.stop]) for run in self._runs]
        self._keys = keys
        self._team = context.workers.team(recipes, light=all(map(Knapsack.of, blocks)))

    def __call__(self, oracles: Sequence[Any], queries: Sequence[Query]) -> list[Columns]:
        asked = {oracle.number: q.prices for oracle, q in zip(oracles, queries, strict=True)}
        jobs = [("price", ([asked.get(k) for k in run], self._clock)) for run in self._runs]
        answers = [answer for part in self._team.run(jobs) for answer in part]
        for k in asked:
            if isinstance(answers[k], Stop):
                self._clock.check()
                raise answers[k]
            answers[k].tags.fill(self._keys[k])
        return [answers[k] for k in asked]


class _Block(ColumnFamily, Searching):
    name = "DantzigWolfe"

    def __init__(self, pricing: _Pricing, number: int, program: Program) -> None:
        super().__init__(range(program.width), count=(1, 1))
        self.number, self.team = number, pricing
        self.outline = Outline(program, mixable=True)
        self.effort = Effort(1 if Knapsack.of(program) else 10 if program.integer.any() else 2)

    def price(self, prices: Vector) -> Any:
        return self.search(Query(prices, np.inf)).listed(len(prices))

    def search(self, query: Query) -> Columns:
        assert self.team is not None
        return self.team([self], [query])[0]
