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
