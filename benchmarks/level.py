"""The level method, as a rival to the built-in strategies.

See Lemaréchal, Nemirovskii and Nesterov, *New variants of bundle methods*. Distances are in the
maximum norm, so that a step is a linear program.
"""

from dataclasses import dataclass, replace

import numpy as np

from projcut.backends.highs import Highs
from projcut.contracts.backend import Settings
from projcut.contracts.strategy import Strategy
from projcut.core.arrays import Sparse


@dataclass(frozen=True)
class Level(Strategy):
    """Separate the nearest point to the best one that closes all but a `share` of the gap."""

    first_stage: int  # variables, which alone count in a distance
    share: float = 0.5

    def turns(self, search):
        view = search.view
        while True:
            for _ in range(5 if view.centre is not None else 0):
                if search.done or view.bracket.closed or (point := self._step(search)) is None:
                    break
                search.separate(point, prove=False)
            yield

    def _step(self, search):
        view, size = search.view, self.first_stage
        frame, centre = view.frame(), view.centre[:size]
        master = frame.program.with_cuts(frame.cuts).with_cuts(search.cuts)
        low = master.cost[: len(search.outer)] @ search.outer
        level = low + self.share * (view.worth - master.offset - low)
        master = master.with_rows(Sparse.of_dense(master.cost[None]), -np.inf, level)
        for sign in (1, -1):
            box = np.hstack([sign * np.eye(size, master.width), -np.ones((size, 1))])
            master = master.with_rows(Sparse.of_dense(box), -np.inf, sign * centre)
        nearest = replace(master, cost=0 * master.cost).with_variables(np.ones(1), 0, np.inf)
        point = Highs(nearest, Settings(view.monitor.clock)).solve().point
        return None if point is None else master.clipped(point[:-1])[: len(search.outer)]
