"""The constraints that a subproblem puts on the first stage."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from projcut.contracts.hooks import (
    Effort,
    Exhaustive,
    Finding,
    Guessing,
    Keeping,
    Lifting,
    Receding,
)
from projcut.contracts.separation import ConstraintFamily, Step
from projcut.core.arrays import NO_INDICES, Indices, Sparse, Vector, objects
from projcut.core.cut import Cuts, Lift
from projcut.core.standard_form import Program
from projcut.core.status import Stop
from projcut.core.tolerances import NOISE, TOLERANCES
from projcut.families.benders.average import average_rows
from projcut.families.benders.subproblems import Terms
from projcut.families.benders.survey import Survey
from projcut.families.benders.tally import Origin, Tally
from projcut.families.benders.warm import LARGE
from projcut.numerics.newton import newton_steps
from projcut.runtime.clock import Clock
from projcut.runtime.workers import Team

_REMEMBERED = 200  # first stages; a tree meets the same one with many estimates
_REMEMBERED_PRICED = 4  # a linear master does not, and its tallies are large
_SUSPECTS = 2  # shards
_MOVES = 4  # in search of a first feasible point


class Recourse(ConstraintFamily, Exhaustive, Guessing, Keeping, Lifting, Receding):
    """Its variables are the first stage, and then an estimate of each group's cost in `unit`s."""

    name = "Benders"
    _relaxes = False

    def __init__(
        self,
        team: Team,  # of `Subproblems`
        survey: Survey,
        group: Indices,
        unit: float,
        first: Program,
        terms: Terms,
        clock: Clock,
    ) -> None:
        self.source = object()  # by which its cuts' tags are known
        self._first = first.only_rows(NO_INDICES)
        self._team, self._terms, self._clock = team, terms, clock
        self._groups, self._unit = int(group.max()) + 1, unit
        self._units = np.repeat([1.0, unit], [first.width, self._groups])
        sizes = np.bincount(group + 1)
        self._alone = {
            b: first.width + int(g) for b, g in enumerate(group) if g >= 0 and sizes[g + 1] == 1
        }
        # 1 for a variable whose rise loosens all its rows, -1 if its fall does, and else 0.
        self._helps = survey.hurts[0].astype(np.float64) - survey.hurts[1]
        self.effort = Effort(len(group), relaxes=self._relaxes)
        self._average = (
            average_rows(survey.sums, survey.size, first.width, self._groups, unit, self.source)
            if survey.sums
            else None
        )
        self._tallies: dict[bytes, Tally] = {}
        self._incumbent = b""
        is_dear = terms.is_large and survey.height > LARGE
        self._suspects = list(range(_SUSPECTS)) if is_dear else None

    def separate(self, x: Vector) -> Cuts:
        cuts = self._cuts(self._tally(x))
        return cuts.scaled().violated(x, TOLERANCES[0])

    def project(self, x: Vector, d: Vector) -> Step:
        arguments = x * self._units, d * self._units, self._alone, self._clock
        tally = self._joined(self._team.run_all("project", *arguments))
        cuts = self._walls(tally)
        if len(self._alone) == self._groups or tally.step == 0:
            return Step(tally.step, cuts)
        # A shared estimate ties its blocks together, so its part of the step is Newton's.
        length, more, _ = newton_steps(self.separate, x, d, tally.step)
        return Step(length, Cuts.join([cuts, more]))

    def interior_point(self) -> Vector | None:
        """Move each variable that can only help the blocks as far as it takes, and further."""
        first = self._first
        rest = np.clip(0.0, first.lower, first.upper)
        limit = np.where(self._helps > 0, first.upper, np.where(self._helps < 0, first.lower, rest))
        for reach in 8.0 ** np.arange(8):
            x = np.append(
                np.where(np.isinf(limit), rest + reach * self._helps, limit), np.zeros(self._groups)
            )
            tally = self._tally(x)
            if not tally.walls:
                x[: first.width] += np.where(np.isinf(limit), reach * self._helps, 0.0)
                x = self._repair(self._tally(x), x)
                x[first.width :] += 0.01 * (1 + np.abs(x[first.width :]))
                return x
            if np.isfinite(limit).all():
                break
        return None

    def second_stage(self, x: Vector) -> list[Vector]:
        parts = self._team.run_all("second_stage", x + 0.0)
        for stop in (part for part in parts if isinstance(part, Stop)):
            raise stop
        return [solution for part in parts for solution in part]

    def keep(self, x: Vector) -> None:
        self._incumbent = (x[: self._first.width] + 0.0).tobytes()

    def examine(self, x: Vector, prove: bool) -> Finding:
        tally = self._tally(x)
        repair = None if self._is_walled(tally, x) else partial(self._repair, tally)
        return Finding(self._cuts(tally), repair=repair)

    def end_ray(self, ray: Vector) -> Cuts:
        parts = self._team.run_all("recede", ray[: self._first.width], self._clock)
        cuts = self._cuts(self._joined(parts))
        terms = cuts.rows.value * ray[cuts.rows.index]
        rate, size = (cuts.rows.reduce(np.add, x) for x in (terms, np.abs(terms)))
        return cuts.where(rate > NOISE * size)

    def guess(self, x: Vector) -> Vector | None:
        width = self._first.width
        for _ in range(_MOVES if self._tally(x).walls else 0):
            numbers = [wall.block for wall in self._tally(x).walls]
            moves = self._team.run_all("shortfall", x[:width], numbers, self._clock)
            if any(move is None for move in moves):
                return None
            x = x + np.pad(self._helps * np.max(moves, axis=0), (0, self._groups))
            if not self._first.holds(x[:width]):
                return None
            if not self._is_walled(self._tally(x), x):
                return self._repair(self._tally(x), x)
        return None

    def first_lift(self) -> Lift | None:
        return self._average

    def _is_walled(self, tally: Tally, x: Vector) -> bool:
        return bool(tally.walls and len(self._walls(tally).scaled().violated(x, TOLERANCES[0])))

    def _tally(self, x: Vector) -> Tally:
        first = x[: self._first.width] + 0.0
        key = first.tobytes()
        if key not in self._tallies:
            if len(self._tallies) >= (_REMEMBERED_PRICED if self._terms.is_priced else _REMEMBERED):
                del self._tallies[next(iter(self._tallies))]
            self._tallies[key] = self._evaluate(first)
        return self._tallies[key]

    def _evaluate(self, first: Vector) -> Tally:
        """Ask first the shards that were infeasible last time. If they still are, that will do."""
        job, shards = ("evaluate", (first, self._incumbent, self._clock)), len(self._team.shards)
        parts: list[Tally | None] = [None] * shards
        if self._suspects:
            parts = self._team.run([job if k in self._suspects else None for k in range(shards)])
            if any(part and part.is_cut_off for part in parts):
                return Tally(walls=self._joined([part for part in parts if part]).walls)
        rest = self._team.run([None if part else job for part in parts])
        tallies = [part or other for part, other in zip(parts, rest, strict=True)]
        if self._suspects is not None:
            self._suspects = [k for k, part in enumerate(tallies) if part.is_cut_off][:_SUSPECTS]
        return self._joined(tallies)

    def _joined(self, parts: Sequence[Tally]) -> Tally:
        whole = Tally(step=min(part.step for part in parts))
        for part in parts:
            if part.stop is not None:
                self._clock.check()
                raise part.stop
            whole.walls += part.walls
            for group, value in part.values.items():
                whole.add(group, value, part.slopes[group], part.parts.get(group, ()))
        return whole

    def _bounded(self, tally: Tally) -> tuple[Indices, Vector, Vector]:
        """Return the groups that have a finite value, with their values and slopes in `unit`s."""
        groups = [g for g, value in tally.values.items() if g >= 0 and value > -np.inf]
        slopes = np.array([tally.slopes[g] for g in groups]).reshape(len(groups), self._first.width)
        values = np.array([tally.values[g] for g in groups])
        return np.array(groups, dtype=np.int64), values / self._unit, slopes / self._unit

    def _repair(self, tally: Tally, point: Vector) -> Vector:
        width, repaired = self._first.width, point.copy()
        if self._groups:
            groups, values, slopes = self._bounded(tally)
            repaired[width + groups] = values + slopes @ point[:width]
        return repaired

    def _cuts(self, tally: Tally) -> Cuts:
        if not self._groups:
            return self._walls(tally)
        width = self._first.width
        groups, values, slopes = self._bounded(tally)
        rows = Sparse.of_dense(slopes).extended(
            np.arange(len(groups)), width + groups, -np.ones(len(groups))
        )
        origin = partial(Origin.of, "optimality", source=self.source, factor=1 / self._unit)
        tags = objects([origin(g, parts=tally.parts[g]) for g in groups.tolist()])
        return Cuts.join([self._walls(tally), Cuts.of(rows, -values, tags=tags)])

    def _walls(self, tally: Tally) -> Cuts:
        table = np.zeros((len(tally.walls), len(self._units)))
        for row, wall in zip(table, tally.walls, strict=True):
            row[: len(wall.slope)] = wall.slope
        rhs = np.array([wall.rhs for wall in tally.walls], dtype=np.float64)
        tags = objects(
            [Origin.of("feasibility", w.block, self.source, w.parts) for w in tally.walls]
        )
        return Cuts.of(Sparse.of_dense(table * self._units), rhs, tags=tags)
