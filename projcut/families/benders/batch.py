"""Small blocks with one matrix, solved in one compiled call."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from projcut.core.arrays import Indices, Mask, Sparse, Vector
from projcut.core.tolerances import FAR, NOISE, ROUNDING
from projcut.families.benders.block import Block, at_zero
from projcut.families.benders.tally import Part, Tally

_MOST_ROWS = 800  # the inverse of the basis is dense
_MOST_WORK = 2**23  # rows times columns in one call, between two looks at the clock
_SPREAD = 2.0**26  # between the sizes of the costs, or of the coefficients


def batches(blocks: Sequence[Block], numbers: Indices, groups: Indices) -> list[Batch]:
    """Return batches for those blocks that suit one."""
    alike: dict[int, list[int]] = {}
    for k, block in enumerate(blocks):
        alike.setdefault(id(block.matrix), []).append(k)
    found = []
    for members in alike.values():
        matrix, width = blocks[members[0]].matrix, len(blocks[members[0]].cost)
        if 0 < len(matrix) <= _MOST_ROWS and _is_even(matrix.value):
            costs = {id(blocks[k].cost): blocks[k].cost for k in members}
            even = {key for key, cost in costs.items() if _is_even(cost)}
            members = [k for k in members if id(blocks[k].cost) in even]
            most = max(_MOST_WORK // (len(matrix) * (width + len(matrix))), 32)
            for run in (members[k : k + most] for k in range(0, len(members), most)):
                found.append(Batch([blocks[k] for k in run], numbers[run], groups[run]))
    return found


class Batch:
    """Each block starts from its own last basis, and at first from its neighbour's."""

    def __init__(self, blocks: Sequence[Block], numbers: Indices, groups: Indices) -> None:
        self.numbers = numbers
        matrix, self._width = blocks[0].matrix, len(blocks[0].cost)
        height, size = len(matrix), self._width + len(matrix)
        own = np.arange(height)
        rows = matrix.extended(own, self._width + own, -np.ones(height))
        both = Sparse.stack([rows.transposed(size), rows])
        self._matrix = both.start.astype(np.uint32), both.index.astype(np.uint32), both.value
        self._links = Sparse.stack([block.links for block in blocks])
        self._costs = np.array([block.cost for block in blocks])
        self._ends = np.array(
            [[np.append(b.lower, b.row_lower) for b in blocks]]
            + [[np.append(b.upper, b.row_upper) for b in blocks]]
        )
        self._sides = self._ends[:, :, self._width :].copy()
        self._is_crossed = (self._ends[0] > self._ends[1]).any(axis=1)
        sizes = np.abs(self._costs)
        largest = np.where(sizes.any(axis=1), sizes.max(axis=1), 1.0)
        least = np.where(sizes > 0, sizes, largest[:, None]).min(axis=1)
        self._noises = np.maximum(NOISE * least, 100 * ROUNDING * largest)
        self._points, self._slopes = np.zeros((2, len(blocks), size))
        self._bases = np.zeros((len(blocks), size), dtype=bool)
        self._faults = np.full(len(blocks), -1.0)
        self._groups, self._slots = np.unique(groups, return_inverse=True)

    def evaluate(self, x: Vector, tally: Tally) -> tuple[Vector, Vector]:
        """Enter the blocks that get solved. Return all points, and each block's fault: zero if it
        is solved, and the larger the more infeasible it seems."""
        from projcut.families.benders.kernels import dual_simplex

        (count, size), width = self._points.shape, self._width
        height, shifts = size - width, self._links.dot(x).reshape(count, -1)
        self._ends[:, :, width:] = self._sides - shifts
        dual_simplex(
            *(*self._matrix, self._costs, *self._ends),
            *(self._points, self._slopes, self._bases, self._noises, self._faults),
            *(np.empty((height, height)), np.empty(height, np.uint32), np.empty(size, bool)),
            *(*np.empty((2, height)), np.empty(height, np.uint32), *np.empty((2, size))),
        )
        is_near = np.abs(self._points).max(axis=1) <= FAR  # and so not NaN
        is_near &= np.isfinite(self._slopes.sum(axis=1))
        is_good = is_near & ~self._is_crossed & (np.abs(shifts).max(axis=1) <= FAR)
        faults = np.where(is_good, self._faults, ROUNDING)
        self._faults[~is_near] = -1.0
        points = self._points[:, :width].copy()
        self._enter(faults == 0, points, x, tally)
        return points, faults

    def _enter(self, solved: Mask, points: Vector, x: Vector, tally: Tally) -> None:
        links, slots, count = self._links, self._slots, len(self._groups)
        duals = self._slopes[:, self._width :]
        sizes = np.abs(duals)
        is_real = sizes > ROUNDING * sizes.max(axis=1, keepdims=True)
        duals = np.where(solved[:, None] & is_real & ~self._bases[:, self._width :], duals, 0.0)
        terms = links.value * duals.ravel()[links.row]
        places = slots[links.row // duals.shape[1]] * len(x) + links.index
        total, size = (np.bincount(places, t, count * len(x)) for t in (terms, np.abs(terms)))
        slopes = np.where(np.abs(total) > 100 * ROUNDING * size, -total, 0.0).reshape(count, len(x))
        values = np.where(solved, np.einsum("ij,ij->i", self._costs, points), 0.0)
        values = np.bincount(slots, values, count)
        for slot, group in enumerate(self._groups.tolist()):
            members = slots == slot
            part = Part(self.numbers[members], duals[members])
            tally.add(group, at_zero(slopes[slot], x, values[slot]), slopes[slot], [part])


def _is_even(numbers: Vector) -> bool:
    sizes = np.abs(numbers[numbers != 0])
    return bool(sizes.max(initial=0.0) <= _SPREAD * sizes.min(initial=np.inf))
