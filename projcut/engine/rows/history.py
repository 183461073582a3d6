"""Holds an oracle to the cuts that it has given."""

from __future__ import annotations

from projcut.core.arrays import Indices, Vector
from projcut.core.cut import Cuts
from projcut.engine.pool import Pool
from projcut.runtime.monitor import Monitor


class CutHistory:
    """An oracle with a loose tolerance may accept a point that one of its own cuts removes.

    Such a point never stays the incumbent, whether the cut comes before it or after it. Points and
    cuts are on the family's `variables`.
    """

    def __init__(self, variables: Indices, monitor: Monitor) -> None:
        self._variables, self._bracket = variables, monitor.bracket
        self._tolerance = monitor.tolerances[-1]
        self._pool = Pool(min_size=0)
        self._recent: list[Cuts] = []  # joined only when they are needed, which is seldom

    @property
    def cuts(self) -> Cuts:
        self._pool.add(Cuts.join(self._recent))
        self._recent.clear()
        return self._pool.cuts

    def violated(self, x: Vector) -> Cuts:
        return self.cuts.violated(x, self._tolerance)

    def record(self, cuts: Cuts) -> None:
        self._recent.append(cuts)
        if (incumbent := self._bracket.solution) is None:
            return
        x = incumbent.point[self._variables]
        if (cuts.rows.dot(x) > cuts.rhs).any() and len(cuts.violated(x, self._tolerance)):
            self._bracket.withdraw()
