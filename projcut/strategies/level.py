"""The level method, with a point from the interior of the level set."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from projcut.contracts.search_space import Frame
from projcut.contracts.strategy import Search, Strategy
from projcut.core.arrays import Indices, Sparse, Vector
from projcut.core.standard_form import Program
from projcut.solvers import interior_point
from projcut.strategies.parameters import PARAMETERS


@dataclass(frozen=True)
class Level(Strategy):
    """Separate a point well inside ``{x in the master: value(x) <= lower + share * gap}``.

    Such a point keeps away from the extremes at which subproblems are infeasible, so it is mostly
    an incumbent too. It is for masters of rows.
    See Pecci and Jenkins, *Regularized Benders Decomposition for High Performance Capacity
    Expansion Models*.
    """

    name = "level"

    def turns(self, search: Search) -> Iterator[None]:
        view = search.view
        while True:
            for _ in range(PARAMETERS.level_steps):
                if search.done or view.bracket.closed or (frame := view.frame()) is None:
                    break
                if (point := _inside(frame, search)) is None:
                    break
                known = view.centre_value
                if not len(search.separate(point, prove=False).cuts) and view.centre_value == known:
                    break  # as the next point would be the same
            yield


def _inside(frame: Frame, search: Search) -> Vector | None:
    view = search.view
    gap = min(view.centre_value, view.bracket.objective, view.bracket.cutoff) - view.outer_value
    if not 0 < gap < np.inf:
        return None
    master = frame.program.with_cuts(frame.cuts).with_cuts(search.cuts)
    level = view.outer_value + PARAMETERS.level_share * gap - master.offset
    size = np.abs(master.cost).max()
    level_set = master.with_rows(
        Sparse.of_dense(master.cost[None, :] / size), -np.inf, level / size
    )
    with view.monitor.master.timed():
        result = interior_point(level_set, view.monitor.clock)
    view.monitor.master.work += result.work
    if result.point is None:
        return None
    return frame.point_of(_lowered(master, result.point, frame.estimates))


def _lowered(master: Program, point: Vector, estimates: Indices) -> Vector:
    """Lower the estimates until they meet a cut, so that any cut that says more is violated."""
    is_estimate = np.zeros(master.width, dtype=bool)
    is_estimate[estimates] = True
    terms = master.rows.keep(is_estimate[master.rows.index] & (master.rows.value < 0))
    slacks = np.maximum(master.row_upper - master.rows.dot(point), 0.0)
    drops = np.where(is_estimate, point - master.lower, 0.0)
    np.minimum.at(
        drops, terms.index, slacks[terms.row] / -terms.reduce(np.add, terms.value)[terms.row]
    )
    return point - np.where(np.isinf(drops), 0.0, drops)
