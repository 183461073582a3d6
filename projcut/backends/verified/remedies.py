"""The one list of ways to solve a linear program, tried in order until an answer is proven."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from projcut.backends.highs import CAUTIOUS, Basis, Highs
from projcut.backends.mirror import Mirror
from projcut.backends.verified.proofs import proven_infeasible, proven_optimal, proven_unbounded
from projcut.backends.verified.refinement import refinements
from projcut.contracts.backend import EXACT, Goal, Outcome, Result, Settings
from projcut.core.arrays import Indices, Sparse, Vector
from projcut.core.powers import power_below, row_scales
from projcut.core.standard_form import Program
from projcut.core.tolerances import REFINED, ROUNDING
from projcut.numerics.units import Units
from projcut.runtime.clock import Clock


@dataclass(frozen=True)
class Remedy:
    """A way to a first solution. Iterative refinement follows wherever that has a basis."""

    name: str
    is_warm: bool = False  # whether it starts from the last basis
    rescales: bool = True  # whether it finds units for the program as it is now
    options: Mapping[str, Any] = field(default_factory=dict)  # of HiGHS
    uses_soplex: bool = False


REMEDIES = (
    Remedy("rescaling", is_warm=True),
    Remedy("a cold start", options={**CAUTIOUS, "presolve": "off"}),
    Remedy("the original units", rescales=False),
    Remedy("the interior-point method", options={**CAUTIOUS, "solver": "ipm"}),
    Remedy("SoPlex", uses_soplex=True),
)
_UNPROVEN = Result(Outcome.FAILED, message="no solver's answer could be verified", checked=True)
_LEVEL_COST = 2.0**16  # the rounding of costs of this size is below HiGHS's tolerance


class VerifiedLp(Mirror):
    """A linear program whose every solve goes through the remedies.

    If no optimum can be proven, the best feasible point stands in for it, without a bound.
    """

    def __init__(self, program: Program, clock: Clock, basis: Basis | None = None) -> None:
        super().__init__(program.relaxed())
        self.clock, self.basis = clock, basis

    def delete_rows(self, rows: Indices) -> None:
        self.basis = self.basis and self.basis.fitted(self.program).without(rows=rows)
        super().delete_rows(rows)

    def delete_columns(self, columns: Indices) -> None:
        self.basis = self.basis and self.basis.fitted(self.program).without(columns=columns)
        super().delete_columns(columns)

    def solve(self, goal: Goal = EXACT, *, ray_first: bool = False) -> Result:
        """With `ray_first`, a program that has a ray is unbounded even if it is infeasible too."""
        program, nearest = self.program.without_zeros(), _UNPROVEN
        if program.has_crossed_bounds:
            return Result(Outcome.INFEASIBLE, checked=True)
        fitting, plain = Units.of(program), Units(np.ones(program.width), 1.0)
        for remedy in REMEDIES:
            units = fitting if remedy.rescales else plain
            scaled = units.apply(program)
            scales = row_scales(scaled.rows)
            result = self._attempt(scaled.with_rows_scaled(scales), remedy, ray_first)
            if result.outcome is Outcome.OPTIMAL and result.bound == -np.inf:
                nearest = _unscaled(result, units, scales)
            elif result.outcome is not Outcome.FAILED:
                return _unscaled(result, units, scales)
            if self.clock.is_over:
                return Result(Outcome.STOPPED, checked=True)
        return nearest

    def _attempt(self, program: Program, remedy: Remedy, ray_first: bool) -> Result:
        if ray_first and (unbounded := self._ray(program, remedy)):
            return unbounded
        basis = self.basis if remedy.is_warm else None
        result, self.basis = _optimum(program, remedy, self.clock, basis)
        if result.bound > -np.inf or result.outcome is Outcome.INFEASIBLE:
            return result
        if result.point is None and (infeasible := self._farkas(program, remedy)):
            return infeasible
        return self._ray(program, remedy) or self._levelled(program, remedy) or result

    def _farkas(self, program: Program, remedy: Remedy) -> Result | None:
        """Minimise the rows' violations. The duals of a positive minimum are the proof."""
        flat = replace(program, cost=np.zeros(program.width), offset=0.0)
        up, down = (np.flatnonzero(np.isfinite(side)) for side in (flat.row_lower, flat.row_upper))
        signs = np.repeat([1.0, -1.0], [len(up), len(down)])
        slacks = Sparse(np.arange(len(signs) + 1), np.concatenate([up, down]), signs)
        elastic = flat.with_columns(slacks, np.ones(len(signs)), 0.0, np.inf)
        return proven_infeasible(flat, _optimum(elastic, remedy, self.clock, None)[0].duals)

    def _ray(self, program: Program, remedy: Remedy) -> Result | None:
        cone = program.recession_cone()
        return proven_unbounded(program, _optimum(cone, remedy, self.clock, None)[0].point)

    def _levelled(self, program: Program, remedy: Remedy) -> Result | None:
        """A ray whose slope is noise proves nothing, but keeps a solver from any optimum. Move
        the costs until such rays are level, and check the duals against the costs as given."""
        scale = _LEVEL_COST / power_below(float(np.abs(program.cost).max(initial=0.0)))
        level = replace(program, cost=scale * program.cost)
        for _ in range(program.width):
            ray = _optimum(level.recession_cone(), remedy, self.clock, None)[0].point
            if ray is None or level.cost @ ray >= -ROUNDING * level.terms(ray):
                break
            if unbounded := proven_unbounded(program, ray):  # a level ray can have hidden it
                return unbounded
            share = -(level.cost @ ray) / level.terms(ray)
            level = replace(level, cost=level.cost + share * np.abs(level.cost) * np.sign(ray))
        claim = _optimum(level, remedy, self.clock, None)[0]
        if claim.duals is None:
            return None
        return proven_optimal(program, replace(claim, duals=claim.duals / scale))


def _optimum(
    program: Program, remedy: Remedy, clock: Clock, basis: Basis | None
) -> tuple[Result, Basis | None]:
    """Return a proven optimum, or else the best feasible point met, with no bound."""
    near = program.without_far_bounds()
    if np.isinf([near.lower, near.upper]).sum() > np.isinf([program.lower, program.upper]).sum():
        rough, found = _optimum(near, remedy, clock, basis)  # far bounds upset solvers
        if proven := proven_optimal(program, rough, REFINED):
            return proven, found
    settings, best = Settings(clock, remedy.options, threads=1), Result(Outcome.FAILED)
    if remedy.uses_soplex:
        from projcut.backends.soplex import Soplex  # slow to import, and seldom needed

        return proven_optimal(program, Soplex(program, settings).solve()) or best, None
    model = Highs(program, settings)
    if basis is not None:
        model.start_from(basis.fitted(program))
    if (first := model.solve()).outcome is not Outcome.OPTIMAL:
        return best, None
    for claim, basis in refinements(program, first, model.basis(), clock):
        if proven := proven_optimal(program, claim, REFINED):
            return proven, basis
        if proven := proven_optimal(program, claim):
            best = proven
        elif best.bound == -np.inf and claim.point is not None:
            point = program.clipped(claim.point)
            best = replace(claim, point=point, bound=-np.inf) if program.holds(point) else best
    return best, basis


def _unscaled(result: Result, units: Units, scales: Vector) -> Result:
    def times(values: Vector | None, factors: Vector) -> Vector | None:
        return None if values is None else values * factors

    ray = times(result.ray, units.variables)
    return Result(
        result.outcome,
        times(result.point, units.variables),
        result.bound / units.objective,
        times(result.duals, scales / units.objective),
        times(result.reduced_costs, 1 / units.variables / units.objective),
        farkas=times(result.farkas, scales),
        ray=None if ray is None else ray / np.abs(ray).max(),
        checked=True,
    )
