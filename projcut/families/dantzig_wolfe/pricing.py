"""Minimises over a run of blocks. This is the part that lives on a worker."""

from __future__ import annotations

from collections.abc import Sequence

from projcut.core.arrays import Vector
from projcut.core.column import Columns
from projcut.core.standard_form import Program
from projcut.core.status import Stop
from projcut.families.dantzig_wolfe.knapsack import Knapsack
from projcut.families.minimiser import Minimiser
from projcut.runtime.clock import Clock


class BlockSolvers:
    def __init__(self, blocks: Sequence[Program]) -> None:
        self._solvers = [Knapsack.of(block) or Minimiser(block) for block in blocks]

    def price(self, prices: Sequence[Vector | None], clock: Clock) -> list[Columns | Stop | None]:
        """A `Stop` is returned, not raised, as executors mishandle a BaseException."""
        try:
            pairs = zip(self._solvers, prices, strict=True)
            return [None if p is None else solver.minimise(p, clock) for solver, p in pairs]
        except Stop as stop:
            return [stop] * len(prices)
