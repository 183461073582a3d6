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
from projcut.core.tolerances import relative_gap
from projcut.families.benders.evaluation import Evaluation
from projcut.families.benders.integer_blocks import LEVELS, Costs
from projcut.families.benders.oracle import Recourse
from projcut.families.benders.parameters import BENDERS


class IntegerRecourse(Recourse):
    """At a fractional point the oracle gives the relaxed blocks' cuts, which hold everywhere."""

    _relaxes = True
    _strengthenings = BENDERS.strengthenings
    _excess = -1.0  # the most by which integrality has raised the blocks' cost, as a share, if seen

    def examine(self, x: Vector, prove: bool, slack: float) -> Finding:
        relaxed, first = super().examine(x, prove, slack), x[: self._first.width] + 0.0
        cuts = relaxed.cuts
        assert isinstance(cuts, Cuts)
        if not self._first.is_integral(first):
            may_gain = self._strengthenings and not 0 <= self._excess <= BENDERS.tight_share
            if prove and may_gain and not self._cuts_off(cuts, x):
                return self._strengthened(x) or relaxed
            return relaxed
        if not prove or not np.array_equal(first, self._first.tidied(first)):
            return relaxed._replace(proven=False)
        levels = self._costs.setdefault(first.tobytes(), [])
        if not levels and self._cuts_off(cuts, x):
            return Finding(cuts)
        for level in range(max(len(levels) - 1, 0), len(LEVELS)):
            costs = self._integer_costs(x, levels, level, slack)
            if costs.infeasible is not None:
                return Finding(Cuts.join([cuts, self._no_good_cut(first, costs.infeasible)]))
            exact = self._exact_cuts(x, costs)
            is_feasible = all(levels[level]) and all(cost < np.inf for cost in costs.upper.values())
            is_accepted = is_feasible and (self._raised(costs, x) <= x).all()
            if is_accepted or self._cuts_off(exact, x):
                break
        repair = partial(self._raised, costs) if is_feasible and relaxed.repair else None
        if repair and relaxed.repair:
            true, lower = (fix(x)[self._first.width :].sum() for fix in (repair, relaxed.repair))
            self._excess = max(self._excess, relative_gap(true, lower))
        return Finding(Cuts.join([cuts, exact]), repair=repair)

    def interior_point(self) -> Vector | None:
        """Keep off the vertices, where the blocks would be solved with their integers."""
        if (x := super().interior_point()) is not None:
            first = self._first
            x[: first.width] += 1e-3 * ((first.lower + first.upper) / 2 - x[: first.width])
        return x

    @cached_property
    def _costs(self) -> dict[bytes, list[list[Costs | None]]]:
        """For each first stage and each level so far, what the shards have said."""
        return {}

    def _strengthened(self, x: Vector) -> Finding | None:
        """Raise the cuts where the relaxation has converged, for as long as they rise notably.

        Each takes a MILP, so a few groups go first, and the others only if the first cuts rose.
        """
        first = x[: self._first.width] + 0.0
        answers: list[Evaluation | None] = [None] * len(self._team.shards)
        self._strengthenings -= 1
        for batch in self._passes.batches(answers, BENDERS.integer_batches):
            self._passes.ask(("strengthen", (first, self._first, self._clock)), batch, answers)
            found = self._passes.joined(answers)
            size = BENDERS.notable_share * np.abs(found.optimality.at(first)).sum()
            has_risen = self._shows_more_than(size, x, found.optimality)
            if len(found.optimality.groups) and not has_risen:
                self._strengthenings = 0
                return None
        return Finding(self._cuts(found, "strengthened"))

    def _integer_costs(
        self, x: Vector, levels: list[list[Costs | None]], level: int, slack: float
    ) -> Costs:
        """Solve blocks until they cut `x` off and show that it is no better, or else all."""
        first = x[: self._first.width] + 0.0
        if level == len(levels):
            levels.append([None] * len(self._team.shards))
        job = "evaluate_integer", (first, level, self._passes.incumbent, self._clock)
        most = BENDERS.integer_batches if slack < np.inf else 1
        batches = self._passes.batches(levels[level], most)
        while True:
            total = Costs()
            for part in filter(None, levels[level]):
                total.join(part)
            if total.infeasible is not None or self._is_enough(x, total, slack):
                return total
            if (batch := next(batches, None)) is None:
                return total
            self._passes.ask(job, batch, levels[level])

    def _is_enough(self, x: Vector, costs: Costs, slack: float) -> bool:
        exact = self._exact_cuts(x, costs)
        excess = np.maximum(exact.rows.dot(x) - exact.rhs, 0.0).sum() * self._unit
        return bool(excess > slack) and self._cuts_off(exact, x)

    def _distance(self, first: Vector) -> Vector:
        """Return w, for which ``w @ (x - first)`` counts the variables in which x differs."""
        lower, upper = self._first.lower, self._first.upper
        return np.where(lower == upper, 0.0, np.where(first == lower, 1.0, -1.0))

    def _no_good_cut(self, first: Vector, block: int) -> Cuts:
        away = self._distance(first)
        rows, tags = Sparse.of_dense(-away[None, :]), objects([("feasibility", block)])
        return Cuts.of(rows, np.array([-1 - away @ first]), tags=tags)

    def _exact_cuts(self, x: Vector, costs: Costs) -> Cuts:
        """Raise each relaxed cut to the true cost at `x`, and by nothing at adjacent vertices.

        The usual cut falls to a bound for all first stages there, which is far lower.
        """
        first = x[: self._first.width]
        cuts, sizes = self._pass_at(x).optimality, self._passes.sizes
        cuts = cuts.where(np.array([costs.counts[g] == sizes[g] for g in cuts.groups], bool))
        groups, values, slopes = cuts.groups, cuts.values / self._unit, cuts.slopes / self._unit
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
