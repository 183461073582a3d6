"""Minimises over a run of blocks. This is the part that lives on a worker."""

from __future__ import annotations

from collections.abc import Sequence

from projcut.contracts.hooks import Query
from projcut.core.column import Columns
from projcut.core.standard_form import Program
from projcut.core.status import Stop
from projcut.families.dantzig_wolfe.knapsack import Knapsack
from projcut.families.minimiser import Minimiser
from projcut.runtime.clock import Clock


class BlockSolvers:
    def __init__(self, blocks: Sequence[Program]) -> None:
        self._solvers = [(Knapsack.of(block), Minimiser(block)) for block in blocks]

    def price(self, queries: Sequence[Query | None], clock: Clock) -> list[Columns | Stop | None]:
        """A `Stop` is returned, not raised, as executors mishandle a BaseException."""
        try:
            pairs = zip(self._solvers, queries, strict=True)
            return [_minimum(*solvers, query, clock) if query else None for solvers, query in pairs]
        except Stop as stop:
            return [stop] * len(queries)


def _minimum(knapsack: Knapsack | None, general: Minimiser, query: Query, clock: Clock) -> Columns:
    clock.check()
    found = None if knapsack is None else knapsack.minimise(query)
    return general.minimise(query.prices, clock, query.box) if found is None else found
