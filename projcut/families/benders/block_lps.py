"""Solves blocks one at a time with HiGHS: large or infeasible ones, and what a batch leaves."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from projcut.contracts.backend import Outcome, Result
from projcut.core.arrays import Indices, Mask, Sparse, Vector
from projcut.core.powers import power_below
from projcut.core.standard_form import Program
from projcut.core.status import Failure, Status, Stop
from projcut.core.tolerances import FAR, MASTER_TOLERANCE, NOISE, ZERO, Tolerance, own_sizes
from projcut.families.benders.block import Block, BlockCache, at_zero
from projcut.families.benders.evaluation import Evaluation, FeasibilityCut
from projcut.families.benders.parameters import BENDERS
from projcut.families.benders.penalties import with_higher_penalty, with_slacks
from projcut.families.benders.work import block_work
from projcut.numerics.duality import dual_bound, gradient
from projcut.runtime.clock import Clock
from projcut.solvers import LARGE, CompactLp, ParametricLp, solve


class BlockLps:
    """Blocks that share a matrix share one LP, and start from each other's bases."""

    def __init__(self, costs: Vector, helps: Mask, clear: Tolerance) -> None:
        """`costs` are the first stage's, in size. `helps` marks its variables that only help."""
        self._clock, self._found = Clock(), Evaluation()
        self._costs, self._unit_costs, self._clear = costs, np.where(helps, costs, np.inf), clear
        self._was_feasible: dict[int, bool] = {}
        self._penalised: dict[int, tuple[Block, int]] = {}  # with how often its penalty was raised
        self._cache = BlockCache()
        self._lps: dict[tuple[Any, ...], ParametricLp] = {}
        self._latest: dict[tuple[int, int], ParametricLp] = {}  # by shape

    def begin(self, clock: Clock) -> Evaluation:
        """Start a job, and return the record of its cuts."""
        clock.check()
        self._clock, self._found = clock, Evaluation()
        return self._found

    def forget(self) -> None:
        """Drop the LPs, as their blocks have changed. A large one hands its basis on."""
        self._lps.clear()
        self._latest = {shape: lp for shape, lp in self._latest.items() if shape[0] > LARGE}

    def evaluate(self, number: int, block: Block, group: int, x: Vector) -> Vector | None:
        """Record a block's cuts, and return its solution if one turns up."""
        shift = block.links.dot(x)
        if np.abs(shift).max(initial=0.0) <= FAR:
            point = self._try(number, block, group, x, shift)
            if point is not None:
                return point[: len(block.cost)]
        return self._prove(number, block, group, block.program(shift), len(x))

    def estimate(
        self, number: int, block: Block, group: int, x: Vector, is_final: bool
    ) -> Vector | None:
        """As `evaluate`, for a large block. Unless `is_final`, the penalised block's cut may be
        all that is recorded, and then there is no solution."""
        shift, width = block.links.dot(x), len(block.cost)
        if number not in self._penalised:
            self._penalised[number] = with_slacks(block, self._costs, self._cache), 0
        elastic, raises = self._penalised[number]
        result = Result(Outcome.FAILED)
        if np.abs(shift).max(initial=0.0) <= FAR:
            result = self._optimum(number, elastic, shift, is_large=True)
            self._found.work += result.work
        if result.duals is not None and result.point is not None:
            is_exact = result.point[width:].max(initial=0.0) <= MASTER_TOLERANCE
            if is_exact or not is_final:
                slope = gradient(block.links, result.duals, len(x))
                value = float(at_zero(slope, x, result.bound))
                self._found.add(number, group, value, slope, result.duals)
                self._found.is_penalised |= not is_exact
                return result.point[:width] if is_exact else None
            if raises < BENDERS.penalty_raises:
                self._penalised[number] = with_higher_penalty(elastic, width), raises + 1
        self._found.work += block_work(block)
        return self.evaluate(number, block, group, x)

    def shortfall(self, block: Block, x: Vector, moves: Vector) -> None:
        """Raise `moves` to how far helpful variables have to move to make the block feasible."""
        slacks = np.abs(self._elastic(block, block.links.dot(x))[1])
        entries = self._cheapest_links(block)[0][slacks > 0]
        needed = slacks[slacks > 0] / np.abs(block.links.value[entries])
        np.maximum.at(moves, block.links.index[entries], needed)

    def solution(self, number: int, block: Block, x: Vector) -> Vector:
        shift = block.links.dot(x)
        result = self._optimum(number, block, shift)
        if result.point is None:
            elastic, slacks = self._elastic(block, shift)
            result = solve(block.program(shift + slacks), self._clock)
            result = elastic if result.point is None else result  # unbounded: any point will do
        if result.point is None:
            raise Failure(f"Block {number} could not be solved.")
        return result.point[: len(block.cost)]

    def recede(self, number: int, block: Block, group: int, ray: Vector) -> Vector | None:
        """The duals of the homogeneous block are those of the block itself far along the ray."""
        shift, terms = block.links.dot(ray), own_sizes(block.links, ray, 0.0)
        far = block.homogeneous().program(np.where(np.abs(shift) > NOISE * terms, shift, 0.0))
        return self._prove(number, block, group, far, len(ray))

    def _prove(
        self, number: int, block: Block, group: int, asked: Program, width: int
    ) -> Vector | None:
        """Solve the block with other sides, verified, and make the cut from the duals alone."""
        if block.program().has_crossed_bounds:
            raise Stop(Status.INFEASIBLE, "A second stage has a lower bound above its upper one.")
        result = solve(asked, self._clock)
        self._clock.check()
        if result.outcome is Outcome.UNBOUNDED:
            return None
        is_infeasible = result.outcome is Outcome.INFEASIBLE
        duals = result.farkas if is_infeasible else result.duals
        program = replace(block.program(), cost=0 * block.cost if is_infeasible else block.cost)
        if duals is None or (proof := dual_bound(program, duals)).value == -np.inf:
            raise Failure(f"Block {number} could not be solved.")
        slope = gradient(block.links, proof.duals, width)
        if is_infeasible:
            cut = FeasibilityCut.of(number, slope, -proof.value, proof.duals)
            self._found.feasibility.append(cut)
        else:
            self._found.add(number, group, proof.value, slope, proof.duals)
        return result.point

    def _try(
        self, number: int, block: Block, group: int, x: Vector, shift: Vector
    ) -> Vector | None:
        """Evaluate a block by warm solves; return None unless they settle it."""
        is_large, result = len(block.matrix) > LARGE, Result(Outcome.FAILED)
        # It takes a large block far longer to fail than to show by how much it is infeasible.
        if group >= 0 and self._was_feasible.get(number, not is_large):
            result = self._optimum(number, block, shift)
        slacks, feasibility = None, []
        if result.outcome is not Outcome.OPTIMAL:
            elastic, slacks = self._elastic(block, shift)
            if elastic.duals is None:
                return None
            if elastic.bound > ZERO:
                slope = gradient(block.links, elastic.duals, len(x))
                rhs = -float(at_zero(slope, x, elastic.bound))
                feasibility.append(FeasibilityCut.of(number, slope, rhs, elastic.duals))
            is_far_off = is_large and any(cut.removes(x, self._clear) for cut in feasibility)
            self._was_feasible[number] = not is_far_off
            if group < 0 or is_far_off:
                self._found.feasibility += feasibility
                return elastic.point
            # Any duals give a valid cut, and those of the nearest feasible block a good one. It is
            # also needed where the violation is so small that the engine lets it pass.
            result = self._optimum(number, block, shift + slacks)
        if result.duals is None:
            return None
        value = result.bound + (0.0 if slacks is None else float(result.duals @ slacks))
        slope = gradient(block.links, result.duals, len(x))
        self._found.feasibility += feasibility
        self._found.add(number, group, float(at_zero(slope, x, value)), slope, result.duals)
        return result.point

    def _optimum(self, number: int, block: Block, shift: Vector, is_large: bool = False) -> Result:
        key = ("optimum", id(block.matrix))
        if key not in self._lps:
            shape = len(block.matrix), len(block.cost)
            is_large |= shape[0] > LARGE
            self._lps[key] = (CompactLp if is_large else ParametricLp)(block.program())
            if is_large and shape in self._latest:
                self._lps[key].follow(self._latest[shape])
            self._latest[shape] = self._lps[key]
        lp = self._lps[key]
        lp.load(number, block.cost, block.lower, block.upper)
        return lp.solve_within(block.row_lower - shift, block.row_upper - shift, self._clock)

    def _elastic(self, block: Block, shift: Vector) -> tuple[Result, Vector]:
        """Minimise the total violation of the rows that the first stage can move, each
        weighted by what that costs.

        That needs no rays, and keeps each dual within [-1, 1], which normalises the cut. Return
        the result, and what has to be added to `shift` to make the block feasible.
        """
        movable = block.links.lengths > 0
        up = np.flatnonzero(movable & np.isfinite(block.row_lower))
        down = np.flatnonzero(movable & np.isfinite(block.row_upper))
        rows, signs = np.concatenate([up, down]), np.repeat([1.0, -1.0], [len(up), len(down)])
        key = ("elastic", id(block.matrix), id(block.links), up.tobytes(), down.tobytes())
        if key not in self._lps:
            lp = self._lps[key] = ParametricLp(replace(block.program(), cost=0 * block.cost))
            weights = self._cheapest_links(block)[1][rows]
            largest = weights.max(initial=0.0)  # infinite if some row has no such variable
            cost = weights / largest if (weights > 1e-4 * largest).all() else np.ones(len(rows))
            lp.make_elastic(
                Sparse(np.arange(len(rows) + 1), rows, signs), cost, BENDERS.elastic_pivots
            )
        lp = self._lps[key]
        lp.load(None, None, block.lower, block.upper)
        result = lp.solve_within(block.row_lower - shift, block.row_upper - shift, self._clock)
        amounts = 0 * signs if result.point is None else result.point[len(block.cost) :]
        return result, np.bincount(rows, signs * amounts, minlength=len(shift)).astype(np.float64)

    def _cheapest_links(self, block: Block) -> tuple[Indices, Vector]:
        """Return, for each row, the entry of `links` that loosens it most cheaply, and the cost."""
        links = block.links
        costs = self._unit_costs[links.index] / np.abs(links.value)
        entries = np.append(np.lexsort((costs, links.row)), 0)[links.start[:-1]]
        return entries, np.where(links.lengths > 0, np.append(costs, np.inf)[entries], np.inf)

    def project(self, number: int, block: Block, x: Vector, d: Vector) -> None:
        """Maximise t while the block is feasible at x + t d.

        This is the dual of the Charnes-Cooper program, and its duals are the cut.
        """
        links, lower, upper = block.links, block.row_lower, block.row_upper
        if (key := ("step", id(block.matrix))) not in self._lps:
            self._lps[key] = ParametricLp(replace(block.program(), cost=0 * block.cost))
        lp, shift, rate = self._lps[key], links.dot(x), links.dot(d)
        # The step's variable counts in units of the rows, so that their tolerances hold for it.
        reach = max(power_below(float(np.abs(rate).max(initial=0.0))), 1.0)
        lp.load(None, None, block.lower, block.upper)
        # A new column for t, with the old one shut, keeps the basis.
        last = np.arange(len(block.cost), lp.width)
        if len(last) >= BENDERS.stale_columns:
            lp.delete_columns(last)
        elif len(last):
            lp.set_bounds(last[-1:], np.zeros(1), np.zeros(1))
        ends = np.array([reach])
        lp.add_columns(Sparse.of_dense(rate[None, :] / reach), -np.ones(1), -ends, ends)
        result = lp.solve_within(lower - shift, upper - shift, self._clock, with_point=False)
        step = -result.bound / reach if result.outcome is Outcome.OPTIMAL else -1.0
        if step >= 1 - ZERO:
            return
        self._found.step = min(self._found.step, max(step, 0.0))
        if result.duals is not None and step > -0.5:
            self.combine(number, block, result.duals, len(x))  # however exact the step is

    def combine(self, number: int, block: Block, duals: Vector, width: int) -> None:
        """Record the feasibility cut that some multipliers of the rows give, if any."""
        if len(duals) != len(block.matrix):
            return
        proof = dual_bound(replace(block.program(), cost=0 * block.cost), duals)
        if proof.value > -np.inf:
            slope = gradient(block.links, proof.duals, width)
            cut = FeasibilityCut.of(number, slope, -proof.value, proof.duals)
            self._found.feasibility.append(cut)
