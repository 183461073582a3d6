"""One run of a wrapped solver: the options that it gets, and what its answer proves."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable
from dataclasses import replace
from time import perf_counter
from typing import Any

import numpy as np

from projcut.backends.objective_options import NO_LEVEL, CutOff, number, refuse_objective_options
from projcut.backends.wrapped.dialects import NEGLIGIBLE, UNKNOWN, XPRESS, Dialect
from projcut.contracts.backend import Goal, Outcome, Result, Settings
from projcut.core.arrays import Vector
from projcut.core.standard_form import Program

_NO_LIMIT = 1e9  # seconds; solvers spell "none" as one large number or another
_HARMLESS = 1e-7  # a change to a row's sum that solvers' own tolerances allow


class SolverRun:
    """Merges the user's options with projcut's, so that the first limit reached ends the run.

    Parameters
    ----------
    given
        The user's options in any spelling. Of two for the same thing, the later one holds.
    with_offset
        Whether the solver's objective has the program's constant.

    Attributes
    ----------
    known, foreign
        The options that the dialect has names for, merged, and the user's other ones.
    """

    def __init__(
        self,
        dialect: Dialect,
        given: Iterable[tuple[str, Any]],
        program: Program,
        settings: Settings,
        goal: Goal,
        *,
        with_offset: bool = False,
    ) -> None:
        self.dialect, self.clock, self._program = dialect, settings.clock, program
        self.goal, self.threads = goal, settings.threads
        self.integer = bool(program.integer.any())
        self.known = {**dialect.defaults, **(dialect.integer_defaults if self.integer else {})}
        self.foreign: dict[str, Any] = {}
        if dialect.threads and settings.threads:
            self.known[dialect.threads] = settings.threads
        chosen = {}
        for spelling, value in given:
            if (name := dialect.known(spelling)) is None:
                self.foreign[spelling] = value
            elif value is not None:
                chosen[name] = value
        if dialect is UNKNOWN:
            refuse_objective_options(self.foreign)
        constant = 0.0 if with_offset else program.offset
        self.known |= dialect.objective.restated(chosen, settings, self.integer, constant)
        own = self.number(dialect.time, math.inf)
        if dialect is XPRESS:  # a negative limit is a strict one, and zero is none
            own = abs(own) or math.inf
        self.seconds = min(own if 0 <= own < _NO_LIMIT else math.inf, self.clock.remaining)
        if dialect.time and self.seconds < math.inf:
            self.known[dialect.time] = max(self.seconds, 1e-3)
        if dialect.gap and self.integer:
            self.known[dialect.gap] = max(self.number(dialect.gap), goal.rel_gap)
        self._start = perf_counter()

    @property
    def options(self) -> dict[str, Any]:
        return {**self.foreign, **self.known}

    @property
    def overtime(self) -> float:
        """The seconds since the run's time limit passed; negative before that."""
        return perf_counter() - self._start - self.seconds

    def number(self, name: str | None, otherwise: float = 0.0) -> float:
        return number(name, self.known.get(name or "", otherwise))

    def objective(self, point: Vector) -> float:
        program = self._program
        resting = np.clip(0.0, program.lower, program.upper)
        return float(program.cost @ np.where(np.isnan(point), resting, point))

    def implied_bound(self, objective: float) -> float:
        """Return what "optimal" proves if the known gaps are all that could end the search."""
        targets = self.dialect.objective.levels.keys() - {self.dialect.cutoff}
        if any(abs(self.number(name, NO_LEVEL)) < NO_LEVEL for name in targets):
            return -math.inf
        gap = self.number(self.dialect.gap)
        # Solvers divide the gap by the objective or by the bound, so allow for the larger.
        slack = abs(objective) * gap / (1 - gap) if gap < 1 else math.inf
        return objective - max(slack, self._size(self.dialect.abs_gap))

    def conclude(self, claim: Result) -> Result:
        """Return the solver's claim, less what its options and its input keep it from proving."""
        dialect, outcome, bound = self.dialect, claim.outcome, claim.bound
        cutoff = self.number(dialect.cutoff, math.inf)
        # Some solvers call a model infeasible when they are stopped in their presolve.
        if outcome is not Outcome.OPTIMAL and (self.overtime >= 0 or self.clock.interrupted):
            bound = bound if outcome is Outcome.STOPPED else -math.inf
            outcome = Outcome.STOPPED
        # GLPK counts whole seconds, so it may end that much early.
        if outcome is Outcome.STOPPED and self.overtime > -min(0.6, self.seconds / 2):
            self.clock.expire()
        if not self.integer or not abs(bound) < 1e20:
            bound = -math.inf
        bound = min(bound, cutoff - self._size(dialect.increment))
        if claim.point is not None:
            objective = self.objective(claim.point)
            relative = self._size(dialect.rel_increment) * max(abs(objective), abs(bound))
            pruned = max(self._size(dialect.increment), relative if bound > -math.inf else 0.0)
            bound = min(bound, objective - pruned)
        if self._loses_coefficients(claim.point):
            message = f"it ignores coefficients below {dialect.smallest:g}"
            warnings.warn(
                f"The master's solver cannot take the model as it is: {message}. "
                "Rescale the model, or try another solver.",
                stacklevel=2,
            )
            # A linear optimum is taken as a bound unless there are duals to check it by.
            checkable = self.integer or (claim.duals is not None and np.isfinite(claim.duals).all())
            if outcome is Outcome.INFEASIBLE or (outcome is Outcome.OPTIMAL and not checkable):
                outcome = Outcome.FAILED
            return replace(claim, outcome=outcome, bound=-math.inf, message=message)
        return CutOff.judged(replace(claim, outcome=outcome, bound=bound), cutoff)

    def _size(self, name: str | None) -> float:
        size = abs(self.number(name))
        return size if size > NEGLIGIBLE else 0.0

    def _loses_coefficients(self, point: Vector | None) -> bool:
        """Whether the solver drops a term that matters at a finite bound or at its point."""
        program, rows = self._program, self._program.rows
        small = np.flatnonzero(np.abs(rows.value) <= self.dialect.smallest)
        if not len(small):
            return False
        places = [program.lower, program.upper, *([] if point is None else [point])]
        reach = np.abs(np.nan_to_num(places, posinf=0.0, neginf=0.0)).max(axis=0)
        return bool(np.any(np.abs(rows.value[small]) * reach[rows.index[small]] > _HARMLESS))
