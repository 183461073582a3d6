"""The constraints that second stages put on the first: one copy of the recourse for each case.

See Zeng and Zhao, *Solving two-stage robust optimization problems using a column-and-constraint
generation method*.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from projcut.contracts.hooks import Effort, Exhaustive, Finding, Receding
from projcut.contracts.separation import ConstraintFamily
from projcut.core.arrays import Vector
from projcut.core.cut import NO_CUTS, Cut, Cuts
from projcut.core.extension import Extension
from projcut.core.standard_form import Program
from projcut.core.status import Stop
from projcut.core.tolerances import TOLERANCES, Tolerance
from projcut.families.two_stage.adversary import Verdict
from projcut.families.two_stage.stage import SecondStage
from projcut.runtime.clock import Clock
from projcut.runtime.workers import Team

_STARTS = 4  # of the latest cases


class WorstCases(ConstraintFamily, Exhaustive, Receding):
    """Its variables are the first stage, and then an estimate of each second stage's cost.

    At a fractional point it stands for the cases that local search finds, which hold everywhere.
    """

    name = "TwoStageRobust"
    effort = Effort(programs=50, heuristic=True)

    def __init__(
        self,
        team: Team,  # of an `Adversary` for each stage
        stages: Sequence[SecondStage],
        starts: Sequence[Vector],  # a case of each
        first: Program,
        clear: Tolerance,  # a cut that is violated by this much is sure to count
        clock: Clock,
        wants_plan: bool,  # early, as the solve may be stopped
    ) -> None:
        self._team, self._stages, self._first = team, stages, first
        self._clear, self._clock, self._wants_plan = clear, clock, wants_plan
        self._known = [[z] for z in starts]
        self._proven: dict[bytes, list[Verdict]] = {}  # by first stage

    def initial_cuts(self) -> list[Extension]:
        return [self._copy(k, known[0]) for k, known in enumerate(self._known)]

    def end_ray(self, ray: Vector) -> Cuts:
        """All cases have the same rays, and the master holds one from the start."""
        return NO_CUTS

    def separate(self, x: Vector) -> Any:
        return self._removing(x, self.worst(x[: self._first.width], self._clock), TOLERANCES[0])

    def examine(self, x: Vector, prove: bool, slack: float) -> Finding:
        first = x[: self._first.width] + 0.0
        if first.tobytes() not in self._proven:
            quick = self._ask(first, False, self._clock)
            found, has_recourse = self._removing(x, quick, self._clear), _has_recourse(quick)
            if not self._first.is_whole(first):
                return Finding(
                    found, repair=partial(self._repair, quick, first) if has_recourse else None
                )
            is_due = self._wants_plan and slack == np.inf and has_recourse
            if not prove or slack < 0 or (found and not is_due):
                return Finding(found, proven=False)
        verdicts = self.worst(first, self._clock)
        walls = (
            v.slight for v in verdicts if v.slight and v.slight.removes(first, 0, TOLERANCES[0])
        )
        is_sound = _has_recourse(verdicts) and not any(walls)
        repair = partial(self._repair, verdicts, first) if is_sound else None
        return Finding(self._removing(x, verdicts, TOLERANCES[0]), repair=repair)

    def worst(self, first: Vector, clock: Clock) -> list[Verdict]:
        key = (first + 0.0).tobytes()
        if key not in self._proven:
            self._proven[key] = self._ask(first, True, clock)
        return self._proven[key]

    def _ask(self, first: Vector, exactly: bool, clock: Clock) -> list[Verdict]:
        jobs = [("answer", (first, known[-_STARTS:], exactly, clock)) for known in self._known]
        verdicts = self._team.run(jobs)
        for stop in (verdict for verdict in verdicts if isinstance(verdict, Stop)):
            self._clock.check()
            raise stop
        for known, (worst, _) in zip(self._known, verdicts, strict=True):
            known[:] = [*(z for z in known if not np.array_equal(z, worst.z)), worst.z]
        return verdicts

    def _removing(self, x: Vector, verdicts: Sequence[Verdict], tolerance: Tolerance) -> list[Any]:
        """Return the copies for the cases that remove x, each with the cut that shows it."""
        width, found = self._first.width, list[Any]()
        for k, verdict in enumerate(verdicts):
            for case in filter(None, verdict):
                counts = case.recourse is None or self._stages[k].is_bounded
                if counts and case.removes(x[:width], x[width + k], tolerance):
                    cut = case.cut(x[:width])
                    rows = cut.rows.renumber(np.append(np.arange(width), width + k))
                    found += [replace(cut, rows=rows), self._copy(k, case.z)]
        return found

    def _repair(self, verdicts: Sequence[Verdict], first: Vector, point: Vector) -> Vector:
        repaired, move = point.copy(), point[: len(first)] - first
        for k, (worst, _) in enumerate(verdicts):
            if self._stages[k].is_bounded:
                repaired[len(first) + k] = worst.value + worst.slope @ move
        return repaired

    def _copy(self, k: int, z: Vector) -> Extension:
        stage, width = self._stages[k], self._first.width + len(self._stages)
        program, count = stage.program, stage.recourse
        program = program.with_bounds(np.arange(count, program.width), z, z)
        shift = program.rows.dot(np.append(np.zeros(count), z))
        rows = program.rows.keep(program.rows.index < count).shifted(width)
        rows = rows.extended(stage.links.row, stage.links.index, stage.links.value)
        whole = replace(
            program,
            rows=rows,
            row_lower=program.row_lower - shift,
            row_upper=program.row_upper - shift,
        )
        cuts = list(Cuts.of(*whole.as_inequalities()))
        if stage.is_bounded:
            indices = np.append(width + np.arange(count), self._first.width + k)
            rest = float(program.cost[count:] @ z) + program.offset
            cuts.append(Cut.at_most(np.append(program.cost[:count], -1.0), -rest, indices))
        return Extension(list(zip(program.lower[:count], program.upper[:count], strict=True)), cuts)


def _has_recourse(verdicts: Sequence[Verdict]) -> bool:
    return all(verdict.worst.recourse is not None for verdict in verdicts)
