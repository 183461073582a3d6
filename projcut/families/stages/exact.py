"""The oracle for a tree that can be enumerated: nested Benders decomposition."""

from __future__ import annotations

import numpy as np

from projcut.contracts.reduction import Context
from projcut.core.arrays import Vector
from projcut.families.stages.enumeration import enumerated
from projcut.families.stages.oracle import FutureCost, MasterUnits, PolicyValue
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

    _shallow = 0.0  # the work that calls may yet spend on the first stage alone, with their masters
    _sampled = 0.0  # the work of sampled passes since the last enumeration
    _due = 0.0  # that work, after which an enumeration is tried

    def __init__(self, passes: NestedPasses, units: MasterUnits, context: Context) -> None:
        super().__init__(passes, units, context)
        stages = list(passes.stages)
        work = enumeration_work(stages)
        path = sum(stage.branching.chances.dot(stage.work).mean() for stage in stages)
        self._paths = min(int(STAGES.sampled_share * work / path), STAGES.paths)
        self._due = (
            STAGES.shard_work * len(stages) if work > STAGES.shard_work * len(stages) else 0.0
        )

    def _examine(self, x: Vector, state: Vector) -> tuple[PolicyValue | None, None]:
        programs, master = self._passes.programs, self._context.master
        before = programs.work
        self._shallow -= STAGES.shallow_rounds * master.work / max(master.calls, 1)
        if self._shallow > 0:
            self._look_ahead(state)
            self._shallow -= programs.work - before
            if self._is_cut_off(x):
                return self._known(state), None
        best = self._deepen(x, state)
        self._shallow = programs.work - before
        return best, None

    def _deepen(self, x: Vector, state: Vector) -> PolicyValue | None:
        passes, best, is_learning = self._passes, self._known(state), self._paths > 0
        while not self._is_close(best, x):
            before = passes.programs.work
            if is_learning and self._sampled < self._due:
                count, self._rounds = 1 + self._rounds // STAGES.rounds_a_path, self._rounds + 1
                trials = Trials.at(state, min(count, self._paths))
                is_learning = passes.backward(0, passes.forward(0, trials)[0])
                self._sampled += passes.programs.work - before
            elif found := enumerated(
                passes,
                0,
                Trials.at(state),
                most=self._due if is_learning and self._sampled else np.inf,
            ):
                self._due, self._sampled = passes.programs.work - before, 0.0
                if found.value < (np.inf if best is None else best.value):
                    best = PolicyValue(state, found.value, found.decisions)
                is_infeasible = found.value == np.inf  # by less than the cuts can resolve
                if not found.has_learnt and not (is_infeasible and passes.programs.widen()):
                    break
            else:
                self._due *= STAGES.growth
            if self._is_cut_off(x):
                break
        return best

    def _is_close(self, known: PolicyValue | None, x: Vector) -> bool:
        if known is None:
            return False
        gap = self._units.cost * (known.value / self._units.future - x[-1])
        share = 1 / (2 + 2 * len(self._context.families))  # each may leave as much open
        return bool(gap <= share * self._context.bracket.allowed_gap)

    def _prove(self, passes: NestedPasses, state: Vector) -> PolicyValue | None:
        found = enumerated(passes, 0, Trials.at(state))
        assert found is not None
        return PolicyValue(state, found.value, found.decisions) if found.value < np.inf else None
