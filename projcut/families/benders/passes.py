"""Asks the shards about a first stage, and no more of them than it takes to cut it off.

See Blanchot, Clautiaux, Detienne, Froger and Ruiz, *The Benders by batch algorithm*, and Wolf,
Fábián, Koberstein and Suhl, *Applying oracles of on-demand accuracy in two-stage stochastic
programming*.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from projcut.core.arrays import NO_INDICES, Vector
from projcut.core.status import Stop
from projcut.families.benders.evaluation import (
    Evaluation,
    FeasibilityCut,
    Multipliers,
    OptimalityCuts,
)
from projcut.families.benders.grouping import Groups
from projcut.families.benders.parameters import BENDERS
from projcut.families.benders.subproblems import ShardSettings
from projcut.families.benders.summary import BlockSummary
from projcut.runtime.clock import Clock
from projcut.runtime.team import Job, Team
from projcut.solvers import LARGE


class Pass(NamedTuple):
    """What the blocks that were asked say together."""

    optimality: OptimalityCuts  # of the groups whose blocks all gave one; exact at the point
    parts: Sequence[Multipliers]
    feasibility: Sequence[FeasibilityCut]
    step: float = 1.0
    is_complete: bool = True
    is_penalised: bool = False  # whether some cost is that of a relaxation, which uses slack


class Shards(NamedTuple):
    team: Team  # of `Subproblems`
    summary: BlockSummary
    groups: Groups
    settings: ShardSettings


class Passes:
    def __init__(self, shards: Shards, width: int, clock: Clock) -> None:
        team, summary, (group, _), settings = shards
        memory = BENDERS.remembered_with_duals if settings.wants_duals else BENDERS.remembered
        self.incumbent = b""  # the first stage whose solutions the shards have to hold
        self.work = 0.0  # see `Account`
        self._team, self._clock, self._memory = team, clock, memory
        self.sizes = np.append(np.bincount(group[group >= 0]), -1)
        self._none = OptimalityCuts(NO_INDICES, NO_INDICES, np.empty(0), np.empty((0, width)))
        self._known: dict[bytes, tuple[list[Evaluation | None], Pass]] = {}
        # Where blocks are expensive, the shards that were infeasible last time go first.
        are_expensive = settings.are_many and summary.height > LARGE
        self._suspects = list(range(BENDERS.suspects)) if are_expensive else None
        self._turn = 0

    def at(
        self,
        first: Vector,
        is_enough: Callable[[OptimalityCuts], bool] | None = None,
        is_final: bool = True,
    ) -> Pass:
        """With `is_final`, no block answers with a penalty."""
        key, count = (first := first + 0.0).tobytes(), len(self._team.shards)
        answers, found = self._known.get(key) or (list[Evaluation | None]([None] * count), None)
        if is_final and found and found.is_penalised:
            answers, found = [None if a and a.is_penalised else a for a in answers], None
        job = "evaluate", (first, self.incumbent, self._clock, is_final)
        for batch in self.batches(answers, 1 if is_enough is None else BENDERS.batches):
            is_cut_off = any(answer and answer.is_cut_off for answer in answers)
            if found and self._suspects and is_cut_off:
                break
            if found and is_enough and is_enough(found.optimality):
                break
            self.ask(job, batch, answers)
            self.work += sum(answer.work for k in batch if (answer := answers[k]))
            found = self.joined(answers)
            if self._suspects is not None and found.is_complete:
                infeasible = [k for k, answer in enumerate(answers) if answer and answer.is_cut_off]
                self._suspects = infeasible[: BENDERS.suspects]
        assert found is not None
        self._known[key] = answers, found
        if len(self._known) > self._memory:
            del self._known[next(iter(self._known))]
        return found

    def ask(self, job: Job, shards: Sequence[int], answers: list[Any]) -> None:
        """Give a job to some shards, and store what they return in their places of `answers`."""
        jobs = [job if k in shards else None for k in range(len(answers))]
        results = without_stops(self._team.run(jobs), self._clock)
        for k in shards:
            answers[k] = results[k]

    def of_all(self, method: str, *arguments: Any) -> Pass:
        results = self._team.run_all(method, *arguments, self._clock)
        return self.joined(without_stops(results, self._clock))

    def joined(self, answers: Sequence[Evaluation | None]) -> Pass:
        given = [answer for answer in answers if answer is not None]
        cuts = OptimalityCuts.summed([self._none, *(x for one in given for x in one.optimality)])
        return Pass(
            cuts.where(cuts.counts == self.sizes[cuts.groups]),
            [x for answer in given for x in answer.parts],
            [cut for answer in given for cut in answer.feasibility],
            min(answer.step for answer in given),
            len(given) == len(answers),
            any(answer.is_penalised for answer in given),
        )

    def batches(self, answers: Sequence[object], most: int) -> Iterator[list[int]]:
        """Yield the shards that have not answered. Each pass begins where the last one ended."""
        count = len(answers)
        left = [k % count for k in range(self._turn, self._turn + count) if not answers[k % count]]
        if suspects := [k for k in left if k in (self._suspects or ())]:
            yield suspects
            left = [k for k in left if k not in suspects]
        size = max(-(-count // most), BENDERS.least_batch)
        for start in range(0, len(left), size):
            yield (batch := left[start : start + size])
            self._turn = batch[-1] + 1


def without_stops(results: list[Any], clock: Clock | None = None) -> list[Any]:
    """Raise a `Stop` that an executor has returned for a shard, or that of `clock` in its place."""
    for stop in (result for result in results if isinstance(result, Stop)):
        raise clock.stop() if clock and clock.is_over else stop
    return results
