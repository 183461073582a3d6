"""The cuts and columns of a finished solve, turned into users' terms only on request."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from projcut.arrays import Indices, Vector
from projcut.columns import Column
from projcut.cuts import Cut, Cuts
from projcut.family import Family
from projcut.program import Plan
from projcut.symbols import Symbols


@dataclass(frozen=True)
class Generated:
    families: Sequence[Family]
    origins: Sequence[tuple[Family, Indices]]  # of each oracle, with its variables
    kept: Indices  # the number that each of the loop's variables had before
    symbols: Symbols
    held: Cuts
    duals: Vector | None  # of those cuts, in the user's objective
    plan: Plan | None

    def cuts(self, families: Sequence[Family]) -> Iterator[Cut]:
        known = self.symbols.variables
        for variables, mine in self._owned(self.held, families):
            positions = {j: position for position, j in enumerate(variables.tolist())}
            for i, cut in zip(mine, self.held.take(mine), strict=True):
                assert cut.indices is not None
                numbers = self.kept[cut.indices].tolist()
                dual = None if self.duals is None else float(self.duals[i] * self.held.factor[i])
                yield replace(
                    cut,
                    indices=np.array([positions[j] for j in numbers], dtype=np.int64),
                    dual=None if dual is None else dual + 0.0,
                    variables=[known[j] if j < len(known) else None for j in numbers],
                )

    def columns(self, families: Sequence[Family]) -> Iterator[Column]:
        if self.plan is None:
            return
        plan = self.plan
        order = np.argsort(plan.variables)
        for variables, mine in self._owned(plan.columns, families):
            mine = mine[plan.weights[mine] > 0]
            slots = order[np.searchsorted(self.kept[plan.variables], variables, sorter=order)]
            rows = plan.columns.rows.take(mine)
            table = rows.keep(rows.index < len(order)).to_matrix(len(order))[:, slots].toarray()
            for i, values in zip(mine, table, strict=True):
                yield Column(values, plan.columns.tags[i], weight=float(plan.weights[i]))

    def _owned(self, cuts: Cuts, families: Sequence[Family]) -> Iterator[tuple[Indices, Indices]]:
        """Yield the variables of each oracle of `families`, and which of `cuts` it gave."""
        for number, (family, variables) in enumerate(self.origins):
            mine = np.flatnonzero(cuts.owner == number)
            if len(mine) and any(family is chosen for chosen in families):
                yield variables, mine
