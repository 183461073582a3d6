"""Lazy columns as the loop sees them: the master gives the objective, and the oracles the bound."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from projcut.arrays import Vector
from projcut.backends.base import Outcome, Result
from projcut.columns import Columns
from projcut.cuts import NO_CUTS, Cuts
from projcut.engine.bracket import Bracket, Certificate
from projcut.engine.columns.anchor import Anchor
from projcut.engine.columns.master import ColumnMaster
from projcut.engine.monitor import Monitor
from projcut.engine.view import Probe, View
from projcut.newton import newton_steps
from projcut.program import Solution
from projcut.status import Status, Stop

SHORTFALL = 1e-7  # of the artificial variables, below which the master counts as feasible


class NeedsPhaseOne(Exception):
    """Penalties could not tell whether the columns can satisfy the model."""


class ColumnView(View):
    """Points are dual values, and their worth is minus the bound that they give."""

    def __init__(
        self, master: ColumnMaster, anchor: Anchor | None, bracket: Bracket, monitor: Monitor
    ) -> None:
        super().__init__(bracket, monitor)
        self.master = master
        self.space = master.space
        self.result = Result(Outcome.FAILED)
        self.feasible = False  # whether the master is known to be, without artificial variables
        self.has_heuristics = any(pricer.has_heuristic for pricer in self.space.pricers)
        self._anchor = anchor
        self._most = self.space.most if anchor is None else anchor.most
        self._outer: Vector = np.empty(0)
        self._hinted = False
        self._proven = False  # whether the last probe was exact
        self._pending = NO_CUTS  # met at other points, and not yet in the master

    def solve(self) -> Vector:
        master = self.master
        result = master.solve()
        if result.outcome is Outcome.INFEASIBLE and not master.penalty and not self.feasible:
            master.aim(1.0, self._penalty())
            result = master.solve()
        if result.outcome is Outcome.UNBOUNDED and self.feasible:
            raise Stop(Status.UNBOUNDED, "The columns improve the objective without end.")
        if result.outcome is not Outcome.OPTIMAL:
            raise NeedsPhaseOne
        self.result = result
        if not master.weight:
            self.bracket.offer(Solution(np.empty(0), master.shortfall(result)))
        elif master.shortfall(result) <= SHORTFALL:
            master.aim(1.0, 0.0)
            self._offer(master.solution(result, master.weights(result)))
        self._outer = master.duals(result)
        self.forget_if_better_than(-result.bound - master.weight * self.space.program.offset)
        return self._outer

    def separate(self, point: Vector, *, prove: bool = True) -> Probe:
        space, weight = self.space, self.master.weight
        point = point if point is self._outer else space.signed(point)
        prices, thresholds = space.prices(point, weight), point[space.counts]
        jobs = list(zip(space.pricers, prices, thresholds.tolist(), strict=True))
        found = [pricer.price_quickly(p, threshold) for pricer, p, threshold in jobs]
        violated = self._cuts(found).violated(point, self.tolerance)
        # The exact oracles wait until no heuristic finds anything, unless there is none.
        for f, (pricer, p, threshold) in enumerate(jobs):
            if not pricer.has_heuristic or (prove and not len(violated)):
                found[f] = pricer.price(p, threshold)
        cuts = self._cuts(found)
        for pricer, columns in zip(space.pricers, found, strict=True):
            if columns.floor == np.inf and pricer.least:
                raise Stop(
                    Status.INFEASIBLE, f"{pricer.family._name!r} must give a column but has none."
                )

        floors = np.array([columns.floor for columns in found])
        self._proven = bool((floors > -np.inf).all())
        estimate = partial(self._estimate, found)
        least = (
            np.minimum(floors, 1e20) if self._proven else _least_prices(found, prices, thresholds)
        )
        repaired = self._repair(point, least)
        value = self._value(repaired)
        self.consider(repaired, -value, proven=self._proven)
        if self._proven:
            self._prove(repaired, value)

        violated = cuts.violated(point, self.tolerance)
        if point is not self._outer:
            self._pending = Cuts.join([self._pending, cuts.violated(self._outer, self.tolerance)])
        return Probe(violated, not len(violated), estimate=estimate)

    def project(self, inner: Vector, target: Vector) -> tuple[float, Probe]:
        length, cuts, ended = newton_steps(lambda y: self.separate(y).cuts, inner, target - inner)
        return length, Probe(cuts, ended and length == 1)

    def admissible(self, inner: Vector, point: Vector) -> Vector | None:
        return self.space.signed(np.where(self.master.is_row, point, 0.0))

    def leftovers(self) -> Cuts:
        cuts, self._pending = self._pending, NO_CUTS
        return cuts

    def inner_point(self) -> Vector | None:
        anchor = self._anchor
        if anchor is not None and not self._hinted:
            self._hinted = True
            if anchor.point is not None:
                self.consider(anchor.point, -self._value(anchor.point), proven=True)
            if (hint := anchor.hint()) is not None:
                self.separate(hint, prove=False)
        if self.centre is None or anchor is None or anchor.point is None:
            return self.centre
        # Near the best point, but with room before every column's constraint.
        inner = 0.99 * self.centre + 0.01 * anchor.point
        inner[self.space.counts] = np.minimum(inner[self.space.counts], 0.0)
        return inner

    def add(self, cuts: Cuts) -> bool:
        master = self.master
        master.purge(self.result)
        new = master.add(cuts if master.weight else self.space.cuts(self.space.shapes_of(cuts)))
        if master.weight and master.penalty:
            master.aim(1.0, max(master.penalty, self._penalty()))
        return new

    def settle(self) -> bool:
        if self.master.weight and self.master.penalty:
            raise NeedsPhaseOne
        if self._proven:
            self._prove(self._outer, self._value(self._outer))
            self.bracket.snap()
        return True

    def close(self) -> None:
        pass  # the master's own solution is what users get

    def _offer(self, solution: Solution) -> None:
        if not self.space.program.holds(solution.point):
            raise Stop(
                Status.STALLED,
                "The solver called a point optimal that violates the model's constraints. "
                "Rescale the model, or try another solver.",
            )
        self.bracket.offer(solution, vertex=True)

    def _penalty(self) -> float:
        """A guess that is usually large enough; phase one settles the cases where it is not."""
        kept = self.space.program.cost[self.space.kept]
        return 2 * float(np.abs(np.concatenate([kept, self.master.pool.cuts.rhs])).max(initial=1))

    def _cuts(self, found: list[Columns]) -> Cuts:
        shapes = [self.space.shapes(f, columns) for f, columns in enumerate(found) if len(columns)]
        cuts = self.space.cuts(Cuts.join(shapes))
        return cuts if self.master.weight else replace(cuts, rhs=0 * cuts.rhs)

    def _repair(self, point: Vector, least_prices: Vector) -> Vector:
        """Return a nearby point that no column cuts off, given each family's least price."""
        repaired = point.copy()
        repaired[self.space.counts] = least_prices
        return repaired if self._anchor is None else self._anchor.feasible(repaired)

    def _value(self, point: Vector) -> float:
        return self.space.value(point, self.master.weight, self.master.fixed, self._most)

    def _estimate(self, found: list[Columns], point: Vector) -> float:
        prices = self.space.prices(point, self.master.weight)
        least = _least_prices(found, prices, point[self.space.counts])
        return -self._value(self._repair(point, least))

    def _prove(self, point: Vector, value: float) -> None:
        space = self.space
        if value > -np.inf and value >= self.bracket.bound:
            reduced_costs = np.zeros(space.program.width)
            reduced_costs[space.kept] = space.reduced_costs(point, 1.0)
            reduced_costs[space.generated] = point[: space.slots]
            self.bracket.certificate = Certificate(NO_CUTS, point[space.rows], reduced_costs)
        self.bracket.prove(value)


def _least_prices(found: list[Columns], prices: list[Vector], thresholds: Vector) -> Vector:
    """Return each family's least price as far as these columns tell."""
    return np.array(
        [
            columns.values.dot(p).min() if len(columns) else threshold
            for columns, p, threshold in zip(found, prices, thresholds, strict=True)
        ]
    )
