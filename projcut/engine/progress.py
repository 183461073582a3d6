"""Watches a decomposition, and ends it once the monolithic model is the better bet."""

from __future__ import annotations

import math
from bisect import bisect_right

from projcut.core.status import Status, Stop
from projcut.core.tolerances import relative_gap
from projcut.engine.parameters import PARAMETERS
from projcut.runtime.monitor import Monitor


class ProgressWatch:
    """The decomposition gets the work that is its `patience`. While its gap is wide, it gets a
    share of that. Then it goes on only while the gap, falling as it did over the last half of the
    work, would close within as much work again."""

    def __init__(self, patience: float, monitor: Monitor) -> None:
        self.verdict = ""  # why it has ended the search, if it has
        self._due, self._monitor = patience, monitor
        self._early = min(patience, max(PARAMETERS.early_share * patience, PARAMETERS.early_work))
        self._works, self._gaps = [0.0], [math.inf]

    def __call__(self) -> None:
        monitor = self._monitor
        bracket, work = monitor.relaxation or monitor.bracket, monitor.all_work
        gap = min(relative_gap(bracket.objective, bracket.bound), PARAMETERS.widest_gap)
        if gap != self._gaps[-1]:
            self._works.append(work)
            self._gaps.append(gap)
        if work < (self._early if gap > PARAMETERS.wide_gap else self._due) or bracket.closed:
            return
        earlier = min(self._gaps[bisect_right(self._works, work / 2) - 1], PARAMETERS.widest_gap)
        rate = gap / earlier if earlier else 1.0
        if gap * rate**2 > max(bracket.rel_gap, PARAMETERS.narrow_gap):
            is_open = gap == PARAMETERS.widest_gap
            state = (
                "its gap was still wide open" if is_open else f"its gap of {gap:.2%} fell slowly"
            )
            self.verdict = f"The decomposition handed over to the monolithic model, as {state}."
            raise Stop(Status.INTERRUPTED, self.verdict)
        self._early = PARAMETERS.reprieve * work
        self._due = max(self._due, self._early)
