"""Integer blocks under a binary first stage.

See Laporte and Louveaux, *The integer L-shaped method for stochastic integer programs with
complete recourse*, and for the order of the cuts Angulo, Ahmed and Dey, *Improving the integer
L-shaped method*.
"""

from __future__ import annotations

from functools import cached_property, partial

import numpy as np

from projcut.contracts.hooks import Finding
from projcut.core.arrays import Sparse, Vector, objects
from projcut.core.cut import Cuts
from projcut.families.benders.integer_blocks import LEVELS, Costs
from projcut.families.benders.oracle import Recourse


class IntegerRecourse(Recourse):
    """At a fractional point it stands for the blocks' relaxations, whose cuts hold everywhere."""

    _relaxes = True

    def examine(self, x: Vector, prove: bool) -> Finding:
        relaxed, first = super().examine(x, prove), x[: self._first.width] + 0.0
        if not self._first.is_whole(first):
            return relaxed
        if not prove or not np.array_equal(first, self._first.tidied(first)):
            return relaxed._replace(proven=False)
        cuts = self._cuts(self._tally(x))
        reached = self._costs.get(first.tobytes(), (-1,))[0]
        if reached < 0 and self._cuts_off(cuts, x):
            return Finding(cuts)
        for level in range(max(reached, 0), len(LEVELS)):
            costs = self._whole_costs(first, level)
            if costs.infeasible is not None:
                return Finding(Cuts.join([cuts, self._ban(first, costs.infeasible)]))
            exact = self._exact_cuts(x, costs)
            has_plan = all(cost < np.inf for cost in costs.upper.values())
            if self._cuts_off(exact, x) or (has_plan and (self._raised(costs, x) <= x).all()):
                break
        repair = partial(self._raised, costs) if has_plan and relaxed.repair else None
        return Finding(Cuts.join([cuts, exact]), repair=repair)

    def interior_point(self) -> Vector | None:
        """Keep off the corners, where the blocks would be solved with their integers."""
        if (x := super().interior_point()) is not None:
            first = self._first
            x[: first.width] += 1e-3 * ((first.lower + first.upper) / 2 - x[: first.width])
        return x

    @cached_property
    def _costs(self) -> dict[bytes, tuple[int, Costs]]:
        """For each first stage, the highest level so far and what it gave."""
        return {}

    def _cuts_off(self, cuts: Cuts, x: Vector) -> bool:
        return len(cuts.scaled().violated(x, self._terms.clear)) > 0

    def _whole_costs(self, first: Vector, level: int) -> Costs:
        if (known := self._costs.get(first.tobytes())) and known[0] >= level:
            return known[1]
        whole = Costs()
        for part in self._team.run_all(
            "evaluate_whole", first, level, self._incumbent, self._clock
        ):
            if part.stop is not None:
                self._clock.check()
                raise part.stop
            whole.join(part)
        self._costs[first.tobytes()] = level, whole
        return whole

    def _distance(self, first: Vector) -> Vector:
        """Return w, for which ``w @ (x - first)`` counts the variables in which x differs."""
        lower, upper = self._first.lower, self._first.upper
        return np.where(lower == upper, 0.0, np.where(first == lower, 1.0, -1.0))

    def _ban(self, first: Vector, block: int) -> Cuts:
        away = self._distance(first)
        rows, tags = Sparse.of_dense(-away[None, :]), objects([("feasibility", block)])
        return Cuts.of(rows, np.array([-1 - away @ first]), tags=tags)

    def _exact_cuts(self, x: Vector, costs: Costs) -> Cuts:
        """Raise each relaxed cut to the true cost at `x`, and let that fade at the next corners.

        The usual cut falls to a bound for all first stages there, which is far lower.
        """
        first = x[: self._first.width]
        groups, values, slopes = self._bounded(self._tally(x))
        true = np.array([costs.lower[g] for g in groups.tolist()]) / self._unit
        excess, away = np.maximum(true - values - slopes @ first, 0.0), self._distance(first)
        rows = Sparse.of_dense(slopes - np.outer(excess, away)).extended(
            np.arange(len(groups)), len(first) + groups, -np.ones(len(groups))
        )
        tags = objects([("integer", g) for g in groups.tolist()])
        return Cuts.of(rows, -values - excess * (1 + away @ first), tags=tags).where(excess > 0)

    def _raised(self, costs: Costs, point: Vector) -> Vector:
        raised = point.copy()
        for group, cost in costs.upper.items():
            if group >= 0 and cost > -np.inf:
                raised[self._first.width + group] = cost / self._unit
        return raised
