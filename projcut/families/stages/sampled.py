"""The oracle for a tree that is too large to enumerate. One call is one iteration of SDDP."""

from __future__ import annotations

from time import perf_counter

import numpy as np

from projcut.contracts.hooks import Phase, Sampling
from projcut.contracts.reduction import Context
from projcut.core.arrays import Vector
from projcut.families.stages.domain import varying
from projcut.families.stages.enumeration import enumerated
from projcut.families.stages.inner import InnerFutures, inner_approximation, inner_value
from projcut.families.stages.oracle import FutureCost, MasterUnits, PolicyValue
from projcut.families.stages.parameters import STAGES
from projcut.families.stages.passes import NestedPasses, Trials


class SampledCost(FutureCost, Sampling):
    """Now and then it makes an inner approximation, with ever more states."""

    _inner: InnerFutures | None = None
    _sampled = 0.0  # the work of all forward and backward passes
    _enumerated = 0.0  # that of the enumerations in the end, which may be as much again
    _paths = 0  # in them
    _due = 0.0  # the work of those passes after which the next inner approximation is made
    _seconds = 0.0  # that the latest took for each state a stage
    _masters = 0.0  # the work of the master, as it was last seen
    _is_last_made = False
    _is_too_wide = False  # whether the state had too many dimensions at the last attempt

    def __init__(self, passes: NestedPasses, units: MasterUnits, context: Context) -> None:
        super().__init__(passes, units, context)
        self._set_up = context.clock.elapsed

    def _examine(self, x: Vector, state: Vector) -> tuple[PolicyValue | None, Vector | None]:
        if self.phase is not Phase.LEARN:
            self._look_ahead(state)
            is_last = self.phase is Phase.PROVE and not self._is_cut_off(x)
            return self._best_proof(x, state) if is_last else self._prove(self._passes, state), None
        sample = self._iterate(state)
        if self._lower_bound(state) == np.inf:
            return None, None
        if self._is_time_for_last():
            self._is_last_made = True
            self._interpolate(state, int(self._seconds_left() / self._seconds), is_timed=True)
        elif self._sampled >= self._due and self._can_afford_inner():
            self._due = STAGES.growth * self._sampled
            self._interpolate(state, self._affordable)
        return self._prove(self._passes, state), sample

    def _iterate(self, state: Vector) -> Vector:
        """Make passes: one, or as many as the master's last solve was worth."""
        passes, context = self._passes, self._context
        masters, start = context.master.work + context.clock.search_work, passes.programs.work
        enough, self._masters = start + masters - self._masters, masters
        samples: list[Vector] = []
        while not samples or passes.programs.work < enough:
            count = min(2 + self._rounds // STAGES.rounds_a_path, STAGES.paths)
            visited, costs = passes.forward(0, Trials.at(state, count))
            passes.backward(0, visited)
            samples.append(costs if len(costs) == count else costs[:0])  # or the mean is infinite
            self._rounds, self._paths = self._rounds + 1, self._paths + count
        self._sampled += passes.programs.work - start
        return np.concatenate(samples)

    @property
    def _affordable(self) -> int:
        """The states a stage for an inner approximation. Each costs about as much as a path."""
        return int(STAGES.inner_share * self._paths)

    def _can_afford_inner(self) -> bool:
        """Besides its sampled states, it needs the corners of a box around them."""
        if (spare := self._affordable - STAGES.least_inner) < 0:
            return False
        states = (pool.trial_states[~pool.is_lasting] for pool in self._passes.pools[1:])
        width = max((int(varying(x).sum()) for x in states if len(x)), default=0)
        return bool(width > STAGES.inner_states or spare >= 2**width)

    def _is_time_for_last(self) -> bool:
        clock, limit = self._context.clock, self._context.options.time_limit
        if limit is None or self._is_last_made or self._is_too_wide or not self._seconds:
            return False
        is_late = clock.elapsed - self._set_up > STAGES.last_inner_share * (limit - self._set_up)
        return is_late and self._seconds_left() < STAGES.most_inner * self._seconds

    def _seconds_left(self) -> float:
        limit = self._context.options.time_limit or np.inf
        return STAGES.inner_end_share * limit - self._context.clock.elapsed

    def _interpolate(self, state: Vector, count: int, *, is_timed: bool = False) -> None:
        count, start = min(max(count, STAGES.least_inner), STAGES.most_inner), perf_counter()
        seconds = self._seconds_left if is_timed else None
        inner = inner_approximation(self._passes, state, count, seconds)
        self._seconds, self._is_too_wide = (perf_counter() - start) / count, inner is None
        if inner is not None:
            values = [
                inner_value(self._passes, state, x) for x in filter(None, (inner, self._inner))
            ]
            self._inner = inner if values[0] <= values[-1] else self._inner

    def _best_proof(self, x: Vector, state: Vector) -> PolicyValue | None:
        """Many paths may reach the same states, so that the tree can be enumerated after all.
        That also makes cuts for the rare scenarios that no sample has met."""
        programs, best = self._passes.programs, PolicyValue(state, np.inf)
        while (most := min(self._sampled - self._enumerated, STAGES.enumerated_work)) > 0:
            before, found = programs.work, enumerated(self._passes, 0, Trials.at(state), most=most)
            self._enumerated += programs.work - before
            if found is not None and found.value < best.value:
                best = PolicyValue(state, found.value, found.decisions)
            if found is None or not found.has_learnt or self._is_cut_off(x):
                break
        if best.value < np.inf:
            return best
        if self._due < np.inf:
            self._due = np.inf
            self._interpolate(state, self._affordable)
        return self._prove(self._passes, state)

    def _prove(self, passes: NestedPasses, state: Vector) -> PolicyValue | None:
        if self._inner is None or (value := inner_value(passes, state, self._inner)) == np.inf:
            return None
        return PolicyValue(state, value, inner=self._inner)
