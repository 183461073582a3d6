"""Solves a run of blocks. This is the part that lives on a worker."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from projcut.contracts.reduction import Context
from projcut.core.arrays import Indices, Vector
from projcut.core.standard_form import Program
from projcut.core.status import Stop
from projcut.core.tolerances import Tolerance, clear_of
from projcut.families.benders import integer_blocks
from projcut.families.benders.batch import Batch, batches
from projcut.families.benders.block import Block
from projcut.families.benders.block_lps import BlockLps
from projcut.families.benders.evaluation import Evaluation
from projcut.families.benders.integer_blocks import EXACT, BlockSolution, Costs, improved
from projcut.families.benders.parameters import BENDERS
from projcut.families.benders.summary import BlockSummary, locks_of
from projcut.families.benders.work import block_work
from projcut.runtime.clock import Clock
from projcut.solvers import LARGE

Item = TypeVar("Item")


@dataclass(frozen=True)
class ShardSettings:
    """What all shards of a solve are told."""

    first_costs: Vector  # their sizes
    clear: Tolerance  # a cut that is violated by this much is sure to count
    wants_duals: bool  # whether the duals of the blocks' rows are wanted
    blocks: int  # in all shards
    are_periods: bool = False  # which have boundary values, and so count as large at any size

    @classmethod
    def of(cls, first: Program, blocks: int, wants_duals: bool, context: Context) -> ShardSettings:
        clear = clear_of(context.options.feasibility_tol)
        return cls(np.abs(first.cost), clear, wants_duals, blocks)

    def is_large(self, block: Block) -> bool:
        """Return whether a block's pivots take longer than the calls around them."""
        return (self.are_periods or len(block.matrix) > LARGE) and not block.integer.any()

    @property
    def are_many(self) -> bool:
        return self.blocks >= BENDERS.many_blocks


class Subproblems:
    """Its state between calls only saves time, so a shard can be built again anywhere."""

    def __init__(
        self, blocks: Sequence[Block], groups: Indices, first: int, settings: ShardSettings
    ) -> None:
        self._blocks, self._groups = blocks, groups.tolist()
        self._first, self._settings = first, settings
        self._numbers = first + np.arange(len(blocks))
        falls, rises = locks_of(blocks, len(settings.first_costs))
        self._lps = BlockLps(settings.first_costs, falls != rises, settings.clear)
        self._points: dict[bytes, list[Vector | None]] = {}
        self._found: dict[bytes, list[BlockSolution]] = {}

    def summary(self, clock: Clock) -> BlockSummary:
        clock.check()
        width, wants_duals = len(self._settings.first_costs), self._settings.wants_duals
        summary = BlockSummary.of(self._blocks, self._numbers, width, wants_duals)
        return replace(summary, is_large=any(map(self._settings.is_large, self._blocks)))

    def evaluate(
        self, x: Vector, incumbent: bytes, clock: Clock, is_final: bool = True
    ) -> Evaluation:
        """Solve the relaxed blocks at `x`, or enough of them to cut it off. Unless `is_final`, a
        large block may answer with a penalty in place of a feasibility cut."""
        cuts, points = self._lps.begin(clock), list[Vector | None]([None] * len(self._blocks))
        faults = np.full(len(points), np.inf)
        for batch in self._batches:
            clock.check()
            table, faults[batch.numbers - self._first] = batch.evaluate(x, cuts)
            for k, point in zip((batch.numbers - self._first).tolist(), table, strict=True):
                points[k] = point
        violated = Counter[int]()  # feasibility cuts, by the matrix of their block
        for k in np.argsort(-faults, kind="stable")[: np.count_nonzero(faults)].tolist():
            block, group, known = self._blocks[k], self._groups[k], len(cuts.feasibility)
            if violated[id(block.matrix)] >= BENDERS.feasibility:
                points[k] = None
                continue
            if self._settings.is_large(block) and group >= 0:
                points[k] = self._lps.estimate(self._first + k, block, group, x, is_final)
            else:
                points[k] = self._lps.evaluate(self._first + k, block, group, x)
                cuts.work += block_work(block)
            new = cuts.feasibility[known:]
            violated[id(block.matrix)] += sum(cut.removes(x, self._settings.clear) for cut in new)
        cuts.is_cut_off = violated.total() > 0
        _hold(self._points, x, points, incumbent)
        return cuts.packed(self._settings.wants_duals)

    def evaluate_integer(self, x: Vector, level: int, incumbent: bytes, clock: Clock) -> Costs:
        """Solve the blocks with their integer variables, to one of the `LEVELS`."""
        if x.tobytes() not in self._found:
            if x.tobytes() not in self._points:
                self.evaluate(x, b"", clock)
            _hold(self._found, x, list(map(BlockSolution, self._points[x.tobytes()])), incumbent)
        found, costs = self._found[x.tobytes()], Costs()
        for k, block in enumerate(self._blocks):
            found[k] = improved(found[k], block, x, level, clock)
            if found[k].lower == np.inf:
                return replace(costs, infeasible=self._first + k)
            costs.add(self._groups[k], found[k].lower, found[k].upper)
        return costs

    def strengthen(self, x: Vector, first: Program, clock: Clock) -> Evaluation:
        """Return the blocks' optimality cuts at `x`, raised by their integer variables."""
        cuts = Evaluation()
        for k, block in enumerate(self._blocks):
            own = self._lps.begin(clock)
            self._lps.evaluate(self._first + k, block, self._groups[k], x)
            for cut in own.optimality:
                value = integer_blocks.strengthened_constant(block, cut.slopes[0], first, clock)
                cuts.optimality.append(cut._replace(values=np.maximum(cut.values, value)))
        return cuts.packed(self._settings.wants_duals)

    def project(
        self, x: Vector, d: Vector, numbers: Sequence[int] | None, clock: Clock
    ) -> Evaluation:
        """Return how far the blocks stay feasible: those with these `numbers`, or else all."""
        cuts = self._lps.begin(clock)
        for number, block in enumerate(self._blocks, self._first):
            if numbers is None or number in numbers:
                self._lps.project(number, block, x, d)
        return cuts.packed(self._settings.wants_duals)

    def combine(
        self, multipliers: Sequence[tuple[int, Vector]], width: int, clock: Clock
    ) -> Evaluation:
        """Return the feasibility cuts that some multipliers give, each for a block's rows."""
        cuts = self._lps.begin(clock)
        for number, duals in multipliers:
            if 0 <= (k := number - self._first) < len(self._blocks):
                self._lps.combine(number, self._blocks[k], duals, width)
        return cuts.packed(self._settings.wants_duals)

    def recede(self, ray: Vector, clock: Clock) -> Evaluation:
        """Return the blocks' cuts far along a ray."""
        cuts = self._lps.begin(clock)
        for k, block in enumerate(self._blocks):
            self._lps.recede(self._first + k, block, self._groups[k], ray)
        return cuts.packed(self._settings.wants_duals)

    def shortfall(self, x: Vector, numbers: Sequence[int], clock: Clock) -> Vector | None:
        """Return how far helpful variables have to move to make some blocks feasible."""
        moves = np.zeros(len(x))
        with suppress(Stop):  # a guess may come to nothing
            self._lps.begin(clock)
            for k in np.flatnonzero(np.isin(self._numbers, numbers)).tolist():
                self._lps.shortfall(self._blocks[k], x, moves)
            return moves
        return None

    def second_stage(self, x: Vector) -> list[Vector]:
        """Return each block's solution. Those of the incumbent are at hand, as a rule."""
        key = x.tobytes()
        self._lps.begin(Clock())
        if self._batches and key not in self._points:
            with suppress(Stop):  # the blocks are then solved one at a time
                self.evaluate(x, b"", Clock())
        points = self._points.get(key, [None] * len(self._blocks))
        if any(block.integer.any() for block in self._blocks):
            if key not in self._found or any(found.upper == np.inf for found in self._found[key]):
                self.evaluate_integer(x, EXACT, b"", Clock())
            points = [found.point for found in self._found[key]]
        solutions = []
        for number, (block, y) in enumerate(zip(self._blocks, points, strict=True), self._first):
            y = self._lps.solution(number, block, x) if y is None else y
            solutions.append(np.minimum(np.maximum(y, block.lower), block.upper))
        return solutions

    @cached_property
    def _batches(self) -> list[Batch]:
        """Return none for a small model, which HiGHS solves sooner than the kernel compiles."""
        settings, size = self._settings, np.mean([len(b.matrix.value) for b in self._blocks])
        work = settings.blocks * (size + BENDERS.solve_overhead)
        if settings.are_many and not settings.are_periods and work >= BENDERS.compiled_size:
            return batches(self._blocks, self._numbers, np.array(self._groups))
        return []


def _hold(held: dict[bytes, Item], x: Vector, item: Item, incumbent: bytes) -> None:
    held.pop(x.tobytes(), None)
    held[x.tobytes()] = item
    for key in [key for key in held if key != incumbent][: -BENDERS.recent]:
        del held[key]
