"""The master of lazy rows: a program, the cuts on top of it, and a box while it is unbounded."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from projcut.contracts.backend import EXACT, Goal, Outcome, Result, Settings, Solver
from projcut.core.arrays import NO_INDICES, Indices, Mask, Sparse, Vector
from projcut.core.cut import Cuts
from projcut.core.standard_form import Program
from projcut.core.status import Failure, Status, Stop
from projcut.core.tolerances import FAR, LOOSEST
from projcut.engine.master_solve import solve_master
from projcut.engine.pool import Pool
from projcut.engine.rows.inner_ray import inner_ray
from projcut.engine.rows.parameters import PARAMETERS
from projcut.engine.rows.registry import Registry
from projcut.engine.rows.separator import Separator
from projcut.engine.rows.trust_region import horizon
from projcut.numerics.duality import dual_bound, without_noise
from projcut.runtime.monitor import Monitor
from projcut.solvers import Model


class RowMaster:
    def __init__(
        self,
        program: Program,
        solver: Solver,
        settings: Settings,
        monitor: Monitor,
        registry: Registry | None = None,
        *,
        integer: bool = False,
    ) -> None:
        """`program` already has the variables that the `registry` has."""
        self.registry = registry or Registry(program.width)
        self.program = program  # grows by the variables of extended forms, never by rows
        self.pool = Pool(min_size=max(50, program.width // 2))
        self._goal = EXACT
        self.model = Model(program, settings, solver, integer=integer, snapshot=self._snapshot)
        self._cost, self._limits = program.cost, program  # as the back end has them now
        self._monitor = monitor
        self._boxed = NO_INDICES
        self._radii = np.zeros((2, program.width))  # below zero, and above
        self._touching = np.zeros(self._radii.shape, dtype=bool)  # where the box last held

    @property
    def boxed(self) -> bool:
        """Whether the last solve was limited by artificial bounds, so that it proves nothing."""
        return len(self._boxed) > 0

    def boxed_program(self) -> Program:
        return replace(self.program, lower=self._limits.lower, upper=self._limits.upper)

    def _impose(self, limits: Program) -> None:
        self._limits, boxed = limits, self._boxed
        self.model.set_bounds(boxed, limits.lower[boxed], limits.upper[boxed])

    def _box(self) -> Program:
        program = self.program
        below, above = np.where(program.open_sides, self._radii, np.inf)
        lower, upper = np.maximum(program.lower, -below), np.minimum(program.upper, above)
        return replace(program, lower=lower, upper=upper)

    def fix(self, variables: Indices, values: Vector) -> None:
        self.program = self.program.with_bounds(variables, values, values)
        self._limits = self._limits.with_bounds(variables, values, values)
        self.model.set_bounds(variables, values, values)

    def add(self, cuts: Cuts, *, for_good: bool = False) -> bool:
        new = self.pool.add(cuts, for_good=for_good)
        if len(new):
            with self._monitor.master.timed():
                self.model.add_rows(new.rows, np.full(len(new), -np.inf), new.rhs)
        self._monitor.cuts = int((self.pool.cuts.owner >= 0).sum())
        return len(new) > 0

    def extend(self, separators: Sequence[Separator]) -> bool:
        """Take the families' new extended forms, and return whether there were any."""
        has_grown = False
        for form in self.registry.pending(separators):
            new, has_grown = form.new, True
            self.model.add_columns(Sparse.empty(new.width), new.cost, new.lower, new.upper)
            if new.integer.any():
                self.model.require_integer(self.program.width + np.flatnonzero(new.integer))
            self.program = self.program.with_variables_of(new)
            self._limits = self._limits.with_variables_of(new)
            self._cost, more = self.program.cost, ((0, 0), (0, new.width))
            self._radii, self._touching = np.pad(self._radii, more), np.pad(self._touching, more)
            self.add(form.cuts, for_good=True)
        return has_grown

    def useful_cuts(self, result: Result) -> Cuts:
        """Return the cuts that are tight in `result`, newer than it, or kept for good."""
        assert result.point is not None
        point = np.pad(result.point, (0, self.program.width - len(result.point)))
        is_tight = self.pool.cuts.excess(point, LOOSEST) > -1
        return self.pool.cuts.where(self.pool.lasting | is_tight)

    def purge(self, result: Result) -> None:
        """Drop cuts that have long been slack. `result` must be of the master as it is."""
        assert result.point is not None
        slack = self.pool.cuts.excess(result.point, LOOSEST) < -1
        if len(gone := self.pool.purge(slack, self.program.value(result.point))):
            self.model.delete_rows(self.program.height + gone)

    def solve(self, goal: Goal = EXACT) -> Result:
        """Return an optimum, within a box if there is none without; raise `Stop` if infeasible."""
        self._goal = goal
        result = self._solve()
        if self.boxed and result.outcome is not Outcome.STOPPED and not self._box_binds(result):
            result = self._solve_unboxed()
        if (far := self._far_sides(result)).any() or result.outcome is Outcome.UNBOUNDED:
            # An integer optimum may gain only far away, and so never touch a small box.
            self._touching |= far
            result = self._solve_in_new_box()
        if result.outcome is Outcome.INFEASIBLE:
            raise Stop(Status.INFEASIBLE, "No point satisfies the model and its families.")
        return result if result.checked or self.boxed else self._with_proven_bound(result)

    def ray(self) -> Vector | None:
        """Remove the box, and return a direction in which the master is unbounded, if any."""
        return self._solve_unboxed().ray

    def inner_ray(self) -> Vector | None:
        """Return an improving ray that moves away from every family's cuts, if there is one."""
        with self._monitor.master.timed():
            cuts = self.pool.cuts
            return inner_ray(self.program, cuts, cuts.owner >= 0, self._monitor.clock)

    def _snapshot(self) -> Program:
        return replace(self.boxed_program(), cost=self._cost).with_cuts(self.pool.cuts)

    def _with_proven_bound(self, result: Result) -> Result:
        """Replace the solver's value by what its duals prove."""
        assert result.duals is not None
        own, of_cuts = np.split(result.duals, [self.program.height])
        tight, cuts = of_cuts.nonzero()[0], self.pool.cuts
        program = self.program.with_rows(cuts.rows.take(tight), -np.inf, cuts.rhs[tight])
        duals = np.concatenate([own, of_cuts[tight]])
        proof = dual_bound(program, duals, result.point)
        if proof.value == -np.inf:
            proof = dual_bound(program, without_noise(duals), result.point)
        return replace(result, bound=proof.value, reduced_costs=proof.reduced_costs)

    def _solve(self) -> Result:
        return solve_master(self.model, self._monitor, self._goal)

    def _set_cost(self, cost: Vector) -> None:
        costly, self._cost = np.flatnonzero(self.program.cost), cost
        self.model.set_costs(costly, cost[costly])

    def _solve_unboxed(self) -> Result:
        self._impose(self.program)
        self._boxed = NO_INDICES
        return self._solve()

    def _solve_in_new_box(self) -> Result:
        program = self.program
        self._set_cost(0 * program.cost)
        self._boxed = np.flatnonzero(program.open_sides.any(axis=0))
        for limits in (program.without_far_bounds(), program):
            self._impose(limits)
            first = solve_master(self.model, self._monitor, replace(self._goal, nodes=np.inf))
            if first.outcome is Outcome.STOPPED:
                raise self._monitor.clock.stop()
            start = first.point
            if start is None or np.abs(start - program.clipped(start)).max() < 1:
                break
        self._set_cost(program.cost)
        if start is None:
            return Result(Outcome.INFEASIBLE)
        grown = np.where(self._touching, PARAMETERS.growth * self._radii, 0.0)
        radii = np.maximum(horizon(start, self._monitor.pace), grown)
        radii = np.maximum(np.minimum(radii, PARAMETERS.widest_box), [-2 * start, 2 * start])
        self._radii = np.maximum(self._radii, np.where(program.integer, np.ceil(radii), radii))
        self._impose(self._box())
        result = self._solve()
        self._box_binds(result)
        if result.outcome not in (Outcome.OPTIMAL, Outcome.STOPPED):
            raise Failure("No optimum was found of a master that is feasible and bounded.")
        return result

    def _far_sides(self, result: Result) -> Mask:
        """Return where an optimum lies on a bound that stands for "no limit", beyond any box."""
        point, program, none = result.point, self.program, np.zeros_like(self._touching)
        if result.outcome is not Outcome.OPTIMAL or point is None or self.boxed:
            return none
        if np.abs(point).max(initial=0.0) <= FAR:
            return none
        at, ends = np.array([-point, point]), np.array([-program.lower, program.upper])
        is_outside = self._radii < np.minimum(at, PARAMETERS.widest_box)
        return np.asarray((at > FAR) & (at >= ends / 2) & is_outside)

    def _box_binds(self, result: Result) -> bool:
        if result.point is None:
            return False
        self._touching = np.array([-result.point, result.point]) >= self._radii * (1 - 1e-9)
        self._touching &= self.program.open_sides
        touching = (self._touching[0] | self._touching[1])[self._boxed]
        if self.program.integer.any():
            return True  # beyond the box may lie a better integer point
        if result.reduced_costs is not None:
            touching &= result.reduced_costs[self._boxed] != 0
        return bool(touching.any())
