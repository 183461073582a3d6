"""The incumbent and the best bound found so far."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from projcut.core.arrays import Vector
from projcut.core.cut import NO_CUTS, Cuts
from projcut.core.standard_form import Grid, Program, Solution
from projcut.core.tolerances import CANCELLED, negligible


@dataclass(frozen=True)
class Proof:
    """What stands behind a bound: cuts, and duals for the program's rows and then for them."""

    cuts: Cuts = field(default_factory=lambda: NO_CUTS)
    duals: Vector | None = None
    reduced_costs: Vector | None = None
    added: Program | None = None  # the variables of lifts, which the cuts may hold


@dataclass
class Bracket:
    """Encloses the optimum of a minimisation. A bracket within a solve passes its news on."""

    rel_gap: float
    abs_gap: float
    on_bound: Callable[[float], None] | None = None
    on_solution: Callable[[Solution], None] | None = None
    on_withdrawal: Callable[[], None] | None = None
    grid: Grid | None = None  # the values that the objective of an integer point can have
    cutoff: float = np.inf  # a bound this high ends the search, as a solution that good is known
    bound: float = -np.inf
    solution: Solution | None = None
    proof: Proof = field(default_factory=Proof)

    @property
    def objective(self) -> float:
        return np.inf if self.solution is None else self.solution.objective

    @property
    def closed(self) -> bool:
        return self.is_cut_off or (self.solution is not None and self._meets(self.objective))

    @property
    def is_cut_off(self) -> bool:
        return self.bound >= self.cutoff and self.cutoff < np.inf

    def prove(self, bound: float) -> None:
        if self.grid is not None:
            bound = self.grid.round_up(bound)
        if bound > self.bound:
            self.bound = bound
            if self.on_bound is not None:
                self.on_bound(bound)

    def snap(self, terms: float) -> None:
        """Close a gap that is due to tolerances alone, once the method has converged.

        `terms` is the size of what the objective is the sum of.
        """
        if self.objective - self.bound <= negligible(self.objective, terms) < np.inf:
            self.prove(self.objective)

    def offer(self, solution: Solution, *, vertex: bool = False) -> None:
        """Keep a better solution. A vertex also beats points that gain only by rounding."""
        allowance = negligible(solution.objective, 0.0) if vertex else 0.0
        if solution.objective < self.objective + allowance:
            self.solution = solution
            if self.on_solution is not None:
                self.on_solution(solution)

    def prefer(self, solution: Solution) -> None:
        """Take a more accurate solution, even if the incumbent seems better by a tolerance."""
        if self._meets(solution.objective):
            self.solution = None
        self.offer(solution, vertex=True)

    def withdraw(self) -> None:
        """Forget the incumbent, which a cut has removed. The bound still holds."""
        self.solution = None
        if self.on_withdrawal is not None:
            self.on_withdrawal()

    def within(self, cap: float) -> Bracket:
        """Return a bracket for a part of the problem, outside which nothing is below `cap`."""
        part = Bracket(self.rel_gap, self.abs_gap, grid=self.grid, solution=self.solution)
        part.on_bound = lambda bound: self.prove(min(bound, cap))
        part.on_solution = self.offer
        part.bound = self.bound
        return part

    def objective_to_beat(self, share: float = 0.999) -> float:
        """Return the objective that a new solution has to be below, to count as better: by a share
        of the gap that is allowed."""
        if self.solution is None:
            return np.inf
        step = 0.0
        if self.grid is not None:  # so that a bound this high is rounded up to the objective
            step = self.grid.step - 2 * self.grid.error(self.objective)
        return self.objective - max(step, share * self._allowance(self.objective))

    @property
    def allowed_gap(self) -> float:
        """The gap that is allowed wherever between the bound and the objective the optimum is."""
        ends = [end for end in (self.bound, self.objective) if np.isfinite(end)]
        has_one_sign = bool(ends) and min(ends) * max(ends) > 0
        return self._allowance(min(map(abs, ends)) if has_one_sign else 0.0)

    def _meets(self, objective: float) -> bool:
        bound = self.bound
        if self.grid is not None:  # both are on it, up to the rounding of their sums
            bound += CANCELLED * self.grid.step
        return objective - bound <= self._allowance(objective)

    def _allowance(self, objective: float) -> float:
        return max(self.abs_gap, max(self.rel_gap, 1e-12) * abs(objective))
