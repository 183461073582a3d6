"""The base of back ends whose answers are checked before they are believed."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from projcut.backends.highs import Highs
from projcut.backends.mirror import Mirror
from projcut.backends.verified.remedies import VerifiedLp
from projcut.contracts.backend import EXACT, Goal, Outcome, Result, Settings
from projcut.core.arrays import Vector
from projcut.core.errors import ProjcutError
from projcut.core.standard_form import Program
from projcut.core.tolerances import SOLVERS
from projcut.numerics.duality import dual_bound
from projcut.numerics.units import is_well_scaled
from projcut.runtime.console import QUIET, bookmark, explained, quiet_loggers


class Checked(Mirror):
    """Solvers and their interfaces disagree on dual signs and on what a status means."""

    is_muted = False  # whether the solver runs in this process, and no log of it is wanted

    def __init__(self, program: Program, settings: Settings) -> None:
        super().__init__(program)
        self.settings = settings

    @abstractmethod
    def _claim(self, goal: Goal) -> Result:
        """Return what the solver says, without the offset. NaN stands for a value that it omits.

        Duals may have either sign. The bound matters only for an integer program.
        """

    def solve(self, goal: Goal = EXACT) -> Result:
        return replace(self._solve(goal), checked=True)

    def _solve(self, goal: Goal) -> Result:
        program, clock = self.program, self.settings.clock
        if program.has_crossed_bounds:
            return Result(Outcome.INFEASIBLE)
        mark = bookmark()
        try:
            with QUIET if self.is_muted else nullcontext(), quiet_loggers():
                claim = self._claim(goal)
        except ProjcutError:
            raise
        except Exception as error:  # a solver can die in any way, and the solve must outlive it
            outcome = Outcome.STOPPED if clock.is_over else Outcome.FAILED
            return Result(outcome, message=explained(f"{type(error).__name__}: {error}", mark))
        point = None if claim.point is None else self._completed(claim.point)
        claim = replace(claim, point=point, bound=claim.bound + program.offset)
        if claim.outcome is Outcome.STOPPED:
            return claim
        if claim.outcome is not Outcome.OPTIMAL or point is None:
            return self._second_opinion(claim)
        if _shows_integers(program):  # the point is judged by whoever rounds it
            return replace(claim, bound=min(claim.bound, program.value(point)), duals=None)
        if not program.holds(point, SOLVERS):
            if program.holds(point, SOLVERS.times(1e3)):  # it holds in the solver's own scaling
                return VerifiedLp(program, clock).solve()
            message = "it called a point optimal that violates the master's constraints"
            return self._second_opinion(Result(Outcome.FAILED, message=message))
        return self._with_proof(point, claim.duals)

    def _completed(self, point: Vector) -> Vector:
        """Solvers omit variables that are in no row."""
        program = self.program
        resting = np.clip(0.0, program.lower, program.upper)
        return np.where(np.isnan(point), resting, point)

    def _with_proof(self, point: Vector, duals: Vector | None) -> Result:
        """Find the sign with which the duals prove the point optimal."""
        program, value = self.program, self.program.value(point)
        has_duals = duals is not None and not np.isnan(duals).any()
        room = SOLVERS.absolute * (1 + program.terms(point))
        if duals is not None and has_duals:
            for signed in _readings(program, duals):
                proof = dual_bound(program, signed, program.clipped(point))
                if value - proof.value <= room:
                    return Result(Outcome.OPTIMAL, point, proof.value, *proof[1:3])
        elif is_well_scaled(program):
            return Result(Outcome.OPTIMAL, point, value)
        other = VerifiedLp(program, self.settings.clock).solve()
        if (
            other.outcome is Outcome.OPTIMAL
            and value - other.bound > room
            and is_well_scaled(program)
        ):
            return Result(Outcome.FAILED, message="it called a point optimal that is not")
        return other if has_duals else replace(other, duals=None, reduced_costs=None)

    def _second_opinion(self, claim: Result) -> Result:
        """Find out why there is no optimum, as many solvers blur the reasons."""
        program, clock = self.program, self.settings.clock
        other = VerifiedLp(program, clock).solve()
        if other.outcome is Outcome.OPTIMAL and program.integer.any():
            if claim.outcome is Outcome.INFEASIBLE:
                return claim
            other = Highs(replace(program, cost=np.zeros(program.width)), Settings(clock)).solve()
        if other.outcome is not Outcome.OPTIMAL:
            return replace(other, point=None, bound=-np.inf, message=claim.message)
        if program.integer.any() or is_well_scaled(program):
            return Result(Outcome.FAILED, message=claim.message or "it found no optimum")
        return other


def _shows_integers(program: Program) -> bool:
    """Interfaces omit a variable that nothing refers to, and may be left with a linear program."""
    return bool(program.integer[program.rows.index].any() or program.cost[program.integer].any())


def _readings(program: Program, duals: Vector) -> Iterator[Vector]:
    """Yield the duals with either sign, and then with the digits that a file may have lost."""
    yield from (duals, -duals)
    active = duals.nonzero()[0]
    rows = program.rows.take(active)
    for signed in (duals, -duals) if len(active) else ():
        reduced_costs = program.cost - rows.combine(signed[active], program.width)
        terms = rows.with_values(np.abs(rows.value)).combine(np.abs(signed[active]), program.width)
        basic = np.flatnonzero((np.abs(reduced_costs) <= 1e-6 * terms) & (terms > 0))
        if len(basic):  # change each dual by the least share that makes those reduced costs zero
            shares = rows.scale(signed[active]).scale_columns(1 / np.where(terms > 0, terms, 1.0))
            matrix = shares.to_matrix(program.width)[:, basic]
            normal = matrix @ matrix.T + 1e-13 * sparse.eye_array(len(active))
            change = splu(normal.tocsc()).solve(matrix @ (reduced_costs[basic] / terms[basic]))
            exact = signed.copy()
            exact[active] *= 1 + change
            yield exact
