"""The cost of all stages, as cuts on the state that the main model leaves."""

from __future__ import annotations

from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from projcut.contracts.hooks import Effort, Exhaustive, Finding, Keeping, Receding
from projcut.contracts.reduction import Context
from projcut.contracts.separation import ConstraintFamily
from projcut.core.arrays import Indices, Sparse, Vector, objects
from projcut.core.cut import Cuts
from projcut.core.tolerances import NOISE, TOLERANCES, clear_of
from projcut.families.stages.cuts import points_of
from projcut.families.stages.enumeration import Decisions
from projcut.families.stages.inner import InnerFutures
from projcut.families.stages.passes import NestedPasses, Trials
from projcut.families.stages.rays import steepen
from projcut.families.stages.stage import ROOM, WIDE_ROOM


class PolicyValue(NamedTuple):
    """A proven upper bound on the cost from a state on, with the policy that keeps to it."""

    state: Vector
    value: float
    decisions: list[Decisions] | None = None
    inner: InnerFutures | None = None


class MasterUnits(NamedTuple):
    states: Vector  # a value in the master times this is that in the stages
    future: float  # the same for the estimate of their cost
    cost: float  # of that estimate in the master


class FutureCost(ConstraintFamily, Exhaustive, Keeping, Receding):
    """Its variables are the first state, and an estimate of the cost from there on.

    That no cut removes a point proves nothing of its cost, which only a `PolicyValue` does.
    """

    name, estimates = "Stages", 1

    def __init__(self, passes: NestedPasses, units: MasterUnits, context: Context) -> None:
        self._passes, self._units, self._context = passes, units, context
        self._clear = clear_of(context.options.feasibility_tol)
        self._values: list[PolicyValue] = []  # the latest ones
        self._incumbent: PolicyValue | None = None
        self._last = b""
        self._rounds = 0
        self.effort = Effort(
            sum(len(stage.successors) for stage in passes.stages), underestimates=True
        )

    @abstractmethod
    def _examine(self, x: Vector, state: Vector) -> tuple[PolicyValue | None, Vector | None]:
        """Make cuts. Return what is proven of the state's cost, and any sample of that cost."""

    @abstractmethod
    def _prove(self, passes: NestedPasses, state: Vector) -> PolicyValue | None:
        """Return what can soon be proven of a state that the search has not seen."""

    def examine(self, x: Vector, prove: bool, slack: float) -> Finding:
        programs, state, units = self._passes.programs, self._state(x), self._units
        # A state comes back if the master cannot resolve by how little it is infeasible.
        is_stuck = state.tobytes() == self._last and self._lower_bound(state) == np.inf
        programs.room, self._last = WIDE_ROOM if is_stuck else ROOM, state.tobytes()
        before, (proven, sample) = programs.work, self._examine(x, state)
        finding = Finding(self._cuts_at(state), False, work=programs.work - before)
        if sample is not None:
            finding = finding._replace(sample=units.cost * (sample / units.future - x[-1]))
        if proven is not None:
            self._values = [*self._values[-1:], proven]
            finding = finding._replace(proven=True)
        value = self._lower_bound(state) if proven is None else proven.value
        if value == np.inf:
            return finding
        slopes = self._passes.pools[0].optimality.lines[self._highest(state), :-1]

        def repair(point: Vector) -> Vector:
            return np.append(
                point[:-1], (value + slopes @ (self._state(point) - state)) / units.future
            )

        return finding._replace(repair=repair)

    def separate(self, x: Vector) -> Cuts:
        cuts = self.examine(x, True, np.inf).cuts
        assert isinstance(cuts, Cuts)
        return cuts.scaled().violated(x, TOLERANCES[0])

    def initial_cuts(self) -> Cuts:
        pool = self._passes.pools[0]
        return self._cuts(np.arange(len(pool.optimality)), np.arange(len(pool.feasibility)))

    def end_ray(self, ray: Vector) -> Cuts:
        steepen(self._passes, 0, 0, self._state(ray), float(ray[-1]) * self._units.future)
        cuts = self._cuts_at(self._state(ray), 0.0)
        terms = cuts.rows.value * ray[cuts.rows.index]
        rate, size = (cuts.rows.reduce(np.add, x) for x in (terms, np.abs(terms)))
        return cuts.where(rate > NOISE * size)

    def keep(self, x: Vector) -> None:
        self._incumbent = self._known(self._state(x))

    def value_at(self, first: Vector, passes: NestedPasses) -> PolicyValue | None:
        """Return what is proven of the solution's state, if need be by other `passes`."""
        state = first * self._units.states
        return self._known(state) or self._prove(passes, state)

    def known_at(self, first: Vector) -> PolicyValue | None:
        return self._known(first * self._units.states)

    def _known(self, state: Vector) -> PolicyValue | None:
        held = [value for value in (*self._values, self._incumbent) if value is not None]
        same = [value for value in held if np.allclose(value.state, state, 1e-12, 1e-12)]
        return min(same, key=lambda known: known.value, default=None)

    def _state(self, x: Vector) -> Vector:
        return np.asarray(x[:-1] * self._units.states + 0.0)

    def _lower_bound(self, state: Vector) -> float:
        root = Trials.at(state)
        return float(self._passes.pools[0].values(root.nodes, points_of(root.states))[0])

    def _highest(self, state: Vector, weight: float = 1.0) -> int:
        root, cuts = Trials.at(state), self._passes.pools[0].optimality
        return int(cuts.highest(root.nodes, points_of(root.states, weight))[1][0])

    def _look_ahead(self, state: Vector) -> None:
        """Make a cut from the first stage alone."""
        self._passes.backward(0, [Trials.at(state)])

    def _is_cut_off(self, x: Vector) -> bool:
        """Return whether a cut removes the point so clearly that the engine is sure to see it."""
        return len(self._cuts_at(self._state(x)).scaled().violated(x, self._clear)) > 0

    def _cuts_at(self, state: Vector, weight: float = 1.0) -> Cuts:
        excess = self._passes.pools[0].feasibility.lines @ np.append(state, weight)
        return self._cuts(np.array([self._highest(state, weight)]), np.flatnonzero(excess > 0))

    def _cuts(self, optimality: Indices, feasibility: Indices) -> Cuts:
        pool, units = self._passes.pools[0], self._units
        lines = np.vstack(
            [pool.optimality.lines[optimality] / units.future, pool.feasibility.lines[feasibility]]
        )
        future = np.repeat([-1.0, 0.0], [len(optimality), len(feasibility)])
        rows = Sparse.of_dense(np.column_stack([lines[:, :-1] * units.states, future]))
        tags: list[tuple[object, ...]] = [("optimality",)] * len(optimality)
        tags += [("feasibility", *pool.causes[k]) for k in feasibility]
        return Cuts.of(rows, -lines[:, -1], tags=objects(tags))
