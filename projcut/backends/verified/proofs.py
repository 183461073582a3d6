"""Checks a solver's claim about a linear program, by measures that no change of units can alter."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from projcut.contracts.backend import Outcome, Result
from projcut.core.arrays import Vector
from projcut.core.standard_form import Program
from projcut.core.tolerances import NOISE, ROUNDING, TOLERANCES, ZERO, Tolerance
from projcut.numerics.duality import dual_bound


def proven_optimal(
    program: Program, claim: Result, tolerance: Tolerance = TOLERANCES[0]
) -> Result | None:
    """Return a claimed optimum with the bound that its duals give, if the two meet."""
    if claim.outcome is not Outcome.OPTIMAL or claim.point is None or claim.duals is None:
        return None
    point = program.clipped(claim.point)
    if not program.holds(point, tolerance):
        return None
    proof, value = dual_bound(program, claim.duals, point), program.value(point)
    allowance = NOISE * program.terms(point) + ROUNDING * proof.terms + ZERO / 100
    if proof.value == -np.inf or not value - proof.value <= allowance:
        return None
    bound = min(proof.value, value)
    return Result(Outcome.OPTIMAL, point, bound, proof.duals, proof.reduced_costs, checked=True)


def proven_infeasible(program: Program, duals: Vector | None) -> Result | None:
    """Accept duals that combine the rows into one that no point within the bounds satisfies."""
    if duals is None:
        return None
    # The terms of a multiplier that is only rounding count as noise, so its side must not count.
    duals = np.where(np.abs(duals) > 100 * ROUNDING * np.abs(duals).max(initial=0.0), duals, 0.0)
    proof = dual_bound(replace(program, cost=np.zeros(program.width), offset=0.0), duals)
    is_proof = proof.value > 100 * ROUNDING * proof.terms
    return Result(Outcome.INFEASIBLE, farkas=proof.duals, checked=True) if is_proof else None


def proven_unbounded(program: Program, ray: Vector | None) -> Result | None:
    """Accept a point of the recession cone along which the objective falls beyond rounding."""
    is_improving = ray is not None and program.cost @ ray < -NOISE * program.terms(ray)
    return Result(Outcome.UNBOUNDED, ray=ray, checked=True) if is_improving else None
