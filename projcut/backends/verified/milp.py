"""Integer programs, solved so that no integrality tolerance can change the answer.

A solver takes 1e-7 for zero, and times a big M that opens a closed plant. Its bound still holds,
but its point does not. So the point is rounded, its continuous part is solved anew, and where a
gap remains the variable with the integrality violation is branched on, until it is fixed.
A bound can also fall short of a point that holds, which leaves a gap to close in the same way.
"""

from __future__ import annotations

import heapq
from dataclasses import replace
from itertools import count

import numpy as np

from projcut.backends.highs import SOLVER as HIGHS
from projcut.backends.highs import Highs
from projcut.backends.mirror import Mirror
from projcut.backends.objective_options import CutOff, WithoutCutoff
from projcut.backends.verified.lazy_adapter import LazyAdapter, Restart
from projcut.backends.verified.remedies import VerifiedLp
from projcut.backends.verified.scaled_relaxation import MILP, ScaledRelaxation
from projcut.contracts.backend import EXACT, Backend, Goal, Outcome, Result, Settings, Solver
from projcut.core.arrays import NO_INDICES, Indices, Vector
from projcut.core.cut import Cuts
from projcut.core.standard_form import Program
from projcut.core.status import Status, Stop
from projcut.core.tolerances import RESOLUTION, TOLERANCES, negligible
from projcut.numerics.units import is_well_scaled

_CUT_OFF = "No solution is better than the cutoff in the solver's options. Loosen or remove it."


class VerifiedMilp(Mirror):
    """If a built-in solver fails, the remedy is the other one."""

    def __init__(self, solver: Solver, program: Program, settings: Settings) -> None:
        super().__init__(program)
        self._solver = solver
        self._settings = settings

    def require_integer(self, columns: Indices) -> None:
        integer = self.program.integer.copy()
        integer[columns] = True
        self.program = replace(self.program, integer=integer)

    def solve(self, goal: Goal = EXACT) -> Result:
        if self.program.with_integral_bounds().has_crossed_bounds:
            return Result(Outcome.INFEASIBLE, checked=True)
        result = self._search(self._solver, self._settings, goal)
        if result.outcome is Outcome.FAILED and self._solver.is_built_in and goal.lazy is None:
            from projcut.backends.scip import SOLVER as SCIP  # slow to import, and seldom needed

            other = HIGHS if self._solver is SCIP else SCIP
            result = self._search(other, replace(self._settings, options={}), goal)
        return result

    def _search(self, solver: Solver, settings: Settings, goal: Goal) -> Result:
        search = _BranchAndBound(
            solver, self.program.without_zeros().with_integral_bounds(), settings, goal
        )
        return replace(search.run(), checked=True, pivots=search.pivots)


class _BranchAndBound:
    """Best bound first, over nodes that differ in the bounds of integer variables."""

    def __init__(self, solver: Solver, program: Program, settings: Settings, goal: Goal) -> None:
        self._solver, self._program, self._settings, self._goal = solver, program, settings, goal
        self._strict = TOLERANCES[0]._replace(integer=program.integer)
        self._order = count()
        self._nodes = [(-np.inf, next(self._order), program.lower, program.upper)]
        self._settled = np.inf  # the least bound of the nodes that are done with
        self._incumbent: Vector | None = None
        self._cutoff = goal.cutoff
        self._others: list[Vector] = []
        self._known: set[int] = set()
        self._resolution = 0.0
        self._presolves = True
        # Any other solver, or a user's option, may stop at a gap of its own.
        self._must_close_gap = solver.is_built_in and not settings.options and goal.lazy is None
        self.pivots = 0

    def run(self) -> Result:
        start = self._goal.start
        if start is not None and len(start) == self._program.width and not self._goal.lazy:
            self._try(start)
        for _ in range(MILP.nodes):
            if not self._nodes or self._is_enough(self._nodes[0][0]):
                break
            bound, _, lower, upper = heapq.heappop(self._nodes)
            result = self._explore(replace(self._program, lower=lower, upper=upper), bound)
            if result is not None:
                return result
        bound = min(self._other_bound(), self._cutoff)
        if bound == np.inf:
            return Result(Outcome.INFEASIBLE)
        if self._cutoff - bound <= self._resolution:
            bound = self._cutoff
        if self._incumbent is None and not self._goal.lazy:
            if bound >= self._goal.cutoff:
                return Result(Outcome.INFEASIBLE)
            return Result(Outcome.FAILED, message="its points hold only within its tolerances")
        return Result(Outcome.OPTIMAL, self._incumbent, bound, others=self._others)

    def _explore(self, node: Program, bound: float) -> Result | None:
        """Settle a node or split it; return a result only if that ends the whole search."""
        cutoff = self._progress(bound)
        is_linear = (node.lower == node.upper)[node.integer].all()
        try:
            result = self._solve_linear(node) if is_linear else self._solve_integer(node)
        except Restart:
            self._push(bound, node.lower, node.upper)
            return None
        if isinstance(result, CutOff) and (node.lower == node.upper)[node.integer].any():
            # With variables fixed this may be one node of the search, and others may do better.
            self._settings = WithoutCutoff(**vars(self._settings))
            self._push(bound, node.lower, node.upper)
            return None
        if isinstance(result, CutOff):
            raise Stop(Status.STALLED, _CUT_OFF)
        if result.outcome is Outcome.INFEASIBLE:
            return None
        bound = max(bound, min(result.bound, cutoff))
        if result.outcome is not Outcome.OPTIMAL:
            point = self._incumbent if result.point is None else result.point
            return replace(result, point=point, bound=min(bound, self._other_bound(), self._cutoff))
        point = result.point
        is_spoilt = point is not None and self._is_spoilt_by_rounding(point, bound)
        if point is None or is_linear or self._close(node, point, bound, is_spoilt):
            self._settled = min(self._settled, bound)
            self._progress(bound)
        return None

    def _close(self, node: Program, point: Vector, bound: float, is_spoilt: bool) -> bool:
        """Return whether the solver's answer settles a node. If not, add the nodes that will."""
        if is_spoilt and node.is_integral(point):
            integers = np.flatnonzero(node.integer)
            values = node.clipped(np.round(point))[integers]
            fixed = self._solve_linear(node.with_bounds(integers, values, values))
            if fixed.point is not None:
                self._try(fixed.point)
            self._progress(bound)
        if self._is_enough(bound) or not (is_spoilt or self._must_close_gap):
            return True
        if self._presolves and not is_spoilt:
            # The point holds, so the gap may be due to the tolerances of the presolved program.
            self._presolves = False
            self._push(bound, node.lower, node.upper)
        else:
            self._branch(node, point, bound)
        return False

    def _solve_integer(self, node: Program) -> Result:
        """With lazy cuts, the result's point is the best one that the solver took."""
        goal, scaled = self._goal, ScaledRelaxation(node, self._cutoff)
        units, integers = scaled.units, np.flatnonzero(node.integer)
        if np.array_equal(values := scaled.program.lower[integers], scaled.program.upper[integers]):
            return self._solve_linear(node.with_bounds(integers, values, values))
        self._resolution = RESOLUTION / units.objective
        adapter = LazyAdapter(goal.lazy, scaled, self._known, self._progress) if goal.lazy else None
        start = None if goal.start is None else goal.start / units.variables[: len(goal.start)]
        solver = self._open(scaled)
        try:
            result = solver.solve(
                replace(goal, start=start, lazy=adapter, cutoff=goal.cutoff * units.objective)
            )
            self.pivots += result.pivots
        finally:
            self._learn(Cuts.join(adapter.cuts if adapter else []))
        is_excused = not (scaled.is_exact and is_well_scaled(scaled.program))
        if result.outcome is Outcome.UNBOUNDED or (result.outcome is Outcome.FAILED and is_excused):
            return self._solve_linear(node)  # which has the ray, or a point to branch on
        self._others += map(scaled.restored, result.others)
        point = adapter.kept if adapter else result.point
        point = None if point is None else scaled.restored(point)
        if adapter and point is not None and result.outcome is Outcome.INFEASIBLE:
            result = Result(Outcome.OPTIMAL, bound=np.inf)
        result = replace(result, bound=adapter.capped(result.bound)) if adapter else result
        return replace(result, point=point, bound=result.bound / units.objective)

    def _open(self, scaled: ScaledRelaxation) -> Backend:
        solver, settings = self._solver, self._settings
        big_m = scaled.has_big_m or not self._presolves  # which switches presolving off
        settings = replace(settings, gain=settings.gain * scaled.units.objective, big_m=big_m)
        if self._goal.lazy is not None and solver.tree is not None:
            return solver.tree(scaled.program, settings)
        if scaled.has_big_m and not solver.big_m:
            return Highs(scaled.program, Settings(settings.clock, big_m=True))
        return solver.open(scaled.program, settings)

    def _solve_linear(self, node: Program) -> Result:
        """Solve the relaxation, with the cuts that its points call for while they are integral."""
        node, lazy = replace(self._program, lower=node.lower, upper=node.upper), self._goal.lazy
        model = VerifiedLp(node.without_fixed_terms(), self._settings.clock)
        for _ in range(MILP.rounds):
            result = model.solve()
            if lazy is None or result.point is None or not node.is_integral(result.point):
                break
            if not len(cuts := self._learn(lazy.enforce(result.point))):
                break
            added = node.only_rows(NO_INDICES).with_cuts(cuts).without_fixed_terms()
            model.add_rows(added.rows, added.row_lower, added.row_upper)
        return result

    def _is_spoilt_by_rounding(self, point: Vector, bound: float) -> bool:
        """Return whether a solver's point is infeasible once rounded, or notably worse."""
        holds = self._try(point)
        self._progress(bound)
        return not holds or not self._is_enough(self._program.value(point))

    def _try(self, point: Vector) -> bool:
        """Keep a point if it holds once rounded."""
        program, lazy = self._program, self._goal.lazy
        if lazy is not None:
            return lazy.accepts(point)
        point = program.tidied(point)
        if not (program.is_integral(point) and program.holds(point, self._strict)):
            return False
        if program.value(point) < self._cutoff:
            self._incumbent, self._cutoff = point, program.value(point)
        return True

    def _branch(self, node: Program, point: Vector, bound: float) -> None:
        """Take a fractional variable, or else the one that weighs most in a violated row."""
        program, free = self._program, node.integer & (node.lower < node.upper)
        score = np.abs(point - np.round(point))
        if node.is_integral(point):
            failing = program.excess(node.tidied(point), self._strict) > 1
            rows = program.rows.take(np.flatnonzero(failing))
            weights = np.zeros(program.width)
            np.maximum.at(weights, rows.index, np.abs(rows.value))
            score = (score + 1e-12) * (weights + 1e-12)
        j = int(np.argmax(np.where(free, score, -1.0)))
        near = float(np.clip(np.round(point[j]), node.lower[j], node.upper[j]))
        for low, high in ((near, near), (node.lower[j], near - 1), (near + 1, node.upper[j])):
            if low <= high:
                child = node.with_bounds(np.array([j]), low, high)
                self._push(bound, child.lower, child.upper)

    def _learn(self, cuts: Cuts) -> Cuts:
        """Keep cuts for all further nodes, and return those that are new."""
        new = cuts.where(cuts.not_among(self._known))
        self._known.update(new.keys())
        self._program = self._program.with_cuts(new) if len(new) else self._program
        return new

    def _push(self, bound: float, lower: Vector, upper: Vector) -> None:
        heapq.heappush(self._nodes, (bound, -next(self._order), lower, upper))

    def _progress(self, bound: float) -> float:
        """Take the bound of the present node, and return the incumbent's objective."""
        if self._goal.lazy is not None:
            self._cutoff = self._goal.lazy.progress(min(bound, self._other_bound(), self._cutoff))
        return self._cutoff

    def _other_bound(self) -> float:
        return min(self._settled, self._nodes[0][0] if self._nodes else np.inf)

    def _is_enough(self, bound: float) -> bool:
        if self._cutoff == np.inf:
            return False
        room = max(1.99 * self._goal.rel_gap * abs(self._cutoff), negligible(self._cutoff, 0.0))
        if self._must_close_gap and self._incumbent is None:
            room = 0.0  # to show that no point is below the cutoff, the bound has to reach it
        return self._cutoff - bound <= max(room, self._resolution)
