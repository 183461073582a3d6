"""Small blocks with one matrix, solved in one compiled call."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from projcut.core.arrays import Indices, Sparse, Vector
from projcut.core.tolerances import FAR, ROUNDING
from projcut.families.benders.block import Block, at_zero
from projcut.families.benders.evaluation import Evaluation, Multipliers, OptimalityCuts
from projcut.families.benders.parameters import BENDERS
from projcut.families.benders.simplex import UNSURE, Simplex
from projcut.runtime.current_clock import check_clock, checking_clock
from projcut.solvers import LARGE

_SPREAD = 2.0**26  # the widest ratio of costs, or of coefficients, that the kernel can resolve


def batches(blocks: Sequence[Block], numbers: Indices, groups: Indices) -> list[Batch]:
    """Return batches for those blocks that suit one."""
    alike: dict[int, list[int]] = {}
    for k, block in enumerate(blocks):
        alike.setdefault(id(block.matrix), []).append(k)
    found = []
    for members in checking_clock(alike.values()):
        matrix, width = blocks[members[0]].matrix, len(blocks[members[0]].cost)
        is_small = 0 < len(matrix) <= LARGE  # the inverse is dense
        if is_small and _is_even(matrix.value):
            costs = {id(blocks[k].cost): blocks[k].cost for k in members}
            even = {key for key, cost in costs.items() if _is_even(cost)}
            members = [k for k in members if id(blocks[k].cost) in even]
            most = max(BENDERS.batch_work // (len(matrix) * (width + len(matrix))), 32)
            for run in (members[k : k + most] for k in range(0, len(members), most)):
                check_clock()
                found.append(Batch([blocks[k] for k in run], numbers[run], groups[run]))
    return found


class Batch:
    def __init__(self, blocks: Sequence[Block], numbers: Indices, groups: Indices) -> None:
        self.numbers = numbers
        self._links = Sparse.stack([block.links for block in blocks])
        self._costs, lower, upper, row_lower, row_upper = (
            np.array([getattr(block, name) for block in blocks])
            for name in ("cost", "lower", "upper", "row_lower", "row_upper")
        )
        ends = np.hstack([lower, row_lower]), np.hstack([upper, row_upper])
        self._simplex = Simplex(blocks[0].matrix, self._costs, *ends)
        self._starts = np.flatnonzero(np.diff(groups, prepend=-2))  # of runs in one group
        self._groups, self._is_costly = groups[self._starts], groups >= 0
        runs = self._starts.searchsorted(np.arange(len(blocks)), side="right") - 1
        self._entry_runs = runs[self._links.row // len(blocks[0].matrix)]

    def evaluate(self, x: Vector, evaluation: Evaluation) -> tuple[Vector, Vector]:
        """Record the blocks that get solved. Return all points, and the faults of `Simplex`."""
        shifts = self._links.dot(x).reshape(len(self.numbers), -1)
        faults = self._simplex.solve(shifts)
        evaluation.work, self._simplex.work = evaluation.work + self._simplex.work, 0.0
        faults[np.abs(shifts).max(axis=1) > FAR] = UNSURE
        points, duals = self._simplex.points.copy(), self._simplex.duals
        points[faults > 0], duals[faults > 0] = 0.0, 0.0
        slopes = self._slopes(duals, len(x))
        values = np.add.reduceat(np.einsum("ij,ij->i", self._costs, points), self._starts)
        counts = np.add.reduceat(faults == 0, self._starts, dtype=np.int64)
        cuts = OptimalityCuts(self._groups, counts, at_zero(slopes, x, values), slopes)
        evaluation.optimality.append(cuts)
        evaluation.parts.append(Multipliers(self.numbers, duals * self._is_costly[:, None]))
        return points, faults

    def _slopes(self, duals: Vector, width: int) -> Vector:
        """Return each run's `gradient`."""
        links, count, sizes = self._links, len(self._groups), np.abs(duals)
        duals[sizes <= ROUNDING * sizes.max(axis=1, keepdims=True)] = 0.0
        terms = links.value * duals.ravel()[links.row]
        places = self._entry_runs * width + links.index
        total, size = (np.bincount(places, t, count * width) for t in (terms, np.abs(terms)))
        return np.where(np.abs(total) > 100 * ROUNDING * size, -total, 0.0).reshape(count, width)


def _is_even(numbers: Vector) -> bool:
    sizes = np.abs(numbers[numbers != 0])
    return bool(sizes.max(initial=0.0) <= _SPREAD * sizes.min(initial=np.inf))
