"""Solves a run of blocks. This is the part that lives on a worker."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from projcut.core.arrays import Indices, Vector
from projcut.core.standard_form import Program
from projcut.core.status import Stop
from projcut.core.tolerances import Tolerance
from projcut.families.benders.batch import Batch, batches
from projcut.families.benders.block import Block, Item
from projcut.families.benders.integer_blocks import EXACT, Costs, Found, improved
from projcut.families.benders.singles import Singles
from projcut.families.benders.strengthening import highest_plane
from projcut.families.benders.survey import Survey, hurting_moves
from projcut.families.benders.tally import Tally
from projcut.runtime.clock import Clock

WORTH_COMPILING = 80_000  # nonzeros in all blocks, which HiGHS solves in about a second
_A_SOLVE = 200  # nonzeros that take as long as setting up one
_MANY = 16  # blocks
_WALLS = 2  # from blocks with one matrix, after which the others can wait
_NONE = Found(None)
_RECENT = 2  # first stages whose solutions are held, besides the incumbent's


@dataclass(frozen=True)
class Terms:
    """What all shards of a solve are told."""

    prices: Vector  # of the first stage
    clear: Tolerance  # a cut that is violated by this much is sure to count
    is_priced: bool  # whether the duals of the blocks' rows are wanted
    blocks: int  # in all shards

    @property
    def are_many(self) -> bool:
        return self.blocks >= _MANY


class Subproblems:
    """All that it holds between calls only saves time, so it can be built again anywhere."""

    def __init__(self, blocks: Sequence[Block], groups: Indices, first: int, terms: Terms) -> None:
        self._blocks, self._groups, self._first, self._terms = blocks, groups.tolist(), first, terms
        self._numbers = first + np.arange(len(blocks))
        falls, rises = hurting_moves(blocks, len(terms.prices))
        self._singles = Singles(np.where(falls != rises, terms.prices, np.inf), terms.clear)
        self._points: dict[bytes, list[Vector | None]] = {}
        self._found: dict[bytes, list[Found]] = {}

    def survey(self, clock: Clock) -> Survey | None:
        if clock.is_over:
            return None
        terms = self._terms
        return Survey.of(self._blocks, self._numbers, len(terms.prices), terms.is_priced)

    def evaluate(self, x: Vector, incumbent: bytes, clock: Clock) -> Tally:
        """Solve the relaxed blocks at `x`, or enough of them to cut it off."""
        tally, points = Tally(), list[Vector | None]([None] * len(self._blocks))
        faults = np.full(len(points), np.inf)
        with self._running(clock, tally):
            clock.check()
            for batch in self._batches:
                clock.check()
                table, faults[batch.numbers - self._first] = batch.evaluate(x, tally)
                for k, point in zip((batch.numbers - self._first).tolist(), table, strict=True):
                    points[k] = point
            walls = Counter[int]()
            for k in np.argsort(-faults, kind="stable")[: np.count_nonzero(faults)].tolist():
                block, group, known = self._blocks[k], self._groups[k], len(tally.walls)
                if walls[id(block.matrix)] >= _WALLS:
                    points[k] = None
                    continue
                points[k] = self._singles.evaluate(self._first + k, block, group, x, tally)
                tally.work += 300 + len(block.matrix.value) * (1 + len(block.matrix) / 2000)
                walls[id(block.matrix)] += sum(
                    self._singles.is_clear(w, x) for w in tally.walls[known:]
                )
            tally.is_cut_off = walls.total() > 0
            _hold(self._points, x, points, incumbent)
        return self._sent(tally)

    def evaluate_whole(self, x: Vector, level: int, incumbent: bytes, clock: Clock) -> Costs:
        """Solve the blocks with their integer variables, to one of the `LEVELS`."""
        costs = Costs()
        try:
            if x.tobytes() not in self._found:
                if x.tobytes() not in self._points and (stop := self.evaluate(x, b"", clock).stop):
                    raise stop
                _hold(self._found, x, list(map(Found, self._points[x.tobytes()])), incumbent)
            found = self._found[x.tobytes()]
            for k, block in enumerate(self._blocks):
                found[k] = improved(found[k], block, x, level, clock)
                costs.join(Costs.of(self._first + k, self._groups[k], found[k]))
                if costs.infeasible is not None:
                    break
        except Stop as stop:
            costs.stop = stop
        return costs

    def strengthen(self, x: Vector, first: Program, clock: Clock) -> Tally:
        """Return the blocks' planes at `x`, raised by their integer variables."""
        with self._running(clock, tally := Tally()):
            for number, (block, group) in enumerate(zip(self._blocks, self._groups, strict=True)):
                self._singles.evaluate(self._first + number, block, group, x, own := Tally())
                for plane in own.planes:
                    value = highest_plane(block, plane.slopes[0], first, clock)
                    tally.planes.append(plane._replace(values=np.maximum(plane.values, value)))
        return self._sent(tally)

    def project(self, x: Vector, d: Vector, alone: dict[int, int], clock: Clock) -> Tally:
        """`x` and `d` include the groups' estimates; `alone` maps a block to its own, if any."""
        with self._running(clock, tally := Tally()):
            for number, block in enumerate(self._blocks, self._first):
                self._singles.project(number, block, alone.get(number), x, d, tally)
        return self._sent(tally)

    def recede(self, ray: Vector, clock: Clock) -> Tally:
        """Return what the blocks say far along a ray."""
        with self._running(clock, tally := Tally()):
            for k, block in enumerate(self._blocks):
                self._singles.recede(self._first + k, block, self._groups[k], ray, tally)
        return self._sent(tally)

    def shortfall(self, x: Vector, numbers: Sequence[int], clock: Clock) -> Vector | None:
        """Return how far helpful variables have to move to make some blocks feasible."""
        moves = np.zeros(len(x))
        with self._running(clock, tally := Tally()):
            for k in np.flatnonzero(np.isin(self._numbers, numbers)).tolist():
                self._singles.shortfall(self._blocks[k], x, moves)
        return None if tally.stop else moves

    def second_stage(self, x: Vector) -> list[Vector] | Stop:
        """Return each block's solution. Those of the incumbent are at hand, as a rule."""
        points = self._points.get(x.tobytes(), [None] * len(self._blocks))
        with self._running(Clock(), tally := Tally()):
            if self._batches and x.tobytes() not in self._points:
                self.evaluate(x, b"", Clock())
                points = self._points.get(x.tobytes(), points)
            if any(block.integer.any() for block in self._blocks):
                if any(found.upper == np.inf for found in self._found.get(x.tobytes(), [_NONE])):
                    tally.stop = self.evaluate_whole(x, EXACT, b"", Clock()).stop
                points = [found.point for found in self._found.get(x.tobytes(), ())]
            solutions = []
            for number, (block, y) in enumerate(zip(self._blocks, points, strict=False)):
                y = self._singles.solution(self._first + number, block, x) if y is None else y
                solutions.append(np.minimum(np.maximum(y, block.lower), block.upper))
        return tally.stop or solutions

    @cached_property
    def _batches(self) -> list[Batch]:
        """Return none for a small model, which HiGHS solves sooner than the kernel compiles."""
        terms, size = self._terms, np.mean([len(block.matrix.value) for block in self._blocks])
        if terms.are_many and terms.blocks * (size + _A_SOLVE) >= WORTH_COMPILING:
            return batches(self._blocks, self._numbers, np.array(self._groups))
        return []

    @contextmanager
    def _running(self, clock: Clock, tally: Tally) -> Iterator[None]:
        self._singles.clock = clock
        try:
            yield
        except Stop as stop:
            tally.stop = stop

    def _sent(self, tally: Tally) -> Tally:
        return tally.packed(self._terms.is_priced)


def _hold(held: dict[bytes, Item], x: Vector, item: Item, incumbent: bytes) -> None:
    held.pop(x.tobytes(), None)
    held[x.tobytes()] = item
    for key in [key for key in held if key != incumbent][:-_RECENT]:
        del held[key]
