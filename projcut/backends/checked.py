"""The base of back ends whose answers are checked before they are believed."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import replace

import numpy as np

from projcut.arrays import Vector
from projcut.backends.base import EXACT, Goal, Outcome, Result, Settings
from projcut.backends.highs import Highs
from projcut.backends.mirror import Mirror
from projcut.errors import ProjcutError
from projcut.numerics import LOOSEST, box_minimum
from projcut.program import Program


class Checked(Mirror):
    """Solvers and their interfaces disagree on dual signs and on what a status means."""

    def __init__(self, program: Program, settings: Settings) -> None:
        super().__init__(program)
        self.settings = settings

    @abstractmethod
    def _claim(self, goal: Goal) -> Result:
        """Return what the solver says, without the offset. NaN stands for a value that it omits.

        Duals may have either sign. The bound matters only for an integer program.
        """

    def solve(self, goal: Goal = EXACT) -> Result:
        program, clock = self.program, self.settings.clock
        if np.any(program.lower > program.upper) or np.any(program.row_lower > program.row_upper):
            return Result(Outcome.INFEASIBLE)
        try:
            claim = self._claim(goal)
        except ProjcutError:
            raise
        except Exception as error:  # a solver can die in any way, and the solve must outlive it
            outcome = Outcome.FAILED if clock.remaining else Outcome.STOPPED
            return Result(outcome, message=f"{type(error).__name__}: {error}")
        point = None if claim.point is None else self._completed(claim.point)
        claim = replace(claim, point=point, bound=claim.bound + program.offset)
        if claim.outcome is Outcome.STOPPED:
            return claim
        if claim.outcome is not Outcome.OPTIMAL or point is None:
            return self._second_opinion(claim)
        if not program.holds(point):
            message = "it called a point optimal that violates the master's constraints"
            return self._second_opinion(Result(Outcome.FAILED, message=message))
        if program.integer.any():
            return replace(claim, bound=min(claim.bound, program.value(point)), duals=None)
        return self._with_proof(point, claim.duals)

    def _completed(self, point: Vector) -> Vector:
        """Solvers omit variables that are in no row."""
        program = self.program
        resting = np.clip(0.0, program.lower, program.upper)
        return np.where(np.isnan(point), resting, point)

    def _with_proof(self, point: Vector, duals: Vector | None) -> Result:
        """Find the sign with which the duals prove the point optimal."""
        program, value = self.program, self.program.value(point)
        if duals is None or np.isnan(duals).any():
            return Result(Outcome.OPTIMAL, point, value)
        size = 1 + float(np.abs(program.cost) @ np.abs(point))
        for signed in (duals, -duals):
            reduced_costs, bound = _dual_bound(program, signed)
            if value - bound <= 2e-6 * size:
                return Result(Outcome.OPTIMAL, point, value, signed, reduced_costs)
        other = Highs(program, Settings(self.settings.clock)).solve()
        if other.outcome is not Outcome.OPTIMAL:
            return other
        if value - other.bound > 2e-6 * size:
            return Result(Outcome.FAILED, message="it called a point optimal that is not")
        return Result(Outcome.OPTIMAL, point, value)

    def _second_opinion(self, claim: Result) -> Result:
        """Let HiGHS say why there is no optimum, as many solvers blur the reasons."""
        program, settings = self.program, Settings(self.settings.clock)
        other = Highs(program.relaxed(), settings).solve()
        if other.outcome is Outcome.OPTIMAL and program.integer.any():
            if claim.outcome is Outcome.INFEASIBLE:
                return claim
            flat = replace(program, cost=np.zeros(program.width))
            other = Highs(flat, settings).solve()
        if other.outcome is Outcome.OPTIMAL:
            return Result(Outcome.FAILED, message=claim.message or "it found no optimum")
        return Result(other.outcome, message=claim.message)


def _dual_bound(program: Program, duals: Vector) -> tuple[Vector, float]:
    rows = program.rows
    reduced_costs = program.cost - rows.combine(duals, program.width)
    sizes = rows.with_values(np.abs(rows.value)).combine(np.abs(duals), program.width)
    noise = LOOSEST.absolute + 1e-6 * sizes
    bound = box_minimum(duals, program.row_lower, program.row_upper, LOOSEST.absolute)
    bound += box_minimum(reduced_costs, program.lower, program.upper, noise)
    return reduced_costs, bound + program.offset
