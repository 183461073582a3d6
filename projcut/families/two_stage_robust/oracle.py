"""The constraints that second stages put on the first: one copy of the recourse for each case.

See Zeng and Zhao, *Solving two-stage robust optimization problems using a column-and-constraint
generation method*.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import count
from typing import Any

import numpy as np

from projcut.contracts.hooks import Effort, Exhaustive, Finding, Receding
from projcut.contracts.separation import ConstraintFamily
from projcut.core.arrays import Vector
from projcut.core.cut import NO_CUTS, Cut, Cuts
from projcut.core.extension import Extension
from projcut.core.standard_form import Program
from projcut.core.status import Stop
from projcut.core.tolerances import ROUNDING, TOLERANCES, Tolerance
from projcut.families.two_stage_robust.adversary import SearchDepth, WorstCase
from projcut.families.two_stage_robust.local_search import LocalSearch
from projcut.families.two_stage_robust.parameters import WORST_CASE
from projcut.families.two_stage_robust.stage import SecondStage, shifted
from projcut.runtime.clock import Clock
from projcut.runtime.team import Team


class WorstCases(ConstraintFamily, Exhaustive, Receding):
    """Its variables are the first stage, and then an estimate of each second stage's cost.

    At a fractional point only local search runs. The cases that it finds hold everywhere.
    """

    name = "TwoStageRobust"
    effort = Effort(programs=50, heuristic=True, relaxes=True, looseness=0.0)

    def __init__(
        self,
        team: Team,  # of an `Adversary` for each stage
        stages: Sequence[SecondStage],
        first: Program,
        clear: Tolerance,  # a cut that is violated by this much is sure to count
        clock: Clock,
        record: Callable[[int, Vector], None],  # takes each case that the master gets
    ) -> None:
        self._team, self._stages, self._first = team, stages, first
        self._clear, self._clock, self._record = clear, clock, record
        self._seeds = count()
        self._known = [[LocalSearch(stage.cases).start(clock)] for stage in stages]
        self._proven: list[tuple[Vector, list[WorstCase]]] = []  # with their first stages

    def initial_cuts(self) -> list[Extension]:
        return [self._copy(k, known[0]) for k, known in enumerate(self._known)]

    def end_ray(self, ray: Vector) -> Cuts:
        """All cases have the same rays, and the master holds one from the start."""
        return NO_CUTS

    def separate(self, x: Vector) -> Any:
        return self._removing(x, self.worst(x[: self._first.width], self._clock), TOLERANCES[0])

    def examine(self, x: Vector, prove: bool, slack: float) -> Finding:
        first = x[: self._first.width]
        if self._recalled(first) is None:
            is_integral = self._first.is_integral(first)
            may_improve = is_integral and slack >= 0
            must_prove = prove and may_improve
            tolerance = self._clear if must_prove else TOLERANCES[0]
            rough = self._ask(first, SearchDepth.QUICK, self._clock)
            if not (found := self._removing(x, rough, tolerance)) and may_improve:
                rough = self._ask(first, SearchDepth.THOROUGH, self._clock)
                found = self._removing(x, rough, tolerance)
            repair = partial(self._repair, rough, first) if _has_recourse(rough) else None
            if found or not must_prove:
                return Finding(found, proven=not is_integral, repair=repair)
        answers = self.worst(first, self._clock)
        is_cut_off = any(case.removes(first, 0, TOLERANCES[0]) for _, case in answers if case)
        is_feasible = _has_recourse(answers) and not is_cut_off
        repair = partial(self._repair, answers, first) if is_feasible else None
        return Finding(self._removing(x, answers, TOLERANCES[0]), repair=repair)

    def worst(self, first: Vector, clock: Clock) -> list[WorstCase]:
        if (answers := self._recalled(first)) is None:
            answers = self._ask(first, SearchDepth.EXACT, clock)
            self._proven.append((first.copy(), answers))
        return answers

    def _recalled(self, first: Vector) -> list[WorstCase] | None:
        """Two solves that end at one vertex agree only up to rounding."""
        close = 100 * ROUNDING * np.abs(first).max(initial=0.0)
        return next((v for x, v in self._proven if (np.abs(x - first) <= close).all()), None)

    def _ask(self, first: Vector, depth: SearchDepth, clock: Clock) -> list[WorstCase]:
        seed = next(self._seeds)  # so that a case which one search misses, the next may find
        starts = (known[-WORST_CASE.known_starts :] for known in self._known)
        try:
            answers = self._team.run([("answer", (first, z, depth, seed, clock)) for z in starts])
            for stop in (answer for answer in answers if isinstance(answer, Stop)):
                raise stop
        except Stop:
            self._clock.check()  # the solve's own end comes before that of its overtime
            raise
        for known, (worst, _) in zip(self._known, answers, strict=True):
            known[:] = [*(z for z in known if not np.array_equal(z, worst.z)), worst.z]
        return answers

    def _removing(self, x: Vector, answers: Sequence[WorstCase], tolerance: Tolerance) -> list[Any]:
        """Return the copies for the cases that remove x, each with the cut that shows it."""
        width, found = self._first.width, list[Any]()
        for k, answer in enumerate(answers):
            for case in filter(None, answer):
                counts = case.recourse is None or self._stages[k].is_bounded
                if counts and case.removes(x[:width], x[width + k], tolerance):
                    cut = case.cut(x[:width])
                    rows = cut.rows.renumber(np.append(np.arange(width), width + k))
                    found += [replace(cut, rows=rows), self._copy(k, case.z)]
        return found

    def _repair(self, answers: Sequence[WorstCase], first: Vector, point: Vector) -> Vector:
        repaired, move = point.copy(), point[: len(first)] - first
        for k, (worst, _) in enumerate(answers):
            if self._stages[k].is_bounded:
                repaired[len(first) + k] = worst.value + worst.slope @ move
        return repaired

    def _copy(self, k: int, z: Vector) -> Extension:
        self._record(k, z)
        stage, width = self._stages[k], self._first.width + len(self._stages)
        program, size = stage.program, stage.recourse
        program = program.with_bounds(np.arange(size, program.width), z, z)
        shift = program.rows.dot(np.append(np.zeros(size), z))
        rows = program.rows.keep(program.rows.index < size).shifted(width)
        rows = rows.extended(stage.links.row, stage.links.index, stage.links.value)
        cuts = list(Cuts.of(*shifted(replace(program, rows=rows), shift).as_inequalities()))
        if stage.is_bounded:
            indices = np.append(width + np.arange(size), self._first.width + k)
            rest = float(program.cost[size:] @ z) + program.offset
            cuts.append(Cut.at_most(np.append(program.cost[:size], -1.0), -rest, indices))
        return Extension(list(zip(program.lower[:size], program.upper[:size], strict=True)), cuts)


def _has_recourse(answers: Sequence[WorstCase]) -> bool:
    return all(answer.worst.recourse is not None for answer in answers)
