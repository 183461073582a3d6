"""Solves a run of blocks. This is the part that lives on a worker."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from projcut.backends.safe.careful import Careful, farkas_multipliers
from projcut.contracts.backend import Outcome, Result
from projcut.core.arrays import Indices, Sparse, Vector
from projcut.core.powers import power_below
from projcut.core.standard_form import Program
from projcut.core.status import Status, Stop
from projcut.core.tolerances import FAR, NOISE, ZERO, own_sizes
from projcut.families.benders.block import Block, at_zero, gradient
from projcut.families.benders.warm import WarmLp
from projcut.numerics.duality import dual_bound
from projcut.runtime.clock import Clock

_STALE_COLUMNS = 50


@dataclass
class Tally:
    """What some blocks say about the first stage x: group g costs at least
    ``values[g] + slopes[g] @ x``, and exactly that at the point that was asked about."""

    values: dict[int, float] = field(default_factory=dict)
    slopes: dict[int, Vector] = field(default_factory=dict)
    walls: list[tuple[int, Vector, float]] = field(
        default_factory=list
    )  # (block, a, b): a @ x <= b
    step: float = 1.0
    stop: Stop | None = None  # returned, not raised, as executors mishandle a BaseException

    def add(self, group: int, value: float, slope: Vector) -> None:
        self.values[group] = self.values.get(group, 0.0) + value
        self.slopes[group] = self.slopes.get(group, 0.0) + slope


class Subproblems:
    """Blocks that share a matrix share one LP, and start from each other's bases."""

    def __init__(
        self, blocks: Sequence[Block], groups: Indices, first: int, remedies: Vector
    ) -> None:
        """`remedies` has the cost of a unit of each first-stage variable that can only help."""
        self._remedies = remedies
        self._blocks = list(
            zip(range(first, first + len(blocks)), blocks, groups.tolist(), strict=True)
        )
        self._lps: dict[tuple[Any, ...], WarmLp] = {}
        self._clock = Clock()

    def evaluate(self, x: Vector, clock: Clock) -> Tally:
        tally, self._clock = Tally(), clock
        try:
            for number, block, group in self._blocks:
                self._evaluate(number, block, group, x, tally)
        except Stop as stop:
            tally.stop = stop
        return tally

    def project(self, x: Vector, d: Vector, alone: dict[int, int], clock: Clock) -> Tally:
        """`x` and `d` include the groups' estimates; `alone` maps a block to its own, if any."""
        tally, self._clock = Tally(), clock
        try:
            for number, block, _ in self._blocks:
                self._project(number, block, alone.get(number), x, d, tally)
        except Stop as stop:
            tally.stop = stop
        return tally

    def recede(self, ray: Vector, clock: Clock) -> Tally:
        """Return what the blocks say far along a ray."""
        tally, self._clock = Tally(), clock
        try:
            for number, block, group in self._blocks:
                self._recede(number, block, group, ray, tally)
        except Stop as stop:
            tally.stop = stop
        return tally

    def shortfall(self, x: Vector, clock: Clock) -> Vector | None:
        """Return how far helpful variables have to move to make all blocks feasible."""
        self._clock, moves = clock, np.zeros(len(x))
        for _, block, _ in self._blocks:
            try:
                stretch = np.abs(self._stretch(block, block.links.dot(x))[1])
            except Stop:
                return None
            entries = self._cheapest_remedies(block)[0][stretch > 0]
            needed = stretch[stretch > 0] / np.abs(block.links.value[entries])
            np.maximum.at(moves, block.links.index[entries], needed)
        return moves

    def second_stage(self, x: Vector) -> Vector:
        self._clock = Clock()
        parts = []
        for number, block, _ in self._blocks:
            shift = block.links.dot(x)
            result = self._optimum(number, block, shift, with_point=True)
            if result.point is None:
                elastic, stretch = self._stretch(block, shift)
                result = Careful(block.program(shift + stretch), self._clock).solve()
                result = elastic if result.point is None else result  # unbounded: any point will do
            if result.point is None:
                raise Stop(Status.STALLED, f"Block {number} could not be solved.")
            parts.append(np.clip(result.point[: len(block.cost)], block.lower, block.upper))
        return np.concatenate(parts)

    def _recede(self, number: int, block: Block, group: int, ray: Vector, tally: Tally) -> None:
        """The duals of the homogeneous block are those of the block itself far along the ray."""
        shift, terms = block.links.dot(ray), own_sizes(block.links, ray, 0.0)
        far = block.homogeneous().program(np.where(np.abs(shift) > NOISE * terms, shift, 0.0))
        self._prove(number, block, group, far, len(ray), tally)

    def _prove(
        self, number: int, block: Block, group: int, asked: Program, width: int, tally: Tally
    ) -> None:
        """Solve the block with other sides, carefully, and make the cut from the duals alone."""
        result = Careful(asked, self._clock).solve()
        self._clock.check()
        if result.outcome is Outcome.UNBOUNDED:
            tally.add(group, -np.inf, np.zeros(width))
            return
        is_wall = result.outcome is Outcome.INFEASIBLE
        duals = farkas_multipliers(asked, self._clock) if is_wall else result.duals
        whole = replace(block.program(), cost=block.cost * (not is_wall))
        if duals is None or (proof := dual_bound(whole, duals)).value == -np.inf:
            raise Stop(Status.STALLED, f"Block {number} could not be solved.")
        slope = block.slope(proof.duals, width)
        if is_wall:
            tally.walls.append((number, slope, -proof.value))
        tally.add(group, -np.inf if is_wall else proof.value, slope)

    def _evaluate(self, number: int, block: Block, group: int, x: Vector, tally: Tally) -> None:
        shift = block.links.dot(x)
        if np.abs(shift).max(initial=0.0) > FAR or not self._try(
            number, block, group, x, shift, tally
        ):
            self._prove(number, block, group, block.program(shift), len(x), tally)

    def _try(
        self, number: int, block: Block, group: int, x: Vector, shift: Vector, tally: Tally
    ) -> bool:
        """Evaluate a block by warm solves; return False if they leave any doubt."""
        result = self._optimum(number, block, shift) if group >= 0 else Result(Outcome.FAILED)
        stretch, walls = None, []
        if result.outcome is not Outcome.OPTIMAL:
            elastic, stretch = self._stretch(block, shift)
            if elastic.duals is None:
                return False
            if elastic.bound > ZERO:
                slope = block.slope(elastic.duals, len(x))
                walls.append((number, slope, -at_zero(slope, x, elastic.bound)))
            if group < 0:
                tally.walls += walls
                return True
            # Any duals give a valid cut, and those of the nearest feasible block a good one. It is
            # also needed where the violation is so small that the engine lets it pass.
            result = self._optimum(number, block, shift + stretch)
        if result.duals is None:
            return False
        value = result.bound + (0.0 if stretch is None else float(result.duals @ stretch))
        slope = block.slope(result.duals, len(x))
        tally.walls += walls
        tally.add(group, at_zero(slope, x, value), slope)
        return True

    def _optimum(self, number: int, block: Block, shift: Vector, **how: bool) -> Result:
        key = ("optimum", id(block.matrix))
        if key not in self._lps:
            self._lps[key] = WarmLp(block.program())
        lp = self._lps[key]
        lp.load(number, block.cost, block.lower, block.upper)
        return lp.solve_within(block.row_lower - shift, block.row_upper - shift, self._clock, **how)

    def _stretch(self, block: Block, shift: Vector) -> tuple[Result, Vector]:
        """Minimise the total violation of the rows that the first stage can move, each
        weighted by what that costs.

        That needs no rays, and keeps each dual within [-1, 1], which normalises the cut. Return
        the result, and what has to be added to `shift` to make the block feasible.
        """
        movable = block.links.lengths > 0
        up = np.flatnonzero(movable & np.isfinite(block.row_lower))
        down = np.flatnonzero(movable & np.isfinite(block.row_upper))
        rows, signs = np.concatenate([up, down]), np.repeat([1.0, -1.0], [len(up), len(down)])
        key = ("stretch", id(block.matrix), id(block.links), up.tobytes(), down.tobytes())
        if key not in self._lps:
            lp = self._lps[key] = WarmLp(replace(block.program(), cost=0 * block.cost))
            weights = self._cheapest_remedies(block)[1][rows]
            usable = (
                len(rows) and np.isfinite(weights).all() and weights.min() > 1e-4 * weights.max()
            )
            cost = weights / weights.max() if usable else np.ones(len(rows))
            elastic = Sparse(np.arange(len(rows) + 1), rows, signs)
            lp.make_elastic(elastic, cost)
        lp = self._lps[key]
        lp.load(None, None, block.lower, block.upper)
        result = lp.solve_within(
            block.row_lower - shift,
            block.row_upper - shift,
            self._clock,
            with_point=True,
        )
        amounts = 0 * signs if result.point is None else result.point[len(block.cost) :]
        return result, np.bincount(rows, signs * amounts, minlength=len(shift)).astype(np.float64)

    def _cheapest_remedies(self, block: Block) -> tuple[Indices, Vector]:
        """Return, for each row, the entry of `links` that loosens it most cheaply, and the cost."""
        links = block.links
        costs = self._remedies[links.index] / np.abs(links.value)
        entries = np.append(np.lexsort((costs, links.row)), 0)[links.start[:-1]]
        return entries, np.where(links.lengths > 0, np.append(costs, np.inf)[entries], np.inf)

    def _project(
        self, number: int, block: Block, estimate: int | None, x: Vector, d: Vector, tally: Tally
    ) -> None:
        """Maximise t while the block is feasible at x + t d, and within its own estimate.

        This is the dual of the Charnes-Cooper program, and its duals are the cut.
        """
        links, lower, upper = block.links, block.row_lower, block.row_upper
        if estimate is not None:
            links = Sparse.stack([links, Sparse.of_lists([np.array([estimate])], [-np.ones(1)])])
            lower, upper = np.append(lower, -np.inf), np.append(upper, 0.0)
        key = ("step", id(block.matrix), None if estimate is None else id(block.cost))
        if key not in self._lps:
            program = block.program()
            if estimate is not None:
                program = program.with_rows(Sparse.of_dense(block.cost[None, :]), -np.inf, 0.0)
            self._lps[key] = WarmLp(replace(program, cost=0 * block.cost))
        lp, shift, rate = self._lps[key], links.dot(x), links.dot(d)
        # The step's variable counts in units of the rows, so that their tolerances hold for it.
        reach = max(power_below(float(np.abs(rate).max(initial=0.0))), 1.0)
        lp.load(None, None, block.lower, block.upper)
        # A new column for t, with the old one shut, keeps the basis.
        last = np.arange(len(block.cost), lp.model.getNumCol())
        if len(last) >= _STALE_COLUMNS:
            lp.delete_columns(last)
        elif len(last):
            lp.set_bounds(last[-1:], np.zeros(1), np.zeros(1))
        ends = np.array([reach])
        lp.add_columns(Sparse.of_dense(rate[None, :] / reach), -np.ones(1), -ends, ends)
        result = lp.solve_within(lower - shift, upper - shift, self._clock)
        step = -result.bound / reach if result.outcome is Outcome.OPTIMAL else -1.0
        if step < 1 - ZERO:
            tally.step = min(tally.step, max(step, 0.0))
            if result.duals is not None and step > -0.5:
                # The duals combine the rows into one that y cannot help, however exact the step.
                proof = dual_bound(
                    replace(
                        lp.first,
                        row_lower=lower,
                        row_upper=upper,
                        lower=block.lower,
                        upper=block.upper,
                    ),
                    result.duals,
                )
                if proof.value > -np.inf:
                    tally.walls.append((number, gradient(links, proof.duals, len(x)), -proof.value))
