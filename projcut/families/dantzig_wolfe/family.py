"""Turns groups of rows into column families."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from projcut.arrays import Indices, Vector, distinct
from projcut.columns import ColumnFamily, Columns
from projcut.errors import FamilyError
from projcut.families.dantzig_wolfe.knapsack import Knapsack
from projcut.families.dantzig_wolfe.pricing import BlockSolvers
from projcut.family import Context, Family, Reduction
from projcut.numerics import row_scales
from projcut.parallel import shard_ranges
from projcut.program import Program
from projcut.status import Stop
from projcut.symbols import OBJECTIVE, keyed
from projcut.tightening import tightened


class DantzigWolfe(Family):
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

    _stage = -1

    def __init__(self, blocks: Any) -> None:
        self.blocks = [(key, _lasting(group)) for key, group in keyed(blocks)]

    def _reduce(self, program: Program, context: Context) -> Reduction:
        symbols, owner = context.symbols, np.full(program.width, -1)
        if not context.options.relax:
            program = tightened(program.with_whole_bounds())
        keys: list[Any] = []
        row_sets, variable_sets = [], []
        for key, group in self.blocks:
            rows = symbols.constraint_numbers(group, self._name)
            if OBJECTIVE in rows:
                raise FamilyError(
                    f"Block {key!r} of {self._name!r} names the objective. Remove it."
                )
            variables = distinct(program.rows.take(rows).index)
            variables = variables[program.lower[variables] != program.upper[variables]]
            for j in variables[owner[variables] >= 0]:
                raise FamilyError(
                    f"The blocks {keys[owner[j]]!r} and {key!r} of {self._name!r} share the "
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
        blocks = [_block(program, *sets) for sets in zip(row_sets, variable_sets, strict=True)]
        pricing = _Pricing(blocks, keys, context)
        oracles = [(_Block(pricing, k, blocks[k]), v) for k, v in enumerate(variable_sets)]
        rows, variables = np.concatenate(row_sets), np.concatenate(variable_sets)
        # The blocks keep their variables' bounds, so the master needs no rows for them.
        master = program.with_rows_freed(rows).with_bounds(variables, -np.inf, np.inf)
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

    def __call__(self, oracles: Sequence[Any], prices: Sequence[Vector]) -> list[Columns]:
        asked = {oracle.number: p for oracle, p in zip(oracles, prices, strict=True)}
        seconds = self._clock.remaining
        jobs = [("price", ([asked.get(k) for k in run], seconds)) for run in self._runs]
        answers = [answer for part in self._team.run(jobs) for answer in part]
        for k in asked:
            if isinstance(answers[k], Stop):
                self._clock.check()
                raise answers[k]
            answers[k].tags.fill(self._keys[k])
        return [answers[k] for k in asked]


class _Block(ColumnFamily):
    name = "DantzigWolfe"
    _whole_weights = False

    def __init__(self, pricing: _Pricing, number: int, program: Program) -> None:
        super().__init__(range(program.width), count=(1, 1))
        self.number = number
        self._together = pricing
        self._program = program
        self._effort = 1 if Knapsack.of(program) else 10 if program.integer.any() else 2

    def price(self, prices: Vector) -> Any:
        assert self._together is not None
        return self._together([self], [prices])[0].listed(len(prices))

    def _outline(self) -> Program:
        return self._program
