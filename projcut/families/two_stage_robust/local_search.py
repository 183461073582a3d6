"""Climbs from vertex to vertex of an uncertainty set, to a locally worst case."""

from __future__ import annotations

import numpy as np

from projcut.core.arrays import Vector
from projcut.core.tolerances import NOISE
from projcut.families.minimiser import Minimiser
from projcut.families.two_stage_robust.parameters import WORST_CASE
from projcut.families.two_stage_robust.sets import UncertaintySet
from projcut.families.two_stage_robust.stage import Case, RecourseLp
from projcut.numerics.units import objective_scale
from projcut.runtime.clock import Clock


class LocalSearch:
    def __init__(self, cases: UncertaintySet) -> None:
        self._region, self._is_integral = cases.program, cases.has_integral_vertices
        self._minimiser = Minimiser(self._region.relaxed() if self._is_integral else self._region)

    def start(self, clock: Clock) -> Vector:
        return self.furthest(np.ones(self._region.width), clock)

    def furthest(self, direction: Vector, clock: Clock) -> Vector:
        """Return a point of the set that lies furthest in a direction."""
        if not len(direction):
            return direction
        found = self._minimiser.minimise(-direction * objective_scale(direction), clock)
        z = self._region.tidied(found.listed(len(direction))[0].values)
        return np.round(z) if self._is_integral else z

    def climb(self, recourse: RecourseLp, z: Vector, seen: set[bytes] | None = None) -> Case:
        """The value is convex in z, so it rises at least as much as its gradient says. A climb
        ends where it joins an earlier one that shares `seen`."""
        case, seen = recourse.at(z), set() if seen is None else seen
        while True:
            seen.add(case.z.tobytes())
            if (z := self.furthest(case.gradient, recourse.clock)).tobytes() in seen:
                return case
            if case.gradient @ (z - case.z) <= NOISE * abs(case.value):
                return case
            if (higher := recourse.at(z)).rank() <= case.rank():
                return case
            case = higher

    def perturbed(self, recourse: RecourseLp, worst: Case, random: np.random.Generator) -> Case:
        """Climb from the vertices that random multiples of the gradient point to."""
        size, seen = self._region.width, {worst.z.tobytes()}
        for spread in np.resize([0.25, 0.5, 1.0], min(size * size // 6, WORST_CASE.perturbations)):
            direction = worst.gradient * random.lognormal(0.0, spread, size)
            if (z := self.furthest(direction, recourse.clock)).tobytes() not in seen:
                worst = max(worst, self.climb(recourse, z, seen), key=Case.rank)
        return worst
