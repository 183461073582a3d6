"""Blocks as column families."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from projcut.contracts.hooks import Effort, Outline, Query, Searching
from projcut.contracts.pricing import ColumnFamily
from projcut.contracts.reduction import Context
from projcut.core.arrays import Vector, objects
from projcut.core.column import Columns
from projcut.core.standard_form import Program
from projcut.core.status import Stop
from projcut.families.dantzig_wolfe.knapsack import Knapsack
from projcut.families.minimiser import Minimiser
from projcut.runtime.clock import Clock
from projcut.runtime.current_clock import checking_clock
from projcut.runtime.workers import shard_ranges


class BlockTag(NamedTuple):
    """The tag of a column until the solution is handed back to the blocks."""

    team: object
    kind: int


class BlockSolvers:
    """Minimises over a run of blocks. This is the part that lives on a worker."""

    def __init__(self, blocks: Sequence[Program]) -> None:
        self._blocks = blocks
        self._solvers: dict[int, tuple[Knapsack | None, Minimiser]] = {}

    def price(self, queries: Sequence[Query | None], clock: Clock) -> list[Columns | Stop | None]:
        """A `Stop` is returned, not raised, as executors mishandle a BaseException."""
        try:
            return [self._minimum(k, q, clock) if q else None for k, q in enumerate(queries)]
        except Stop as stop:
            return [stop] * len(queries)

    def _minimum(self, k: int, query: Query, clock: Clock) -> Columns:
        clock.check()
        if k not in self._solvers:
            self._solvers[k] = Knapsack.of(self._blocks[k]), Minimiser(self._blocks[k])
        knapsack, general = self._solvers[k]
        found = None if knapsack is None else knapsack.minimise(query)
        return general.minimise(query.prices, clock, query.box) if found is None else found


class Pricing:
    """Prices all kinds of block in one parallel pass."""

    def __init__(self, blocks: Sequence[Program], counts: Sequence[int], context: Context) -> None:
        self._clock, self._runs = context.clock, shard_ranges(len(blocks))
        self.token, self.counts = object(), counts
        self.oracles = [
            BlockFamily(self, k, b, counts[k]) for k, b in enumerate(checking_clock(blocks))
        ]
        recipes = [partial(BlockSolvers, blocks[run.start : run.stop]) for run in self._runs]
        light = all(oracle.knapsack for oracle in self.oracles)
        self._team = context.workers.team(recipes, light=light)

    def __call__(self, oracles: Sequence[Any], queries: Sequence[Query]) -> list[Columns]:
        asked = {oracle.kind: query for oracle, query in zip(oracles, queries, strict=True)}
        jobs = [("price", ([asked.get(k) for k in run], self._clock)) for run in self._runs]
        answers = [answer for part in self._team.run(jobs) for answer in part]
        for k in asked:
            if isinstance(answers[k], Stop):
                self._clock.check()
                raise answers[k]
        return [self.oracles[k].tagged(answers[k]) for k in asked]


class BlockFamily(ColumnFamily, Searching):
    """`count` identical blocks, whose variables are the sums of theirs."""

    name = "DantzigWolfe"

    def __init__(self, pricing: Pricing, kind: int, program: Program, count: int) -> None:
        super().__init__(range(program.width), count=(count, count))
        self.kind, self.team, self._pricing = kind, pricing, pricing
        self.knapsack = Knapsack.of(program)
        shrinkable = self.knapsack.shrinkable if self.knapsack else None
        tag = BlockTag(pricing.token, kind)
        self.outline = Outline(program, 1.0 * program.integer, shrinkable, is_exact=True, tag=tag)
        general = Effort(10, work=5.0) if program.integer.any() else Effort(2, work=0.3)
        self.effort = Effort(work=0.02) if self.knapsack else general

    def price(self, prices: Vector) -> Any:
        return self.search(Query(prices, np.inf)).listed(len(prices))

    def search(self, query: Query) -> Columns:
        return self._pricing([self], [query])[0]

    def enumerate_columns(self, query: Query, most: int) -> Columns | None:
        columns = self.knapsack.enumerate_columns(query, most) if self.knapsack else None
        return None if columns is None else self.tagged(columns)

    def prices_off_bounds(self, query: Query) -> Vector | None:
        return self.knapsack.prices_off_bounds(query) if self.knapsack else None

    def tagged(self, columns: Columns) -> Columns:
        return replace(columns, tags=objects([self.outline.tag] * len(columns)))
