"""Solves a block with its integer variables."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from projcut.contracts.backend import Emphasis, Goal, Outcome, Result
from projcut.core.arrays import Vector
from projcut.core.standard_form import Program
from projcut.core.status import Failure, Stop
from projcut.core.tolerances import TOLERANCES, negligible
from projcut.families.benders.block import Block
from projcut.runtime.clock import Clock
from projcut.solvers import solve

# The gap and the nodes to which blocks are solved, until a point is cut off or accepted.
LEVELS = ((2e-3, 30), (0.0, 3000), (0.0, 2**31 - 1))
EXACT = len(LEVELS) - 1


class Found(NamedTuple):
    """A block's best point, with its cost and a bound. At first it is the relaxation's optimum."""

    point: Vector | None
    lower: float = -np.inf
    upper: float = np.inf
    level: int = -1


@dataclass
class Costs:
    """Bounds on what each group costs at one first stage."""

    lower: dict[int, float] = field(default_factory=dict)
    upper: dict[int, float] = field(default_factory=dict)
    counts: Counter[int] = field(default_factory=Counter)  # of the blocks that are in them
    infeasible: int | None = None  # a block that has no solution
    stop: Stop | None = None

    @classmethod
    def of(cls, number: int, group: int, found: Found) -> Costs:
        if found.lower == np.inf:
            return cls(infeasible=number)
        return cls({group: found.lower}, {group: found.upper}, Counter([group]))

    def join(self, other: Costs) -> None:
        self.infeasible = other.infeasible if self.infeasible is None else self.infeasible
        self.counts += other.counts
        for ours, theirs in ((self.lower, other.lower), (self.upper, other.upper)):
            for group, cost in theirs.items():
                ours[group] = ours.get(group, 0.0) + cost


def improved(known: Found, block: Block, x: Vector, level: int, clock: Clock) -> Found:
    """Return what is known of a block once it is solved to one of the `LEVELS`."""
    if known.level >= level:
        return known
    clock.check()
    program = replace(block.program(block.links.dot(x)), integer=block.integer)
    if known.level < 0 and known.point is not None:
        value = program.value(known.point)
        point = _whole(program, known.point) if block.integer.any() else known.point
        if point is not None and program.value(point) - value <= negligible(value, 0.0):
            return Found(point, value, value, EXACT)
    best = known.point if known.upper < np.inf else None
    result = _solve(program, level, best, clock)
    if is_unbounded := result.outcome is Outcome.UNBOUNDED:
        result = _solve(replace(program, cost=0 * program.cost), EXACT, None, clock)
    if result.outcome is Outcome.INFEASIBLE and best is None:
        return Found(None, np.inf, np.inf, EXACT)
    if result.outcome is Outcome.STOPPED and level < EXACT and not is_unbounded:
        point = None if result.point is None else _whole(program, result.point)
    elif result.outcome is not Outcome.OPTIMAL or (point := result.point) is None:
        raise Failure(f"An integer block could not be solved ({result.message}).")
    if is_unbounded:
        return Found(point, -np.inf, -np.inf, EXACT)
    upper = known.upper
    if point is not None and program.value(point) < upper:
        best, upper = point, program.value(point)
    lower = min(max(result.bound, known.lower), upper)
    is_exact = best is not None and upper - lower <= negligible(upper, 0.0)
    return Found(best, lower, upper, EXACT if is_exact else level)


def rough_bound(program: Program, clock: Clock) -> float:
    result = _solve(program, 0, None, clock)
    return result.bound if result.outcome in (Outcome.OPTIMAL, Outcome.STOPPED) else -np.inf


def _whole(program: Program, point: Vector) -> Vector | None:
    point, strict = program.tidied(point), TOLERANCES[0]._replace(integer=program.integer)
    return point if program.is_integral(point) and program.holds(point, strict) else None


def _solve(program: Program, level: int, start: Vector | None, clock: Clock) -> Result:
    gap, nodes = LEVELS[level]
    result = solve(program, clock, Goal(gap, start, nodes=nodes, emphasis=Emphasis.SMALL_BLOCK))
    clock.check()
    return result
