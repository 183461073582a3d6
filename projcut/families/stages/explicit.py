"""Solves a stage's programs with HiGHS, with all of the future written out: large programs, and
those on which the kernel fails."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from projcut.core.arrays import Indices, Sparse, Vector
from projcut.core.status import Failure
from projcut.core.tolerances import TOLERANCES
from projcut.families.benders.block import Block, BlockCache
from projcut.families.benders.block_lps import BlockLps
from projcut.families.benders.evaluation import Evaluation
from projcut.families.benders.work import block_work
from projcut.families.stages.stage import (
    CUT_OFF,
    INFEASIBLE,
    NODE,
    OPTIMAL,
    UNBOUNDED,
    WIDE_ROOM,
    Future,
    OutcomeTable,
    ScaledStage,
    Solutions,
)
from projcut.runtime.clock import Clock
from projcut.solvers import LARGE

_UNSOLVED = "A program of a later stage could not be solved. Look for numbers that are far apart."


def with_future(block: Block, after: Indices, future: Vector, is_inner: bool, unit: float) -> Block:
    """Append one node's future: a variable with its cuts, or the weights of its points."""
    width, count = len(block.cost), future.shape[1]
    if is_inner:
        rows = Sparse.of_dense(future[:-1]).shifted(width)
        rows = rows.extended(np.arange(len(after)), after, -np.ones(len(after)))
        lower = upper = np.append(np.zeros(len(after)), 1.0)
        cost, least = future[-1], np.zeros(count)
    else:
        # Free rows keep the shape of a large program the same for a while, and so its basis of use.
        spare = (1 << count.bit_length()) - count if len(block.matrix) > LARGE else 0
        cuts = Sparse.of_dense(future[:-1].T).renumber(np.append(after, width))
        rows = Sparse.stack([cuts, Sparse.identity(spare).renumber(np.full(spare, width))])
        lower, upper = np.full(len(rows), -np.inf), np.append(-future[-1], np.full(spare, np.inf))
        cost, least = np.array([unit]), np.array([-np.inf])
    return Block(
        Sparse.stack([block.matrix, rows]),
        Sparse.stack([block.links, Sparse.empty(len(rows))]),
        *(np.append(block.row_lower, lower), np.append(block.row_upper, upper)),
        *(np.append(block.cost, cost), np.append(block.lower, least)),
        np.append(block.upper, np.full(len(cost), np.inf)),
        np.zeros(width + len(cost), dtype=bool),
    )


class ExplicitLps:
    """The blocks of `Benders`, whose first stage is the incoming state."""

    def __init__(self, table: OutcomeTable, stage: ScaledStage) -> None:
        self._table, self._unit, none = table, stage.unit, np.zeros(stage.received)
        self._lps = BlockLps(none, none > 0, TOLERANCES[0])

    def solve(
        self,
        outcomes: Indices,
        states: Vector,
        future: Future,
        weight: float,
        room: float,
        lines: Vector,
        clock: Clock,
    ) -> float:
        """As `SlotSimplex.solve`."""
        table, cache, work = self._table, BlockCache(), 0.0
        arrays, found = table.arrays, Solutions(lines, states.shape[1])
        self._lps.forget()
        for b, (k, x) in enumerate(zip(outcomes.tolist(), states, strict=True)):
            own = future.of(arrays.picks[k, NODE])
            block = with_future(table.block(k), arrays.after, own, future.is_inner, self._unit)
            work += 3 * block_work(block)
            record, point, cut_off = self._solve(cache, block, np.append(x, weight), room, clock)
            if cut_off is not None:
                of_cuts = record.feasibility[0].parts[0].table[0, len(table.matrix) :]
                found.status[b], found.cuts[b] = CUT_OFF if of_cuts.any() else INFEASIBLE, cut_off
            elif point is None:
                found.status[b] = UNBOUNDED
            else:
                if not record.optimality:
                    raise Failure(_UNSOLVED)
                cut, direct = record.optimality[0], arrays.direct[k] @ np.append(x, weight)
                point = np.clip(point, block.lower, block.upper) if weight else point
                found.status[b], found.states[b] = OPTIMAL, point[arrays.after]
                found.costs[b] = direct + block.cost[: table.width] @ point[: table.width]
                found.values[b] = direct + block.cost @ point
                found.cuts[b] = np.append(cut.slopes[0], cut.values[0]) + arrays.direct[k]
        return work

    def _solve(
        self, cache: BlockCache, block: Block, at: Vector, room: float, clock: Clock
    ) -> tuple[Evaluation, Vector | None, Vector | None]:
        """Return the cuts, the solution, and the feasibility cut if the block is infeasible.

        If the state misses that cut by no more than `room`, the rows give way a little.
        """
        solve = self._lps.evaluate if at[-1] else self._lps.recede
        for slack in (0.0, WIDE_ROOM):
            record, program = self._lps.begin(clock), block.program()
            program = replace(
                program, row_lower=block.row_lower - slack, row_upper=block.row_upper + slack
            )
            # Blocks with one number share a basis, and that of the program before is the best.
            try:
                point = solve(0, cache.block(program, block.links), 0, at[:-1])
            except Failure:  # as at the very edge of feasibility
                if slack:
                    raise Failure(_UNSOLVED) from None
                continue
            if not record.feasibility:
                return record, point, None
            cut = np.append(record.feasibility[0].slope, -record.feasibility[0].rhs)
            if cut @ at > room * np.abs(cut[:-1]).max(initial=1.0):
                break
            if point is not None:
                return record, point, None
        return record, point, cut
