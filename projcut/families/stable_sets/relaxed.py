"""Reinforced relaxed stable sets: an LP in place of the exact search."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from projcut.contracts.hooks import Effort, Exhaustive, Finding, Guessing
from projcut.contracts.reduction import Context
from projcut.contracts.separation import ConstraintFamily, Step
from projcut.core.arrays import Sparse, Vector
from projcut.core.cut import NO_CUTS, Cuts
from projcut.core.standard_form import Program
from projcut.families.packing import as_cuts
from projcut.families.ratio import RatioLp
from projcut.families.stable_sets.packer import StablePacker
from projcut.families.stable_sets.parameters import PARAMETERS
from projcut.families.stable_sets.reinforcement import Reinforcement
from projcut.solvers import Model, require_optimum


class RelaxedOracle(ConstraintFamily, Exhaustive, Guessing):
    """``a @ x <= 1`` for each point a of a polytope around the stable sets.

    Every point that it accepts satisfies the true family. The polytope only shrinks, so such a
    point stays accepted. See Porumbel, *Cutting Planes by Projecting Interior Points onto
    Polytope Facets*, section 4.1.4.
    """

    name = "StableSets"
    effort = Effort(PARAMETERS.reinforcing_passes)

    def __init__(
        self, packer: StablePacker, size: int, demands: Vector, signed: bool, context: Context
    ) -> None:
        self._packer = packer
        self._clock = context.clock
        # Neighbourhood cuts hold for maximal sets, which suffice only if x is never negative.
        self._reinforcement = Reinforcement(packer.graph, size, neighbourhoods=not signed)
        self._clique = self._reinforcement.heavy_clique(demands, context.clock)
        heavy = Sparse.of_dense(self._clique[None])
        cliques = Sparse.stack([self._reinforcement.first_cliques(), heavy])
        polytope = Program.over(0 * demands, 0.0, 1.0).with_rows(cliques, -np.inf, 1.0)
        self._plain = Model(polytope, context.clock)
        self._ratio = RatioLp(polytope)

    def initial_cuts(self) -> Cuts:
        return as_cuts(self._packer.starts())

    def interior_point(self) -> Vector:
        return 0.97 * self._clique + 0.02 / len(self._clique)

    def separate(self, x: Vector) -> Cuts:
        cuts = self._heaviest(x)
        return cuts.where(cuts.rows.dot(x) > 1)

    def project(self, x: Vector, d: Vector) -> Step:
        slack, rate = np.append(-x, 1.0), np.append(d, 0.0)
        length, point = self._reinforced(lambda: self._ratio.least(slack, rate, self._clock))
        return Step(length, _cut(point) if point is not None and length < 1 else NO_CUTS)

    def guess(self, x: Vector) -> Vector:
        return self._clique

    def examine(self, x: Vector, prove: bool, slack: float) -> Finding:
        cuts = self._heaviest(x)
        violated = cuts.where(cuts.rows.dot(x) > 1)  # any other has not been reinforced
        return Finding(violated, repair=lambda point: point / max(1.0, cuts.rows.dot(point)[0]))

    def _heaviest(self, x: Vector) -> Cuts:
        def solve() -> tuple[float, Vector]:
            result = self._plain.solve()
            point = require_optimum(result, self._clock, "The LP of relaxed stable sets")
            return 1 / max(-result.bound - 1e-8, 1e-9), point

        self._plain.set_costs(np.arange(len(x)), -x)
        point = self._reinforced(solve)[1]
        assert point is not None
        return _cut(point)

    def _reinforced(
        self, solve: Callable[[], tuple[float, Vector | None]]
    ) -> tuple[float, Vector | None]:
        """Cut the LP's point off while it blocks a full step, and while cuts are found."""
        for _ in range(PARAMETERS.reinforcing_passes):
            step, point = solve()
            if step >= 1 or point is None:
                return step, point
            if not len(cuts := self._reinforcement.violated(point)):
                return step, point
            for model in (self._plain, self._ratio):
                model.add_rows(cuts.rows, np.full(len(cuts), -np.inf), cuts.rhs)
        return solve()


def _cut(point: Vector) -> Cuts:
    return Cuts.of(Sparse.of_dense(np.where(point > 1e-11, point, 0.0)[None, :]), np.ones(1))
