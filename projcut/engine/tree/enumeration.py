"""Closes a node by a MILP over all columns whose reduced cost fits into its gap.

See Baldacci, Christofides and Mingozzi, *An exact algorithm for the vehicle routing problem based
on the set partitioning formulation with additional cuts*.
"""

from __future__ import annotations

import numpy as np

from projcut.core.bracket import Bracket
from projcut.core.tolerances import negligible
from projcut.engine.columns.growing import Growing
from projcut.engine.tree.milps import Milps
from projcut.engine.tree.node import Relaxation

_COLUMNS = 2500  # HiGHS's time to set up such a MILP grows with about their square
_NODES = 300


class ColumnEnumeration:
    """Tries ever more rarely while the lists are too long."""

    def __init__(self, growing: Growing, milps: Milps, bracket: Bracket) -> None:
        self._growing, self._milps, self._bracket = growing, milps, bracket
        self._most, self._pause, self._failures = _COLUMNS, 0, 0

    def bound(self, relaxation: Relaxation) -> float:
        space, best, cutoff = (
            relaxation.space,
            relaxation.view.best,
            self._bracket.objective_to_beat(),
        )
        self._pause -= 1
        if best is None or cutoff == np.inf or self._pause > 0:
            return -np.inf
        (point, bound), most, found = best, self._most, []
        room = cutoff - bound + negligible(cutoff, 0.0)
        for f, prices in enumerate(space.prices(point, 1.0)):
            pricer = space.pricers[f]
            whole = self._growing.space.program.integer[self._growing.pricers[f].variables].any()
            maximal = not self._growing.separators and space.is_covering(f)
            threshold = point[space.slots + f] + room
            columns = pricer.enumerate_columns(prices, threshold, most, maximal) if whole else None
            if columns is None:
                self._failures += 1
                self._pause = min(self._failures, 30)
                return -np.inf
            found.append(columns)
            most -= len(columns)
        self._failures //= 2
        bound = self._milps.over_columns(relaxation, space.shapes(found), _NODES)
        if bound < self._bracket.objective_to_beat():  # too many for the solver
            self._most = (self._most - most) // 2
        return bound
