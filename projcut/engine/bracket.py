"""The best feasible point and the best bound found so far."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from projcut.program import Solution


@dataclass
class Bracket:
    """Encloses the optimum of a minimisation. A bracket within a solve passes its news on."""

    rel_gap: float
    abs_gap: float
    on_bound: Callable[[float], None] | None = None
    on_solution: Callable[[Solution], None] | None = None
    bound: float = -np.inf
    solution: Solution | None = None

    @property
    def objective(self) -> float:
        return np.inf if self.solution is None else self.solution.objective

    @property
    def closed(self) -> bool:
        return self.solution is not None and self.meets(self.objective)

    def meets(self, objective: float) -> bool:
        """Return whether the bound proves a point of this objective optimal."""
        return objective - self.bound <= max(self.abs_gap, self.rel_gap * abs(objective))

    def prove(self, bound: float) -> None:
        if bound > self.bound:
            self.bound = bound
            if self.on_bound is not None:
                self.on_bound(bound)

    def offer(self, solution: Solution, *, vertex: bool = False) -> None:
        """Keep a better solution. A vertex also beats points that gain only by rounding."""
        allowance = 1e-7 * max(1.0, abs(solution.objective)) if vertex else 0.0
        if solution.objective < self.objective + allowance:
            self.solution = solution
            if self.on_solution is not None:
                self.on_solution(solution)
