"""The constraints that a subproblem puts on the first stage."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from projcut.contracts.hooks import Effort, Exhaustive, Finding, Guessing, Lifting, Receding
from projcut.contracts.reduction import Context
from projcut.contracts.separation import ConstraintFamily, Step
from projcut.core.arrays import NO_INDICES, Indices, Sparse, Vector, objects
from projcut.core.cut import Cuts, Lift
from projcut.core.standard_form import Program
from projcut.core.tolerances import NOISE, TOLERANCES
from projcut.families.benders.average import average_block
from projcut.families.benders.block import Block
from projcut.families.benders.subproblems import Subproblems, Tally
from projcut.numerics.newton import newton_steps
from projcut.runtime.workers import shard_ranges

_REMEMBERED = 200  # first stages; a tree meets the same one with many estimates
_LIGHT = 5000  # nonzeros in all, below which threads cost more than they save


class Recourse(ConstraintFamily, Exhaustive, Guessing, Lifting, Receding):
    """Its variables are the first stage, and then an estimate of each group's cost in `unit`s."""

    name = "Benders"

    def __init__(
        self, blocks: Sequence[Block], group: Indices, unit: float, first: Program, context: Context
    ) -> None:
        self._first = first.only_rows(NO_INDICES)
        self._clock = context.clock
        self._groups = int(group.max()) + 1
        self._units = np.repeat([1.0, unit], [first.width, self._groups])
        sizes = np.bincount(group + 1)
        self._alone = {
            b: first.width + int(g) for b, g in enumerate(group) if g >= 0 and sizes[g + 1] == 1
        }
        self._helps = _helpful_signs(blocks, first.width)
        remedies = np.where(self._helps != 0, np.abs(first.cost), np.inf)
        recipes = [
            partial(
                Subproblems,
                blocks[run.start : run.stop],
                group[run.start : run.stop],
                run.start,
                remedies,
            )
            for run in shard_ranges(len(blocks))
        ]
        light = sum(len(block.matrix.value) for block in blocks) < _LIGHT
        self._team = context.workers.team(recipes, light=light)
        self.effort = Effort(len(blocks))
        self._average = average_block(blocks, first.width, self._groups, unit)
        self._tallies: dict[bytes, Tally] = {}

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

    def second_stage(self, x: Vector) -> Vector:
        return np.concatenate(self._team.run_all("second_stage", x))

    def examine(self, x: Vector, prove: bool) -> Finding:
        tally = self._tally(x)
        walls = self._walls(tally).scaled().violated(x, TOLERANCES[0])
        repair = None if len(walls) else partial(self._repair, tally)
        return Finding(self._cuts(tally), repair=repair)

    def end_ray(self, ray: Vector) -> Cuts:
        parts = self._team.run_all("recede", ray[: self._first.width], self._clock)
        cuts = self._cuts(self._joined(parts))
        terms = cuts.rows.value * ray[cuts.rows.index]
        rate, size = (cuts.rows.reduce(np.add, x) for x in (terms, np.abs(terms)))
        return cuts.where(rate > NOISE * size)

    def guess(self, x: Vector) -> Vector | None:
        width = self._first.width
        if not self._tally(x).walls:
            return None
        moves = self._team.run_all("shortfall", x[:width], self._clock)
        if any(move is None for move in moves):
            return None
        x = x + np.pad(self._helps * np.max(moves, axis=0), (0, self._groups))
        return self._repair(self._tally(x), x) if self._first.holds(x[:width]) else None

    def lift(self, x: Vector) -> Lift | None:
        lift, self._average = self._average, None
        return lift

    def _tally(self, x: Vector) -> Tally:
        first = x[: self._first.width]
        key = first.tobytes()
        if key not in self._tallies:
            if len(self._tallies) >= _REMEMBERED:
                del self._tallies[next(iter(self._tallies))]
            parts = self._team.run_all("evaluate", first, self._clock)
            self._tallies[key] = self._joined(parts)
        return self._tallies[key]

    def _joined(self, parts: Sequence[Tally]) -> Tally:
        whole = Tally(step=min(part.step for part in parts))
        for part in parts:
            if part.stop is not None:
                self._clock.check()
                raise part.stop
            whole.walls += part.walls
            for group, value in part.values.items():
                whole.add(group, value, part.slopes[group])
        return whole

    def _bounded(self, tally: Tally) -> tuple[Indices, Vector, Vector]:
        """Return the groups that have a finite value, with their values and slopes in `unit`s."""
        groups = [g for g, value in tally.values.items() if g >= 0 and value > -np.inf]
        slopes = np.array([tally.slopes[g] for g in groups]).reshape(len(groups), self._first.width)
        values = np.array([tally.values[g] for g in groups])
        return (
            np.array(groups, dtype=np.int64),
            values / self._units[-1:],
            slopes / self._units[-1:],
        )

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
        tags = objects([("optimality", g) for g in groups.tolist()])
        return Cuts.join([self._walls(tally), Cuts.of(rows, -values, tags=tags)])

    def _walls(self, tally: Tally) -> Cuts:
        table = np.zeros((len(tally.walls), len(self._units)))
        for row, (_, slope, _) in zip(table, tally.walls, strict=True):
            row[: len(slope)] = slope
        rhs = np.array([rhs for *_, rhs in tally.walls], dtype=np.float64)
        tags = objects([("feasibility", block) for block, *_ in tally.walls])
        return Cuts.of(Sparse.of_dense(table * self._units), rhs, tags=tags)


def _helpful_signs(blocks: Sequence[Block], width: int) -> Vector:
    """Return 1 for a variable whose rise loosens all its rows, -1 if its fall does, else 0."""
    rise_hurts, fall_hurts = np.zeros((2, width), dtype=bool)
    for block in blocks:
        links = block.links
        capped, floored = (
            np.isfinite(side)[links.row] for side in (block.row_upper, block.row_lower)
        )
        rise_hurts[links.index[np.where(links.value > 0, capped, floored)]] = True
        fall_hurts[links.index[np.where(links.value > 0, floored, capped)]] = True
    return fall_hurts.astype(np.float64) - rise_hurts
