"""The oracle for a tree that can be enumerated: nested Benders decomposition."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from projcut.core.arrays import Vector
from projcut.families.stages.enumeration import enumerated
from projcut.families.stages.oracle import FutureCost, PolicyValue
from projcut.families.stages.parameters import STAGES
from projcut.families.stages.passes import NestedPasses, Trials
from projcut.families.stages.stage import ScaledStage
from projcut.families.stages.tree import counts_of


def enumeration_work(stages: list[ScaledStage]) -> float:
    counts = counts_of([stage.branching for stage in stages])
    return float(sum(count @ stage.work for count, stage in zip(counts, stages, strict=True)))


class EnumeratedCost(FutureCost):
    """It goes only as deep as it takes to cut a point off: the first stage, sampled paths, and
    then the whole tree."""

    _sampled = 0.0  # the work of sampled passes since the last enumeration

    @cached_property
    def _work(self) -> float:
        """That of an enumeration: as it is expected, and later as it was."""
        return enumeration_work(list(self._passes.stages))

    @cached_property
    def _path_work(self) -> float:
        stages = self._passes.stages
        return float(sum(stage.branching.chances.dot(stage.work).mean() for stage in stages))

    def _examine(self, x: Vector, state: Vector) -> tuple[PolicyValue | None, None]:
        passes, programs, best = self._passes, self._passes.programs, self._known(state)
        paths = min(int(STAGES.sampled_share * self._work / self._path_work), STAGES.paths)
        may_sample = paths > 0 and self._work > STAGES.shard_work
        if may_sample and self._rounds and self._sampled < self._work:
            before = programs.work
            self._look_ahead(state)
            self._sampled += programs.work - before + self._master_work
            if self._is_cut_off(x):
                return best, None
        while may_sample and self._sampled < self._work:
            before, self._rounds = programs.work, self._rounds + 1
            count = min(1 + self._rounds // STAGES.rounds_a_path, paths)
            may_sample = passes.backward(0, passes.forward(0, Trials.at(state, count))[0])
            self._sampled += programs.work - before
            if self._is_cut_off(x):
                return best, None
        while not self._is_close(best, x):
            before, found = programs.work, enumerated(passes, 0, Trials.at(state))
            assert found is not None
            self._work, self._sampled = programs.work - before, 0.0
            if found.value < (np.inf if best is None else best.value):
                best = PolicyValue(state, found.value, found.decisions)
            if not found.has_learnt or self._is_cut_off(x):
                break
        return best, None

    @property
    def _master_work(self) -> float:
        master = self._context.master
        return master.work / max(master.calls, 1)

    def _is_close(self, known: PolicyValue | None, x: Vector) -> bool:
        if known is None:
            return False
        gap = self._units.cost * (known.value / self._units.future - x[-1])
        return bool(gap <= self._context.bracket.allowed_gap / 4)

    def _prove(self, passes: NestedPasses, state: Vector) -> PolicyValue | None:
        found = enumerated(passes, 0, Trials.at(state))
        assert found is not None
        return PolicyValue(state, found.value, found.decisions) if found.value < np.inf else None
