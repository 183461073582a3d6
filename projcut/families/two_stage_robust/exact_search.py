"""Proves which case is the worst, starting from the one that local search has found."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from projcut.core.standard_form import Program
from projcut.core.tolerances import NOISE, RESOLUTION
from projcut.families.two_stage_robust.dual import Dual, GradientBounds
from projcut.families.two_stage_robust.local_search import LocalSearch
from projcut.families.two_stage_robust.milp import best_case
from projcut.families.two_stage_robust.parameters import WORST_CASE
from projcut.families.two_stage_robust.relaxation import McCormick
from projcut.families.two_stage_robust.stage import Case, RecourseLp, SecondStage
from projcut.numerics.tightening import implied_bounds
from projcut.runtime.clock import Clock


class ExactSearch:
    def __init__(
        self, stage: SecondStage, first: Program, local: LocalSearch, clock: Clock
    ) -> None:
        self._stage, self._local, self._dual = stage, local, Dual(stage, first)
        self._bounds = GradientBounds(self._dual, clock)

    def worst(self, recourse: RecourseLp, worst: Case) -> Case:
        ends, cases = self._bounds.ends, self._stage.cases
        if worst.recourse is None:
            return worst
        size = len(self._stage.program.rows.value) + WORST_CASE.solve_overhead
        is_milp_weak = ends is None or not cases.has_integral_vertices
        if is_milp_weak and (points := cases.enumerated(WORST_CASE.enumerated_size // size)):
            return max(map(recourse.at, points), key=Case.rank)
        if not self._bounds.is_complete:
            worst = self._without_recourse(recourse, worst) or worst
        while worst.recourse is not None and self._stage.is_bounded:
            if ends is None:
                dual = self._normalised(1.0)
            else:
                dual = self._dual.program.with_bounds(self._dual.gradient, *ends)
            margin = RESOLUTION / 10 * max(abs(worst.value), 1.0)
            higher = self._beyond(recourse, dual, worst.value, margin)
            if higher is None or higher.rank() <= worst.rank():
                break
            worst = higher
            if ends is not None:  # only the normalised dual can miss a yet higher case
                break
        return worst

    def _without_recourse(self, recourse: RecourseLp, worst: Case) -> Case | None:
        """Return a case without recourse, if there is any.

        All points between some that have recourse have it too. So a simplex of such points around
        the set is a proof, and often there is one. Otherwise the dual's rays are searched.
        """
        corner = np.where(worst.gradient >= 0, 0.0, self._stage.cases.program.upper)
        if (reach := recourse.reach(corner)) is not None:
            weights = np.where(corner, -1.0, 1.0) / np.maximum(reach, NOISE)
            z = self._local.furthest(weights, recourse.clock)
            if weights @ (z - corner) <= 1 + 100 * NOISE:
                return None
            if (case := self._local.climb(recourse, z)).recourse is None:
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

    def _beyond(
        self, recourse: RecourseLp, dual: Program, level: float, margin: float
    ) -> Case | None:
        """Return the case whose cost by `dual` exceeds `level` most, if by more than `margin`."""
        dual = replace(dual, cost=-self._dual.gains(recourse.program, level))
        relaxation = McCormick(dual, self._dual.gradient)
        z = best_case(relaxation, self._stage.cases, margin, recourse.clock)
        return None if z is None else self._local.climb(recourse, z)
