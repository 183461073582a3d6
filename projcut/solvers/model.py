"""A program in a solver, whose claims are verified before they are passed on."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from projcut.backends.highs import SOLVER as HIGHS
from projcut.backends.highs import Basis, Highs
from projcut.backends.mirror import Mirror
from projcut.backends.verified.milp import VerifiedMilp
from projcut.backends.verified.proofs import proven_infeasible, proven_optimal
from projcut.backends.verified.remedies import VerifiedLp
from projcut.contracts.backend import EXACT, Backend, Goal, Outcome, Result, Settings, Solver
from projcut.core.arrays import Indices, Sparse, Vector
from projcut.core.standard_form import Program
from projcut.core.status import Failure
from projcut.runtime.clock import Clock

_STRIKES = 3  # wrong verdicts of a warm solver, after which each solve goes to the remedies


def solve(program: Program, clock: Clock, goal: Goal = EXACT) -> Result:
    """Solve a linear or integer program once, with the built-in solvers on one thread."""
    if program.integer.any() or goal.cutoff < np.inf:
        return VerifiedMilp(HIGHS, program, Settings(clock, threads=1)).solve(goal)
    return VerifiedLp(program, clock).solve()


def require_optimum(result: Result, clock: Clock, subject: str) -> Vector:
    """Return the optimum of a program that is known to have one, or end the method."""
    if result.outcome is Outcome.OPTIMAL and result.point is not None:
        return result.point
    clock.check()
    raise Failure(
        f"{subject} could not be solved ({result.message or result.outcome.name.lower()})."
    )


class Model:
    """A program that is changed and solved again. New rows and columns go last.

    Parameters
    ----------
    settings, solver
        Those of a master. Any other program needs only the clock.
    integer
        Whether it has integer variables, or may get some.
    snapshot
        Returns the program as it is now. That spares a large master a second copy of each change.
    """

    def __init__(
        self,
        program: Program,
        settings: Settings | Clock,
        solver: Solver = HIGHS,
        *,
        integer: bool = False,
        snapshot: Callable[[], Program] | None = None,
    ) -> None:
        settings = Settings(settings, threads=1) if isinstance(settings, Clock) else settings
        self.clock, self.solver = settings.clock, solver
        self._backend: Backend = (
            VerifiedMilp(solver, program, settings) if integer else solver.open(program, settings)
        )
        arrays = Mirror(program)
        self._copies = [] if snapshot else [arrays]
        self.snapshot = snapshot or (lambda: arrays.program)
        self._strikes = 0
        self.is_heuristic = False  # whether `propose` may claim infeasibility without a proof

    def solve(self, goal: Goal = EXACT) -> Result:
        """Return a proven optimum, Farkas's multipliers, a ray, or why there is none of these."""
        claim = self._claim(goal)
        if claim.checked or claim.outcome is Outcome.STOPPED:
            return claim
        result = proven_optimal(self.snapshot(), claim) or self._remedied(claim, ray_first=False)
        return replace(result, work=claim.work)

    def propose(self, goal: Goal = EXACT) -> Result:
        """As `solve`, but an optimum of a linear program may come as the solver claims it.

        It is then not `checked`. This is for a caller that only steers by the answer, or that
        checks the point against its own model and computes its bound from the duals.
        """
        claim = self._claim(goal)
        if claim.checked or claim.outcome in (Outcome.OPTIMAL, Outcome.STOPPED):
            return claim
        if self.is_heuristic and claim.outcome is Outcome.INFEASIBLE:
            return claim
        return self._remedied(claim, ray_first=claim.outcome is Outcome.UNBOUNDED)

    def escalate(self) -> bool:
        """Send every further solve to the remedies; return False if that is nothing new."""
        if isinstance(self._backend, VerifiedLp | VerifiedMilp):
            return False
        self._backend.close()
        self._backend = VerifiedLp(self.snapshot(), self.clock, self.basis())
        return True

    def basis(self) -> Basis | None:
        if isinstance(self._backend, VerifiedLp):
            return self._backend.basis
        return self._backend.basis() if isinstance(self._backend, Highs) else None

    def start_from(self, basis: Basis | None) -> None:
        if basis is not None and isinstance(self._backend, Highs):
            self._backend.start_from(basis)

    def add_rows(self, rows: Sparse, lower: Vector, upper: Vector) -> None:
        for backend in (self._backend, *self._copies):
            backend.add_rows(rows, lower, upper)

    def add_columns(self, columns: Sparse, cost: Vector, lower: Vector, upper: Vector) -> None:
        for backend in (self._backend, *self._copies):
            backend.add_columns(columns, cost, lower, upper)

    def delete_rows(self, rows: Indices) -> None:
        for backend in (self._backend, *self._copies):
            backend.delete_rows(rows)

    def delete_columns(self, columns: Indices) -> None:
        for backend in (self._backend, *self._copies):
            backend.delete_columns(columns)

    def set_bounds(self, columns: Indices, lower: Vector, upper: Vector) -> None:
        for backend in (self._backend, *self._copies):
            backend.set_bounds(columns, lower, upper)

    def set_costs(self, columns: Indices, cost: Vector) -> None:
        for backend in (self._backend, *self._copies):
            backend.set_costs(columns, cost)

    def require_integer(self, columns: Indices) -> None:
        self._backend.require_integer(columns)

    def close(self) -> None:
        self._backend.close()

    def _claim(self, goal: Goal) -> Result:
        if isinstance(self._backend, Highs | VerifiedLp):
            self._backend.clock = self.clock  # a model on a worker outlives the clock of one job
        return self._backend.solve(goal)

    def _remedied(self, claim: Result, *, ray_first: bool) -> Result:
        program, backend = self.snapshot(), self._backend
        duals = backend.dual_ray() if isinstance(backend, Highs) else None
        if proven := proven_infeasible(program, duals):
            return proven
        remedies = VerifiedLp(program, self.clock, self.basis())
        result = remedies.solve(ray_first=ray_first)
        if result.outcome is Outcome.OPTIMAL and claim.outcome is not Outcome.OPTIMAL:
            self._strikes += 1
            self.start_from(remedies.basis)
        if self._strikes >= _STRIKES:
            self.escalate()
        return result


def basis_with_rows(basis: Basis, slacks: Vector) -> Basis:
    """Extend a basis to further rows. The tightest bind, as many as there are basic variables in
    excess of the rows."""
    basic = sum(np.count_nonzero(part == Basis.BASIC) for part in (basis.columns, basis.rows))
    statuses = np.full(len(slacks), Basis.BASIC)
    statuses[np.argsort(slacks, kind="stable")[: max(basic - len(basis.rows), 0)]] = Basis.UPPER
    return Basis(basis.columns, np.concatenate([basis.rows, statuses]))
