"""The constraints that a subproblem puts on the first stage."""

from __future__ import annotations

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
from projcut.contracts.reduction import Context
from projcut.contracts.separation import ConstraintFamily, Step
from projcut.core.arrays import NO_INDICES, Sparse, Vector, objects
from projcut.core.cut import Cuts, Lift
from projcut.core.standard_form import Program
from projcut.core.status import Stop
from projcut.core.tolerances import NOISE, TOLERANCES
from projcut.families.benders.average import average_rows
from projcut.families.benders.grouping import Grouping, Groups
from projcut.families.benders.origin import Origin
from projcut.families.benders.passes import Pass, Passes
from projcut.families.benders.subproblems import Terms
from projcut.families.benders.survey import Survey
from projcut.families.benders.tally import Planes, sums_of
from projcut.numerics.newton import newton_steps
from projcut.runtime.team import Team
from projcut.solvers import LARGE

_REMEMBERED = 200  # first stages; a tree meets the same one with many estimates
_REMEMBERED_PRICED = 4  # a linear master does not, and its tallies are large
_MARGIN = 3  # times what shows that a point is no better; with less, rounds multiply
_MOVES = 4  # in search of a first feasible point


class Recourse(ConstraintFamily, Exhaustive, Guessing, Keeping, Lifting, Receding):
    """Its variables are the first stage, and then an estimate of each group's cost in `unit`s."""

    name = "Benders"
    _relaxes = False

    def __init__(
        self,
        team: Team,  # of `Subproblems`
        survey: Survey,
        groups: Groups,
        unit: float,
        first: Program,
        terms: Terms,
        context: Context,
    ) -> None:
        group, clock = groups.of_blocks, context.clock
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
        # Each group's first block. Blocks without costs lie between, but have no duals.
        self._starts = [*np.maximum.accumulate(group).searchsorted(range(self._groups)), len(group)]
        self._passes = Passes(
            *(team, group, first.width, clock),
            memory=_REMEMBERED_PRICED if terms.is_priced else _REMEMBERED,
            are_dear=terms.are_many and survey.height > LARGE,
        )
        self._grouping = Grouping(groups.splits, context.master)

    def separate(self, x: Vector) -> Cuts:
        return self._cuts(self._tally(x)).scaled().violated(x, TOLERANCES[0])

    def project(self, x: Vector, d: Vector) -> Step:
        tally = self._passes.of_all("project", x * self._units, d * self._units, self._alone)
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
        self._passes.incumbent = (x[: self._first.width] + 0.0).tobytes()

    def examine(self, x: Vector, prove: bool, slack: float) -> Finding:
        self._grouping.adapt(before := self._passes.work)
        # A pass in part makes for further rounds, which only a cheap master can afford.
        in_part = self._grouping.is_master_cheap and slack < np.inf
        is_enough = partial(self._shows_more_than, _MARGIN * slack, x) if in_part else None
        tally = self._passes.at(x[: self._first.width], is_enough)
        has_costs = tally.is_complete and not self._is_walled(tally, x)
        repair = partial(self._repair, tally) if has_costs else None
        return Finding(self._cuts(tally), repair=repair, work=self._passes.work - before)

    def end_ray(self, ray: Vector) -> Cuts:
        cuts = self._cuts(self._passes.of_all("recede", ray[: self._first.width]))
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

    def _is_walled(self, tally: Pass, x: Vector) -> bool:
        return bool(tally.walls and len(self._walls(tally).scaled().violated(x, TOLERANCES[0])))

    def _tally(self, x: Vector) -> Pass:
        return self._passes.at(x[: self._first.width])

    def _shows_more_than(self, amount: float, x: Vector, planes: Planes) -> bool:
        """Return whether the planes raise the estimates of `x` by that, and beyond doubt."""
        width, clear = self._first.width, self._terms.clear
        costs = planes.at(x[:width]) / self._unit
        terms = np.abs(planes.slopes) @ np.abs(x[:width]) / self._unit + np.abs(costs)
        unit = np.maximum(np.abs(planes.slopes).max(axis=1, initial=0.0) / self._unit, 1.0)
        errors = costs - x[width + planes.groups] - clear.absolute * unit - clear.relative * terms
        return bool(np.maximum(errors, 0.0).sum() * self._unit > max(amount, 0.0))

    def _repair(self, tally: Pass, point: Vector) -> Vector:
        width, repaired = self._first.width, point.copy()
        repaired[width + tally.planes.groups] = tally.planes.at(point[:width]) / self._unit
        return repaired

    def _cuts(self, tally: Pass, kind: str = "optimality") -> Cuts:
        if not len(groups := (planes := tally.planes).groups):
            return self._walls(tally)
        starts = self._grouping.starts(groups)
        counts = np.diff(starts, append=len(groups))
        rows = Sparse.of_dense(sums_of(planes.slopes, starts) / self._unit).extended(
            np.arange(len(starts)).repeat(counts), self._first.width + groups, -np.ones(len(groups))
        )
        origin = partial(Origin.of, kind, source=self.source, factor=1 / self._unit)
        tags = [
            origin(g, parts=tally.parts, blocks=slice(self._starts[g], self._starts[g + count]))
            for g, count in zip(groups[starts].tolist(), counts.tolist(), strict=True)
        ]
        values = np.add.reduceat(planes.values, starts) / self._unit
        return Cuts.join([self._walls(tally), Cuts.of(rows, -values, tags=objects(tags))])

    def _walls(self, tally: Pass) -> Cuts:
        table = np.zeros((len(tally.walls), len(self._units)))
        for row, wall in zip(table, tally.walls, strict=True):
            row[: len(wall.slope)] = wall.slope
        rhs = np.array([wall.rhs for wall in tally.walls], dtype=np.float64)
        tags = objects(
            [Origin.of("feasibility", w.block, self.source, w.parts) for w in tally.walls]
        )
        return Cuts.of(Sparse.of_dense(table * self._units), rhs, tags=tags)
