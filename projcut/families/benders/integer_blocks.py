"""Solves a block with its integer variables."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from projcut.backends.highs import SOLVER as HIGHS
from projcut.backends.safe.careful import Careful
from projcut.backends.safe.guarded import Guarded
from projcut.contracts.backend import Goal, Outcome, Result, Settings
from projcut.core.arrays import Vector
from projcut.core.standard_form import Program
from projcut.core.status import Status, Stop
from projcut.core.tolerances import TOLERANCES, negligible
from projcut.families.benders.block import Block
from projcut.runtime.clock import Clock

# These pay in one long search, and cost most of the time of many short ones.
_OPTIONS = {
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
}


class Found(NamedTuple):
    """A block's best point, with its cost and a bound. At first it is the relaxation's optimum."""

    point: Vector | None
    lower: float = -np.inf
    upper: float = np.inf
    gap: float = np.inf  # that was asked for


@dataclass
class Costs:
    """Bounds on what each group costs at one first stage."""

    lower: dict[int, float] = field(default_factory=dict)
    upper: dict[int, float] = field(default_factory=dict)
    infeasible: int | None = None  # a block that has no solution
    stop: Stop | None = None

    @classmethod
    def of(cls, number: int, group: int, found: Found) -> Costs:
        if found.lower == np.inf:
            return cls(infeasible=number)
        return cls({group: found.lower}, {group: found.upper})

    def join(self, other: Costs) -> None:
        self.infeasible = other.infeasible if self.infeasible is None else self.infeasible
        for ours, theirs in ((self.lower, other.lower), (self.upper, other.upper)):
            for group, cost in theirs.items():
                ours[group] = ours.get(group, 0.0) + cost


def improved(known: Found, block: Block, x: Vector, gap: float, clock: Clock) -> Found:
    """Return what is known of a block once it is solved to a relative gap."""
    if known.gap <= gap:
        return known
    clock.check()
    program, point = replace(block.program(block.links.dot(x)), integer=block.integer), known.point
    if known.gap == np.inf and point is not None and program.is_whole(point):
        value, point = program.value(point), program.tidied(point)
        is_same = program.value(point) - value <= negligible(value, 0.0)
        strict = TOLERANCES[0]._replace(whole=block.integer)
        if not block.integer.any() or (is_same and program.holds(point, strict)):
            return Found(point, value, value, 0.0)
    result = _solve(program, Goal(gap, point if known.upper < np.inf else None), clock)
    if is_unbounded := result.outcome is Outcome.UNBOUNDED:
        result = _solve(replace(program, cost=0 * program.cost), Goal(), clock)
    if result.outcome is Outcome.INFEASIBLE and known.upper == np.inf:
        return Found(None, np.inf, np.inf, 0.0)
    if result.outcome is not Outcome.OPTIMAL or result.point is None:
        raise Stop(Status.STALLED, f"An integer block could not be solved ({result.message}).")
    if is_unbounded:
        return Found(result.point, -np.inf, -np.inf, 0.0)
    value = program.value(result.point)
    is_exact = value - result.bound <= negligible(value, 0.0)
    return Found(result.point, min(result.bound, value), value, 0.0 if is_exact else gap)


def _solve(program: Program, goal: Goal, clock: Clock) -> Result:
    if program.integer.any():
        result = Guarded(HIGHS, program, Settings(clock, _OPTIONS)).solve(goal)
    else:
        result = Careful(program, clock).solve()
    clock.check()
    return result
