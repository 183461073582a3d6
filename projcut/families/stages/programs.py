"""Solves many programs of one stage: sorts them, deals them to the shards, and picks the solver."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from projcut.core.arrays import Indices, Vector
from projcut.families.benders.passes import without_stops
from projcut.families.stages.explicit import ExplicitLps
from projcut.families.stages.order import SideOrder
from projcut.families.stages.parameters import STAGES
from projcut.families.stages.slots import SlotSimplex
from projcut.families.stages.stage import ROOM, UNSURE, WIDE_ROOM, Future, ScaledStage, Solutions
from projcut.runtime.clock import Clock
from projcut.runtime.team import Job, Recipe, Team
from projcut.solvers import LARGE


class StageShard:
    """The part that lives on a worker. Each job brings its cuts, and the bases that a shard keeps
    only save time, so it can be built again anywhere."""

    def __init__(self, stages: Sequence[ScaledStage]) -> None:
        self._stages = stages
        self._simplices: dict[tuple[int, int], SlotSimplex] = {}
        self._explicit: dict[tuple[int, int], ExplicitLps] = {}

    def solve(
        self,
        t: int,
        outcomes: Indices,
        states: Vector,
        future: Future,
        weight: float,
        room: float,
        clock: Clock,
    ) -> tuple[Vector, float]:
        """Return the lines of `Solutions`, and the work. The outcomes come table by table."""
        stage, work = self._stages[t], 0.0
        lines, tables = Solutions.empty(len(outcomes), stage).table, stage.places[0, outcomes]
        ends = [0, len(tables)]
        if tables[0] != tables[-1]:
            ends[1:1] = (np.flatnonzero(np.diff(tables)) + 1).tolist()
        for run in map(slice, ends, ends[1:]):
            key, own = (t, int(tables[run.start])), stage.places[1, outcomes[run]]
            table, x, found = stage.tables[key[1]], states[run], lines[run]
            found[:, 0] = UNSURE
            if len(table.matrix) + stage.left <= LARGE:  # the inverse is dense
                work += self._simplex(key, future).solve(own, x, future, weight, room, found, clock)
            if len(left := np.flatnonzero(found[:, 0] == UNSURE)):
                if key not in self._explicit:
                    self._explicit[key] = ExplicitLps(table, stage)
                rest, solve = found[left], self._explicit[key].solve
                work += solve(own[left], x[left], future, weight, room, rest, clock)
                found[left] = rest
        return lines, work

    def _simplex(self, key: tuple[int, int], future: Future) -> SlotSimplex:
        stage = self._stages[key[0]]
        if future.is_inner:  # the points in old slots would be of another approximation
            return SlotSimplex(stage.tables[key[1]], stage, is_inner=True)
        if key not in self._simplices:
            self._simplices[key] = SlotSimplex(stage.tables[key[1]], stage, is_inner=False)
        return self._simplices[key]


class StagePrograms:
    def __init__(
        self,
        stages: Sequence[ScaledStage],
        clock: Clock,
        team_of: Callable[[Sequence[Recipe]], Team] = Team,
    ) -> None:
        self.clock, self.room = clock, ROOM
        self.work = 0.0  # see `Account`
        self._stages, self._orders = stages, [SideOrder(stage) for stage in stages]
        self._team = team_of([partial(StageShard, stages)] * STAGES.shards)

    def widen(self) -> bool:
        """Forgive the most infeasibility that may be forgiven; return whether that is more."""
        was_narrow, self.room = self.room < WIDE_ROOM, WIDE_ROOM
        return was_narrow

    def solve(
        self, t: int, outcomes: Indices, states: Vector, future: Future, weight: float = 1.0
    ) -> Solutions:
        """Solve each outcome at its own line of `states`."""
        stage = self._stages[t]
        found = Solutions.empty(len(outcomes), stage)
        if not len(outcomes):
            return found
        order = self._orders[t].of(outcomes, states)
        outcomes, states = outcomes[order], states[order]
        # A power of two, so that threads get even shares.
        shares = int(stage.work[outcomes].sum() / STAGES.shard_work) or 1
        count = min(1 << (min(shares, len(order)).bit_length() - 1), STAGES.shards)
        jobs = list[Job]([None] * STAGES.shards)
        for k, (a, b) in enumerate(pairwise(len(order) * i // count for i in range(count + 1))):
            jobs[k] = (
                "solve",
                (t, outcomes[a:b], states[a:b], future, weight, self.room, self.clock),
            )
        answers = without_stops(self._team.run(jobs)[:count], self.clock)
        found.table[order] = np.concatenate([lines for lines, _ in answers])
        self.work += 250 + sum(work for _, work in answers)
        return found
