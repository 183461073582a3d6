"""Many small linear programs with one matrix, each kept warm and each answer checked."""

from __future__ import annotations

from typing import Any

import numpy as np

from projcut.core.arrays import Indices, Mask, Sparse, Vector
from projcut.core.tolerances import FAR, MASTER_TOLERANCE, NOISE, ROUNDING

_STAND_IN = 2.0**20  # for a missing bound, without which the first basis is not dual feasible
_POINT, _SLOPES, _MOVES, _LOWER, _UPPER, _REST = range(6)
UNSURE = ROUNDING  # the fault of a program that is neither solved nor seen to be infeasible


def with_slacks_both_ways(matrix: Sparse, width: int) -> tuple[Indices, Any, Vector]:
    """Return the kernels' M for a matrix: its `start`, `index` and `value`."""
    own = np.arange(len(matrix))
    rows = matrix.extended(own, width + own, -np.ones(len(own)))
    both = Sparse.stack([rows.transposed(width + len(own)), rows])
    return both.start, both.index.astype(np.uint32), both.value


def slack_basis(width: int, height: int) -> tuple[Any, ...]:
    """Return the kernels' `inverse`, `head`, `basic`, `numbers` and `lists` for that basis."""
    size = width + height
    inverse, numbers = np.zeros((height, height)), np.zeros((4, size))
    inverse.flat[:: height + 1], numbers[0] = -1.0, 1.0
    head, lists = np.arange(width, size, dtype=np.uint32), np.arange(size + 1, dtype=np.uint32)
    return inverse, head, np.arange(size) >= width, numbers, np.tile(lists, (3, 1))


class Simplex:
    """Each array has a line for each program. See `kernels` for their form."""

    def __init__(self, matrix: Sparse, costs: Vector, lower: Vector, upper: Vector) -> None:
        """`lower` and `upper` are of the variables, and then of the rows."""
        (count, width), size = costs.shape, lower.shape[1]
        self._arrays = with_slacks_both_ways(matrix, width)
        self._matrix = matrix.to_matrix(width)
        self._transposed = self._matrix.T
        self._width, self._costs = width, costs
        self._sides = lower[:, width:].copy(), upper[:, width:].copy()
        sizes = np.abs(costs)
        self._largest = np.where(sizes.any(axis=1), sizes.max(axis=1), 1.0)
        least = np.where(sizes > 0, sizes, self._largest[:, None]).min(axis=1)
        self._noises = np.maximum(10 * NOISE * least, 100 * ROUNDING * self._largest)
        self._states, self._bases = np.zeros((count, 6, size)), np.zeros((count, size), bool)
        self._states[:, _LOWER], self._states[:, _UPPER] = lower, upper
        for end, sign in ((_LOWER, -1), (_UPPER, 1)):
            ends = self._states[:, end, :width]
            ends[np.isinf(ends) & (sign * costs < 0)] = sign * _STAND_IN
        self._is_fresh = True
        self.work = 0.0  # see `Account`

    @property
    def points(self) -> Vector:
        return self._states[:, _POINT, : self._width]

    @property
    def duals(self) -> Vector:
        return np.where(self._bases[:, self._width :], 0.0, self._states[:, _SLOPES, self._width :])

    def solve(self, shifts: Vector) -> Vector:
        """Solve with `shifts` taken off the rows' bounds. Return each program's fault: zero if it
        is solved, and the larger the more infeasible it seems."""
        states, every = self._states, np.arange(len(shifts))
        for end, sides in zip((_LOWER, _UPPER), self._sides, strict=True):
            states[:, end, self._width :] = sides - shifts
        with np.errstate(all="ignore"):  # whatever overflows fails the check
            if self._is_fresh:
                self._is_fresh = False
                self._start(every)
                self._solve(every[:1])
                self._follow_first()
            faults = self._solve(slice(None))
            if len(again := np.flatnonzero(faults == UNSURE)):
                self._start(again)
                faults[again] = self._solve(again)
        return faults

    def _start(self, which: Indices) -> None:
        """Go to the basis of slacks, with each variable where its cost wants it."""
        states, width, costs = self._states, self._width, self._costs[which]
        lower, upper = states[which, _LOWER, :width], states[which, _UPPER, :width]
        is_high = (costs < 0) | ((costs == 0) & (np.abs(upper) < np.abs(lower)))
        at = np.where(is_high, upper, lower)
        moves = np.where(np.isinf(at), 2, np.where(is_high, -1, 1))
        moves[lower >= upper] = 0
        states[which, :_LOWER] = states[which, _REST] = 0.0
        states[which, _POINT, :width] = np.where(np.isinf(at), 0.0, at)
        states[which, _SLOPES, :width], states[which, _MOVES, :width] = costs, moves
        self._bases[which] = np.arange(states.shape[2]) >= width

    def _follow_first(self) -> None:
        """Give the first program's basis to those for which it is dual feasible too."""
        states, ratios = self._states, (self._largest / self._largest[0])[:, None]
        lower, upper = states[:, _LOWER], states[:, _UPPER]
        kinds = np.isinf(lower) + 2 * np.isinf(upper) + 4 * (lower == upper)
        same = np.abs(self._costs - ratios * self._costs[0]) <= ROUNDING * np.abs(self._costs)
        like = np.flatnonzero(same.all(axis=1) & (kinds == kinds[0]).all(axis=1))
        states[like, :_LOWER], self._bases[like] = states[0, :_LOWER], self._bases[0]
        states[like, _SLOPES] *= ratios[like]
        is_high = states[0, _MOVES] == -1
        resting = ~self._bases[0] & (states[0, _MOVES] != 2)
        at = np.where(is_high, upper[like], lower[like])
        states[like, _POINT] = np.where(resting, at, states[like, _POINT])

    def _solve(self, which: Indices | slice) -> Vector:
        from projcut.families.benders.kernels import dual_simplex

        states, bases, width = self._states[which], self._bases[which], self._width
        size, rows = states.shape[2], states[:, :, width:]
        height, faults = size - width, np.zeros(len(states))
        resting = np.where(rows[:, _MOVES] == -1, rows[:, _UPPER], rows[:, _LOWER])
        np.copyto(rows[:, _POINT], resting, where=~bases[:, width:])
        states[:, _REST, :height] = self._activities(states) - rows[:, _POINT]
        programs = states, bases, self._noises[which], faults
        pivots = dual_simplex(*self._arrays, *programs, *slack_basis(width, height))
        self.work += 300 + states.size / 100 + 2 * pivots
        faults = np.where(self._are_optimal(states, which), 0.0, np.fmax(faults, UNSURE))
        if not isinstance(which, slice):
            self._states[which], self._bases[which] = states, bases
        return faults

    def _activities(self, states: Vector) -> Vector:
        return np.asarray(self._matrix @ states[:, _POINT, : self._width].T).T

    def _are_optimal(self, states: Vector, which: Indices | slice) -> Mask:
        """Check feasibility and complementary slackness, with reduced costs computed anew."""
        width, room, noises = self._width, MASTER_TOLERANCE / 4, self._noises[which, None]
        z, slopes, _, lower, upper, _ = states.transpose(1, 0, 2)
        slopes[:, :width] = self._costs[which] - (self._transposed @ slopes[:, width:].T).T
        holds = ((slopes <= noises) | (z == lower)) & ((slopes >= -noises) | (z == upper))
        sizes = np.abs(z)
        holds &= (z >= lower - room) & (z <= upper + room) & (sizes <= FAR) & (sizes != _STAND_IN)
        holds[:, width:] &= np.abs(self._activities(states) - z[:, width:]) <= room
        return np.asarray(holds.all(axis=1))
