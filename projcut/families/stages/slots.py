"""The arrays on which the kernel solves the outcomes of one table."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from projcut.core.arrays import Indices, Mask, Sparse, Vector
from projcut.families.benders.simplex import slack_basis, with_slacks_both_ways
from projcut.families.stages.parameters import STAGES
from projcut.families.stages.stage import SCORES, START, Future, OutcomeTable, ScaledStage
from projcut.runtime.clock import Clock


class SlotLp(NamedTuple):
    """A stage's program with slots for its future, which are its last rows or its last columns.
    See `benders.kernels` for the first nine."""

    start: Indices
    index: Any
    value: Vector
    inverse: Vector
    head: Any
    basic: Mask
    numbers: Vector
    lists: Any
    state: Vector
    is_inner: bool
    width: int  # without the slacks
    height: int  # without the rows that are slots
    data: Vector  # costs, lower and upper bounds, where the incoming state is zero
    places: Indices  # of each entry of the outcome's matrix in `value`: by row, and by column
    slot_places: Indices  # the same for each slot
    slots: Vector  # a column of the `Future` each
    cut_variables: Indices  # the outgoing state, and then the future cost
    terms: Indices  # each variable's position among those, or -1
    counts: Indices  # of the rows in use as slots; the slot filled last; pivots; searches
    scratch: Vector  # duals, what the incoming state adds to each row, a point, and reduced costs
    scores: Vector


class SavedBases(NamedTuple):
    """Where the last program of each start ended."""

    bases: Mask
    moves: Vector
    slots: Vector
    used: Indices


class SlotSimplex:
    def __init__(self, table: OutcomeTable, stage: ScaledStage, is_inner: bool) -> None:
        self._table, self._noise = table, stage.noise
        self._lp = lp = _slot_lp(table, stage.unit, is_inner)
        count = int(table.arrays.picks[:, START].max()) + 1
        self._starts = SavedBases(
            np.tile(lp.basic, (count, 1)),
            np.zeros((count, len(lp.basic))),
            np.zeros((count, *lp.slots.shape)),
            np.zeros(count, dtype=np.int64),
        )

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
        """Write a line of `Solutions` for each of the table's `outcomes`, and return the work."""
        from projcut.families.stages.kernels import solve_programs

        lp, table, settings = self._lp, self._table, np.array([weight, self._noise, room, 0.0])
        step, lp.counts[2:] = int(STAGES.call_work / table.work) + 1, 0
        for run in (slice(k, k + step) for k in range(0, len(outcomes), step)):
            clock.check()
            programs = outcomes[run], states[run], settings, lines[run]
            solve_programs(lp, self._starts, table.arrays, future, *programs)
        searched = lp.counts[3] * future.table.size / (len(future.starts) - 1)
        return float(50 + table.work * (len(outcomes) + lp.counts[2] / 2) / 3 + searched / 15_000)


def _slot_lp(table: OutcomeTable, unit: float, is_inner: bool) -> SlotLp:
    after, matrix, own = table.arrays.after, table.matrix, table.width
    terms, cut_variables = len(after) + 1, np.append(after, own)
    if is_inner:  # the state is a convex combination of the slots' points
        count = STAGES.columns_a_state * terms
        added, width = Sparse.of_dense(np.ones((terms, count))).shifted(own), own + count
        entries = (np.arange(terms) * (count + 1) + np.arange(count)[:, None]).ravel()
        added = added.extended(np.arange(len(after)), after, -np.ones(len(after)))
    else:
        count = terms + STAGES.spare_rows
        added, width = Sparse.of_dense(np.ones((count, terms))).renumber(cut_variables), own + 1
        entries = np.arange(count * terms)
    rows = Sparse.stack([matrix, added])
    start, index, value = with_slacks_both_ways(rows, width)
    size, half = width + len(rows), len(value) // 2
    by_row = np.arange(len(rows.value)) + rows.row  # each row ends in its slack
    by_column = index[half:].argsort(kind="stable").argsort()
    places = np.column_stack([half + by_row, by_column[by_row]])
    data, positions = np.zeros((3, size)), np.full(size, -1)
    positions[cut_variables] = np.arange(terms)
    if is_inner:
        data[1:, -1] = 1.0
    else:
        data[:, own], data[1, size - count :] = (unit, -np.inf, np.inf), -np.inf
    inverse, head, basic, numbers, lists = slack_basis(width, len(rows))
    return SlotLp(
        start=start,
        index=index,
        value=value,
        inverse=inverse,
        head=head,
        basic=basic,
        numbers=numbers,
        lists=lists,
        state=np.zeros((6, size)),
        is_inner=is_inner,
        width=width,
        height=len(rows) if is_inner else len(matrix),
        data=data,
        places=places[: len(matrix.value)],
        slot_places=places[len(matrix.value) + entries].reshape(count, terms, 2),
        slots=np.zeros((count, terms + 1)),
        cut_variables=cut_variables,
        terms=positions,
        counts=np.zeros(4, dtype=np.int64),
        scratch=np.zeros((4, size + table.arrays.direct.shape[1])),
        scores=np.zeros(SCORES),
    )
