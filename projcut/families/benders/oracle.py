"""The constraints that a subproblem puts on the first stage."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from projcut.contracts.hooks import (
    Confirming,
    Effort,
    Exhaustive,
    Finding,
    Guessing,
    Keeping,
    Receding,
)
from projcut.contracts.reduction import Context
from projcut.contracts.separation import ConstraintFamily, Step
from projcut.core.arrays import NO_INDICES, Indices, Objects, Sparse, Vector, objects
from projcut.core.cut import Cuts
from projcut.core.standard_form import Program
from projcut.core.tolerances import NOISE, TOLERANCES
from projcut.families.benders.average import average_rows
from projcut.families.benders.evaluation import OptimalityCuts, sums_of
from projcut.families.benders.grouping import Grouping
from projcut.families.benders.origin import Origin
from projcut.families.benders.parameters import BENDERS
from projcut.families.benders.passes import Pass, Passes, Shards, without_stops


class Recourse(ConstraintFamily, Exhaustive, Confirming, Guessing, Keeping, Receding):
    """Its variables are the first stage, and then an estimate of each group's cost in `unit`s."""

    name = "Benders"
    _relaxes = False

    def __init__(self, shards: Shards, unit: float, first: Program, context: Context) -> None:
        team, summary, (group, splits), settings = shards
        self.source = object()  # by which its cuts' tags are known
        self._first = first.only_rows(NO_INDICES)
        self._team, self._settings, self._clock = team, settings, context.clock
        self._groups, self._unit = int(group.max()) + 1, unit
        self._units = np.repeat([1.0, unit], [first.width, self._groups])
        # 1 for a variable whose rise loosens all its rows, -1 if its fall does, and else 0.
        self._helps = summary.locks[0].astype(np.float64) - summary.locks[1]
        is_large = summary.is_large and not summary.is_integer
        self.effort = Effort(len(group), relaxes=self._relaxes, large_programs=is_large)
        self.estimates = self._groups
        self._average = (
            average_rows(summary.sums, summary.size, first.width, self._groups, unit, self.source)
            if summary.sums
            else None
        )
        # Each group's first block. Blocks without costs lie between, but have no duals.
        self._starts = [*np.maximum.accumulate(group).searchsorted(range(self._groups)), len(group)]
        self._passes = Passes(shards, first.width, context.clock)
        self._grouping = Grouping(splits, context.master)

    def separate(self, x: Vector) -> Cuts:
        return self._cuts(self._pass_at(x)).scaled().violated(x, TOLERANCES[0])

    def project(self, x: Vector, d: Vector) -> Step:
        """Only feasibility blocks the way, as the engine raises the estimates afterwards. Where
        blocks have costs, their pass at the far end has shown which of them to ask."""
        width = self._first.width
        numbers = [cut.block for cut in self._pass_at(x + d).feasibility] if self._groups else None
        found = self._passes.of_all("project", x[:width], d[:width], numbers)
        return Step(found.step, self._feasibility_cuts(found))

    def confirm(self, terms: Sparse, tags: Objects) -> tuple[Indices, Cuts]:
        """Any multipliers of a block's rows give a valid feasibility cut, or none. To check the
        duals of an optimality cut would take as long as a pass."""
        known = {
            k: (tag[1], tag.parts[0].table[0])
            for k, tag in enumerate(tags)
            if isinstance(tag, Origin) and tag[0] == "feasibility" and tag.parts
        }
        found = self._passes.of_all("combine", list(known.values()), self._first.width)
        return np.array(list(known), dtype=np.int64), self._feasibility_cuts(found)

    def interior_point(self) -> Vector | None:
        """Move each variable that can only help the blocks as far as it takes, and further."""
        first = self._first
        rest = np.clip(0.0, first.lower, first.upper)
        limit = np.where(self._helps > 0, first.upper, np.where(self._helps < 0, first.lower, rest))
        for reach in 8.0 ** np.arange(8):
            x = np.where(np.isinf(limit), rest + reach * self._helps, limit)
            x = np.pad(x, (0, self._groups))
            if not self._pass_at(x).feasibility:
                x[: first.width] += np.where(np.isinf(limit), reach * self._helps, 0.0)
                x = self._repair(self._pass_at(x), x)
                x[first.width :] += 0.01 * (1 + np.abs(x[first.width :]))
                return x
            if np.isfinite(limit).all():
                break
        return None

    def second_stage(self, x: Vector) -> list[Vector]:
        parts = without_stops(self._team.run_all("second_stage", x + 0.0))
        return [solution for part in parts for solution in part]

    def keep(self, x: Vector) -> None:
        self._passes.incumbent = (x[: self._first.width] + 0.0).tobytes()

    def examine(self, x: Vector, prove: bool, slack: float) -> Finding:
        self._grouping.adapt(before := self._passes.work)
        # A partial pass makes for further rounds, which only a cheap master can afford.
        may_end_early = self._grouping.is_master_cheap and slack < np.inf
        may_end_early &= not self.effort.large_programs  # a level set needs every block's cuts
        is_enough = partial(self._shows_more_than, BENDERS.margin * slack, x)
        found = self._passes.at(x[: self._first.width], is_enough if may_end_early else None, False)
        cuts = self._cuts(found)
        if found.is_penalised and (self._relaxes or (prove and not self._cuts_off(cuts, x))):
            cuts = self._cuts(found := self._pass_at(x))
        has_costs = found.is_complete and not self._is_infeasible(found, x)
        repair = partial(self._repair, found) if has_costs else None
        return Finding(cuts, not found.is_penalised, repair, self._passes.work - before)

    def end_ray(self, ray: Vector) -> Cuts:
        cuts = self._cuts(self._passes.of_all("recede", ray[: self._first.width]))
        terms = cuts.rows.value * ray[cuts.rows.index]
        rate, size = (cuts.rows.reduce(np.add, x) for x in (terms, np.abs(terms)))
        return cuts.where(rate > NOISE * size)

    def guess(self, x: Vector) -> Vector | None:
        width = self._first.width
        for _ in range(BENDERS.moves):
            if not (numbers := [cut.block for cut in self._pass_at(x).feasibility]):
                return None
            moves = self._team.run_all("shortfall", x[:width], numbers, self._clock)
            if any(not isinstance(move, np.ndarray) for move in moves):
                return None
            x = x + np.pad(self._helps * np.max(moves, axis=0), (0, self._groups))
            if not self._first.holds(x[:width]):
                return None
            if not self._is_infeasible(self._pass_at(x), x):
                return self._repair(self._pass_at(x), x)
        return None

    def initial_cuts(self) -> Any:
        return self._average

    def _is_infeasible(self, found: Pass, x: Vector) -> bool:
        if not found.feasibility:
            return False
        return len(self._feasibility_cuts(found).scaled().violated(x, TOLERANCES[0])) > 0

    def _cuts_off(self, cuts: Cuts, x: Vector) -> bool:
        return len(cuts.scaled().violated(x, self._settings.clear)) > 0

    def _pass_at(self, x: Vector) -> Pass:
        return self._passes.at(x[: self._first.width])

    def _shows_more_than(self, amount: float, x: Vector, cuts: OptimalityCuts) -> bool:
        """Return whether the cuts raise the estimates of `x` by `amount`, beyond any tolerance."""
        width, clear = self._first.width, self._settings.clear
        costs = cuts.at(x[:width]) / self._unit
        terms = np.abs(cuts.slopes) @ np.abs(x[:width]) / self._unit + np.abs(costs)
        unit = np.maximum(np.abs(cuts.slopes).max(axis=1, initial=0.0) / self._unit, 1.0)
        errors = costs - x[width + cuts.groups] - clear.absolute * unit - clear.relative * terms
        return bool(np.maximum(errors, 0.0).sum() * self._unit > max(amount, 0.0))

    def _repair(self, found: Pass, point: Vector) -> Vector:
        width, repaired = self._first.width, point.copy()
        repaired[width + found.optimality.groups] = found.optimality.at(point[:width]) / self._unit
        return repaired

    def _cuts(self, found: Pass, kind: str = "optimality") -> Cuts:
        if not len(groups := (optimality := found.optimality).groups):
            return self._feasibility_cuts(found)
        starts = self._grouping.starts(groups)
        counts = np.diff(starts, append=len(groups))
        rows = Sparse.of_dense(sums_of(optimality.slopes, starts) / self._unit).extended(
            np.arange(len(starts)).repeat(counts), self._first.width + groups, -np.ones(len(groups))
        )
        origin = partial(Origin.of, kind, source=self.source, factor=1 / self._unit)
        tags = [
            origin(g, parts=found.parts, blocks=slice(self._starts[g], self._starts[g + count]))
            for g, count in zip(groups[starts].tolist(), counts.tolist(), strict=True)
        ]
        values = np.add.reduceat(optimality.values, starts) / self._unit
        own = Cuts.of(rows, -values, tags=objects(tags))
        return Cuts.join([self._feasibility_cuts(found), own])

    def _feasibility_cuts(self, found: Pass) -> Cuts:
        table = np.zeros((len(cuts := found.feasibility), len(self._units)))
        for row, cut in zip(table, cuts, strict=True):
            row[: len(cut.slope)] = cut.slope
        rhs = np.array([cut.rhs for cut in cuts], dtype=np.float64)
        tags = [Origin.of("feasibility", cut.block, self.source, cut.parts) for cut in cuts]
        return Cuts.of(Sparse.of_dense(table * self._units), rhs, tags=objects(tags))
