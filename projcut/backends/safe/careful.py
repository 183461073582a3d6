"""Linear programs whose every answer is proven, for when a solver's own word will not do."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from projcut.backends.highs import Basis, Highs
from projcut.backends.mirror import Mirror
from projcut.backends.safe.refinement import refinements
from projcut.contracts.backend import EXACT, Goal, Outcome, Result, Settings
from projcut.core.arrays import Indices, Sparse, Vector
from projcut.core.powers import row_scales
from projcut.core.standard_form import Program
from projcut.core.tolerances import NOISE, REFINED, ROUNDING, TOLERANCES, ZERO, Tolerance
from projcut.numerics.duality import dual_bound
from projcut.numerics.units import Units
from projcut.runtime.clock import Clock


class Careful(Mirror):
    """HiGHS in units that fit the program as it is now, with iterative refinement.

    An optimum comes with duals that prove it, "infeasible" with Farkas's multipliers, and
    "unbounded" with a ray. Each is checked by a measure that no change of units can alter.
    """

    replaceable = False

    def __init__(self, program: Program, clock: Clock, basis: Basis | None = None) -> None:
        super().__init__(program.relaxed())
        self._clock = clock
        self._basis = basis

    def delete_rows(self, rows: Indices) -> None:
        self._basis = self._basis and self._basis.fitted(self.program).without(rows=rows)
        super().delete_rows(rows)

    def delete_columns(self, columns: Indices) -> None:
        self._basis = self._basis and self._basis.fitted(self.program).without(columns=columns)
        super().delete_columns(columns)

    def solve(self, goal: Goal = EXACT) -> Result:
        return replace(self._solve(self.program), checked=True)

    def _solve(self, program: Program) -> Result:
        if program.has_crossed_bounds:
            return Result(Outcome.INFEASIBLE)
        nearest = Result(Outcome.FAILED, message="no answer could be verified")
        for units in _choices(program):
            scaled, scales = _scaled(program, units)
            result, self._basis = optimum(scaled, self._clock, self._basis)
            if result.outcome is Outcome.OPTIMAL and result.bound > -np.inf:
                return _unscaled(result, units, scales)
            if self._clock.is_over:
                return Result(Outcome.STOPPED)
            if result.point is None and _multipliers(scaled, self._clock) is not None:
                return Result(Outcome.INFEASIBLE)
            if _ray(scaled, self._clock) is not None:
                return Result(Outcome.UNBOUNDED)
            if result.point is not None:
                nearest = _unscaled(result, units, scales)
        return Result(Outcome.STOPPED) if self._clock.is_over else nearest


def proven(program: Program, claim: Result, tolerance: Tolerance = TOLERANCES[0]) -> Result | None:
    """Return a claimed optimum with the bound that its duals give, if the two meet."""
    point = claim.point
    if claim.outcome is not Outcome.OPTIMAL or point is None or claim.duals is None:
        return None
    point = program.clipped(point)
    if not program.holds(point, tolerance):
        return None
    proof, value = dual_bound(program, claim.duals, point), program.value(point)
    terms = program.terms(point)
    if not value - proof.value <= NOISE * terms + ROUNDING * proof.terms + ZERO / 100 < np.inf:
        return None
    return Result(Outcome.OPTIMAL, point, min(proof.value, value), proof.duals, proof.reduced_costs)


def improving_ray(program: Program, clock: Clock) -> Vector | None:
    """Return a direction in which the relaxation improves for ever; its largest entry is 1."""
    for units in _choices(program.relaxed()):
        if (ray := _ray(_scaled(program.relaxed(), units)[0], clock)) is not None:
            ray = ray * units.variables
            return np.asarray(ray / np.abs(ray).max())
    return None


def farkas_multipliers(program: Program, clock: Clock) -> Vector | None:
    """Return duals that combine the rows into one that no point within the bounds satisfies."""
    for units in _choices(program):
        scaled, scales = _scaled(program, units)
        if (duals := _multipliers(scaled, clock)) is not None:
            return duals * scales
    return None


def as_proof_of_infeasibility(program: Program, duals: Vector) -> Vector | None:
    """Return the duals with the signs that the rows allow, if they are Farkas's multipliers."""
    proof = dual_bound(replace(program, cost=np.zeros(program.width), offset=0.0), duals)
    return proof.duals if proof.value > 100 * ROUNDING * proof.terms else None


def optimum(program: Program, clock: Clock, basis: Basis | None) -> tuple[Result, Basis | None]:
    """Solve a scaled program, and refine until the optimum is proven. If that fails, return the
    best feasible point met, with no bound, or else no point."""
    near = program.without_far_bounds()
    if np.isinf([near.lower, near.upper]).sum() > np.isinf([program.lower, program.upper]).sum():
        rough, found = optimum(near, clock, basis)  # such bounds upset HiGHS, and rarely matter
        if (sure := proven(program, rough, REFINED)) is not None:
            return sure, found
    model = Highs(program, Settings(clock))
    if basis is not None:
        model.start_from(basis.fitted(program))
    best, basis = Result(Outcome.FAILED), None
    if (first := model.solve()).outcome is not Outcome.OPTIMAL:
        return best, None
    for claim, basis in refinements(program, first, model.basis(), clock):
        if (result := proven(program, claim, REFINED)) is not None:
            return result, basis
        if (result := proven(program, claim)) is not None:
            best = result
        elif best.bound == -np.inf and claim.point is not None:
            point = program.clipped(claim.point)
            best = replace(claim, point=point, bound=-np.inf) if program.holds(point) else best
    return best, basis


def _choices(program: Program) -> Iterator[Units]:
    yield (units := Units.of(program))
    if not units.are_plain:
        yield Units(np.ones(program.width), 1.0)


def _scaled(program: Program, units: Units) -> tuple[Program, Vector]:
    program = units.apply(program)
    scales = row_scales(program.rows)
    return program.with_rows_scaled(scales), scales


def _unscaled(result: Result, units: Units, scales: Vector) -> Result:
    assert result.point is not None and result.duals is not None
    assert result.reduced_costs is not None
    return Result(
        result.outcome,
        result.point * units.variables,
        result.bound / units.objective,
        result.duals * scales / units.objective,
        result.reduced_costs / units.variables / units.objective,
    )


def _multipliers(program: Program, clock: Clock) -> Vector | None:
    """Minimise the rows' violations. The duals of a positive minimum are Farkas's multipliers."""
    flat = replace(program, cost=np.zeros(program.width), offset=0.0)
    up, down = (np.flatnonzero(np.isfinite(side)) for side in (flat.row_lower, flat.row_upper))
    signs = np.repeat([1.0, -1.0], [len(up), len(down)])
    slacks = Sparse(np.arange(len(signs) + 1), np.concatenate([up, down]), signs)
    elastic = flat.with_columns(slacks, np.ones(len(signs)), 0.0, np.inf)
    duals = optimum(elastic, clock, None)[0].duals
    return None if duals is None else as_proof_of_infeasibility(flat, duals)


def _ray(program: Program, clock: Clock) -> Vector | None:
    ray = optimum(program.recession_cone(), clock, None)[0].point
    is_improving = ray is not None and program.cost @ ray < -NOISE * program.terms(ray)
    return ray if is_improving else None
