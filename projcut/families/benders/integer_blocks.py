"""Solves a block with its integer variables."""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from projcut.contracts.backend import Emphasis, Goal, Outcome, Result
from projcut.core.arrays import Vector
from projcut.core.standard_form import Program
from projcut.core.status import Failure
from projcut.core.tolerances import TOLERANCES, negligible
from projcut.families.benders.block import Block
from projcut.runtime.clock import Clock
from projcut.solvers import solve

# The gap and the nodes to which blocks are solved, until a point is cut off or accepted.
LEVELS = ((2e-3, 30), (0.0, 3000), (0.0, 2**31 - 1))
EXACT = len(LEVELS) - 1


class BlockSolution(NamedTuple):
    """A block's incumbent, with a bound and its cost. At first it is the relaxation's optimum."""

    point: Vector | None
    lower: float = -np.inf
    upper: float = np.inf
    level: int = -1


@dataclass
class Costs:
    """Bounds on what each group costs at one first stage."""

    lower: defaultdict[int, float] = field(default_factory=lambda: defaultdict(float))
    upper: defaultdict[int, float] = field(default_factory=lambda: defaultdict(float))
    counts: Counter[int] = field(default_factory=Counter)  # of the blocks that are in those sums
    infeasible: int | None = None  # a block that has no solution

    def add(self, group: int, lower: float, upper: float, count: int = 1) -> None:
        self.lower[group] += lower
        self.upper[group] += upper
        self.counts[group] += count

    def join(self, other: Costs) -> None:
        self.infeasible = other.infeasible if self.infeasible is None else self.infeasible
        for group, count in other.counts.items():
            self.add(group, other.lower[group], other.upper[group], count)


def improved(
    known: BlockSolution, block: Block, x: Vector, level: int, clock: Clock
) -> BlockSolution:
    """Return what is known of a block once it is solved to one of the `LEVELS`."""
    if known.level >= level:
        return known
    clock.check()
    program = replace(
        block.program().with_constants(block.links.scale_columns(x)), integer=block.integer
    )
    if known.level < 0 and known.point is not None:
        value = program.value(known.point)
        point = _rounded(program, known.point) if block.integer.any() else known.point
        if point is not None and program.value(point) - value <= negligible(value, 0.0):
            return BlockSolution(point, value, value, EXACT)
    incumbent = known.point if known.upper < np.inf else None
    result = _solve(program, level, incumbent, clock)
    if is_unbounded := result.outcome is Outcome.UNBOUNDED:
        result = _solve(replace(program, cost=0 * program.cost), EXACT, None, clock)
    if result.outcome is Outcome.INFEASIBLE and incumbent is None:
        return BlockSolution(None, np.inf, np.inf, EXACT)
    may_stop_early = level < EXACT and not is_unbounded
    if result.outcome is Outcome.STOPPED and may_stop_early:
        point = None if result.point is None else _rounded(program, result.point)
    elif result.outcome is not Outcome.OPTIMAL or (point := result.point) is None:
        raise Failure(f"An integer block could not be solved ({result.message}).")
    if is_unbounded:
        return BlockSolution(point, -np.inf, -np.inf, EXACT)
    upper = known.upper
    if point is not None and program.value(point) < upper:
        incumbent, upper = point, program.value(point)
    lower = min(max(result.bound, known.lower), upper)
    is_exact = incumbent is not None and upper - lower <= negligible(upper, 0.0)
    return BlockSolution(incumbent, lower, upper, EXACT if is_exact else level)


def strengthened_constant(block: Block, slope: Vector, first: Program, clock: Clock) -> float:
    """Return a value for which ``value + slope @ x`` is below the block's cost at every integer x.

    That is the least of ``cost @ y - slope @ x``, where the block chooses x for itself. See Zou,
    Ahmed and Sun, *Stochastic dual dynamic integer programming*, section 4.4.
    """
    result = _solve(block.with_first_stage(replace(first, cost=-slope)), 0, None, clock)
    return result.bound if result.outcome in (Outcome.OPTIMAL, Outcome.STOPPED) else -np.inf


def _rounded(program: Program, point: Vector) -> Vector | None:
    point, strict = program.tidied(point), TOLERANCES[0]._replace(integer=program.integer)
    return point if program.is_integral(point) and program.holds(point, strict) else None


def _solve(program: Program, level: int, start: Vector | None, clock: Clock) -> Result:
    gap, nodes = LEVELS[level]
    result = solve(program, clock, Goal(gap, start, nodes=nodes, emphasis=Emphasis.SMALL_BLOCK))
    clock.check()
    return result
