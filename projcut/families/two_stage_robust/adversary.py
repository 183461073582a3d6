"""Finds the worst case of a second stage. This is the part that lives on a worker."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from projcut.core.arrays import Vector
from projcut.core.standard_form import Program
from projcut.core.status import Stop
from projcut.core.tolerances import NOISE, RESOLUTION, ROUNDING, Tolerance
from projcut.families.minimiser import Minimiser
from projcut.families.two_stage_robust.dual import Dual, Limits
from projcut.families.two_stage_robust.exact import best_case
from projcut.families.two_stage_robust.relaxation import Relaxation
from projcut.families.two_stage_robust.stage import Case, Recourse, SecondStage
from projcut.numerics.tightening import implied_bounds
from projcut.numerics.units import objective_scale
from projcut.runtime.clock import Clock

_RANDOM_STARTS = 4
_MOST_SHAKES = 150
_LISTED, _A_SOLVE = 10**7, 300  # nonzeros: of all cases that are solved one by one, and of overhead


class Search(IntEnum):
    QUICK = 0  # climbs from the known cases, and from a few others
    THOROUGH = 1  # climbs from many vertices around the worst of those
    EXACT = 2


class Verdict(NamedTuple):
    worst: Case
    slight: Case | None  # see `Recourse`


class Adversary:
    """All that it holds between calls only saves time, so it can be built again anywhere."""

    def __init__(self, stage: SecondStage, first: Program, clear: Tolerance) -> None:
        self._stage, self._first, self._clear = stage, first, clear
        self._region = stage.cases.program
        self._limits: Limits | None = None

    def answer(
        self, x: Vector, known: Sequence[Vector], search: Search, seed: int, clock: Clock
    ) -> Verdict | Stop:
        try:
            recourse, size = Recourse(self._stage, x, self._clear, clock), self._region.width
            if self._corner is not None:
                return Verdict(recourse.at(self._corner), recourse.slight)
            starts, random = list(known), np.random.default_rng(seed)
            if search is Search.QUICK:
                one, *others = random.normal(size=(_RANDOM_STARTS, size))
                directions = np.abs(one), *others, -np.abs(one)
                starts += [self.furthest(direction, clock) for direction in directions]
            worst = max((self._climb(recourse, z) for z in starts), key=lambda case: case.rank)
            if search is Search.THOROUGH:
                worst = self._shaken(recourse, worst, random)
            if search is Search.EXACT and size:
                worst = self._very_worst(recourse, worst)
            return Verdict(worst, recourse.slight)
        except Stop as stop:  # returned, not raised, as executors mishandle a BaseException
            return stop

    def furthest(self, direction: Vector, clock: Clock) -> Vector:
        """Return a point of the set that lies furthest in a direction."""
        if not len(direction):
            return direction
        found = self._minimiser.minimise(-direction * objective_scale(direction), clock)
        z = self._region.tidied(found.listed(len(direction))[0].values)
        return np.round(z) if self._stage.cases.has_integral_vertices else z

    @cached_property
    def _minimiser(self) -> Minimiser:
        whole = self._stage.cases.has_integral_vertices
        return Minimiser(self._region.relaxed() if whole else self._region)

    @cached_property
    def _corner(self) -> Vector | None:
        """The case that is worst for every row and for the cost, if the set has one."""
        program, size = self._stage.program, self._region.width
        own = program.matrix[:, self._stage.recourse :].toarray()
        capped, floored = np.isfinite(program.row_upper), np.isfinite(program.row_lower)
        harm = np.vstack([own[capped], -own[floored], program.cost[program.width - size :]])
        rises, falls = (harm > 0).any(axis=0), (harm < 0).any(axis=0)
        corner = np.where(rises, self._region.upper, 0.0)
        is_inside = self._region.holds(corner, Tolerance(ROUNDING, ROUNDING))
        return corner if is_inside and not (rises & falls).any() else None

    @cached_property
    def _dual(self) -> Dual:
        return Dual(self._stage, self._first)

    def _climb(self, recourse: Recourse, z: Vector) -> Case:
        """The value is convex in z, so it rises at least as much as its gradient says."""
        case = recourse.at(z)
        while True:
            z = self.furthest(case.gradient, recourse.clock)
            if case.gradient @ (z - case.z) <= NOISE * abs(case.value):
                return case
            if (higher := recourse.at(z)).rank <= case.rank:
                return case
            case = higher

    def _shaken(self, recourse: Recourse, worst: Case, random: np.random.Generator) -> Case:
        size, seen = self._region.width, {worst.z.tobytes()}
        for spread in np.resize([0.25, 0.5, 1.0], min(size * size // 6, _MOST_SHAKES)):
            direction = worst.gradient * random.lognormal(0.0, spread, size)
            if (z := self.furthest(direction, recourse.clock)).tobytes() not in seen:
                seen.add(z.tobytes())
                worst = max(worst, self._climb(recourse, z), key=lambda case: case.rank)
        return worst

    def _very_worst(self, recourse: Recourse, worst: Case) -> Case:
        limits = self._limits = self._limits or Limits(self._dual, recourse.clock)
        cases, size = self._stage.cases, len(self._stage.program.rows.value) + _A_SOLVE
        is_weak = limits.ends is None or not cases.has_integral_vertices  # the MILP would be
        if is_weak and worst.recourse is not None and (points := cases.listed(_LISTED // size)):
            return max(map(recourse.at, points), key=lambda case: case.rank)
        if worst.recourse is not None and not limits.is_complete:
            worst = self._without_recourse(recourse, worst) or worst
        while worst.recourse is not None and self._stage.is_bounded:
            floor = RESOLUTION / 10 * max(abs(worst.value), 1.0)
            if limits.ends is None:
                higher = self._beyond(recourse, self._normalised(1.0), worst.value, floor)
            else:
                dual = self._dual.program.with_bounds(self._dual.gradient, *limits.ends)
                higher = self._beyond(recourse, dual, worst.value, floor)
            if higher is None or higher.rank <= worst.rank:
                break
            worst = higher
            if limits.ends is not None:
                break
        return worst

    def _without_recourse(self, recourse: Recourse, worst: Case) -> Case | None:
        """Return a case that has none, if there is any.

        All points between some that have recourse have it too. So a simplex of such points around
        the set is a proof, and often there is one. Otherwise the dual's rays are searched.
        """
        corner = np.where(worst.gradient >= 0, 0.0, self._region.upper)
        if (reach := recourse.reach(corner)) is not None:
            weights = np.where(corner, -1.0, 1.0) / np.maximum(reach, NOISE)
            z = self.furthest(weights, recourse.clock)
            if weights @ (z - corner) <= 1 + 100 * NOISE:
                return None
            if (case := self._climb(recourse, z)).recourse is None:
                return case
        found = self._beyond(recourse, self._normalised(0.0), 0.0, RESOLUTION)
        return found if found and found.recourse is None else None

    def _normalised(self, most: float) -> Program:
        """Return the dual with a weight of at most `most`, within a box around zero.

        With that weight free, the dual is a cone. Any box then shows whether some case is beyond
        a level, so its size is a matter of scale, and no guess at the multipliers.
        """
        dual = self._dual
        size = max(1.0, 2 * most * np.abs(dual.program.rows.value).max(initial=0.0))
        lower, upper = np.maximum(dual.program.lower, -size), np.minimum(dual.program.upper, size)
        lower[dual.gradient], upper[dual.gradient] = -np.inf, np.inf
        lower[dual.weight], upper[dual.weight] = 0.0, most
        boxed = replace(dual.program, lower=lower, upper=upper)
        ends = np.array(implied_bounds(boxed))[:, dual.gradient]
        return boxed.with_bounds(dual.gradient, *ends)

    def _beyond(self, recourse: Recourse, dual: Program, level: float, floor: float) -> Case | None:
        """Return the case that exceeds a level most by the multipliers of `dual`, if by `floor`."""
        dual = replace(dual, cost=-self._dual.gains(recourse.program, level))
        z = best_case(
            Relaxation(dual, self._dual.gradient), self._stage.cases, floor, recourse.clock
        )
        return None if z is None else self._climb(recourse, z)
