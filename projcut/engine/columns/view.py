"""Lazy columns as the loop sees them: the master gives the objective, and the oracles the bound."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from projcut.contracts.backend import Outcome, Result
from projcut.contracts.search_space import Frame, Probe, Traits
from projcut.core.arrays import Vector
from projcut.core.bracket import Bracket, Proof
from projcut.core.column import NO_COLUMNS, Columns
from projcut.core.cut import NO_CUTS, Cuts
from projcut.core.standard_form import Solution
from projcut.core.status import Failure, Status, Stop
from projcut.core.tolerances import TIGHT
from projcut.engine.columns.anchor import Anchor
from projcut.engine.columns.master import ColumnMaster
from projcut.engine.columns.parameters import PARAMETERS
from projcut.engine.columns.pricer import price_all
from projcut.engine.view import View
from projcut.runtime.monitor import Monitor
from projcut.runtime.trail import Root

SHORTFALL = 1e-7  # of the artificial variables, below which the master counts as feasible


class NeedsPhaseOne(Exception):
    """Penalties could not tell whether the columns can satisfy the model."""


class ColumnView(View):
    """Points are dual values, and their objective is minus the bound that they give."""

    def __init__(
        self,
        master: ColumnMaster,
        anchor: Anchor | None,
        bracket: Bracket,
        monitor: Monitor,
        hint: Vector | None = None,
        start: Vector | None = None,  # a first centre, for a master that is not narrowed
    ) -> None:
        traits = Traits(
            has_heuristics=any(pricer.effort.heuristic for pricer in master.space.pricers),
            is_built_in=all(pricer.outline is not None for pricer in master.space.pricers),
            completes=True,
            is_dual=True,
        )
        super().__init__(master.model, traits, bracket, monitor)
        # A dual value errs by the rounding of the largest one, however small its own cut is.
        self._tolerances = [tolerance._replace(own=np.inf) for tolerance in self._tolerances]
        self._first_tolerances = tuple(self._tolerances)
        self.master = master
        self.space = master.space
        self.result = Result(Outcome.FAILED)
        self.best: tuple[Vector, float] | None = None  # the point with the best proven bound
        self.on_point: Callable[[Vector], None] = lambda _: None  # sees each feasible solution
        self._hint, self._start = hint, start if hint is None else hint
        self._feasible = False  # whether the master is known to be, without artificial variables
        self._anchor = anchor
        self._most = self.space.most if anchor is None else anchor.most
        self._outer: Vector = np.empty(0)
        self._guess: Vector = np.empty(0)
        self._at_centre = NO_CUTS
        self._fresh = False  # whether `result` is of the master as it is
        self._hinted = self._tried_zero = False
        self._is_tight = False
        self._proven = False  # whether the last probe was exact
        self._priced = NO_CUTS  # at the last probe, whether they gain or not
        self._raises = PARAMETERS.penalty_raises if hint is None else 0
        self._penalty_factor = PARAMETERS.root_penalty_factor if hint is None else 1
        self._pending = NO_CUTS  # met at other points, and not yet in the master

    def solve(self) -> Vector:
        master = self.master
        self.monitor.work += 1
        result = master.solve()
        may_relax = not master.penalty and not self._feasible
        if result.outcome is Outcome.INFEASIBLE and may_relax:
            master.set_objective(1.0, master.default_penalty())
            result = master.solve()
        if result.outcome is Outcome.UNBOUNDED and self._feasible:
            raise Stop(Status.UNBOUNDED, "The master with the columns so far is unbounded.")
        if result.outcome is not Outcome.OPTIMAL:
            raise NeedsPhaseOne
        self.result, self._fresh = result, True
        self._guess = master.totals(result)
        if not master.weight:
            self.bracket.offer(Solution(np.empty(0), master.shortfall(result)))
        elif master.shortfall(result) <= SHORTFALL:
            solution = master.solution(result)
            if self.space.program.holds(solution.point, self.monitor.tolerances[-1]):
                master.set_objective(1.0, 0.0)
                self.bracket.offer(solution, vertex=True)
                self.on_point(solution.point)
            elif self.escalate():
                return self.solve()
            elif not master.penalty:
                raise Failure("The master's point violates the model's own constraints.")
        self._outer = master.duals(result)
        self.outer_value = -result.bound - master.weight * self.space.program.offset
        self.forget_if_better_than(self.outer_value)
        return self._outer

    def separate(self, point: Vector, *, prove: bool = True) -> Probe:
        space, weight = self.space, self.master.weight
        self.monitor.oracles.work += PARAMETERS.probe_work
        point = point if point is self._outer else space.signed(point)
        prices, thresholds = space.prices(point, weight), point[space.counts]
        jobs = list(zip(space.pricers, prices, thresholds.tolist(), strict=True))
        found, cuts = [NO_COLUMNS] * len(jobs), NO_CUTS
        if self.traits.has_heuristics:
            found = [pricer.price_quickly(p, threshold, not prove) for pricer, p, threshold in jobs]
            cuts = self._cuts(found)
        # The exact oracles wait until no heuristic finds anything, unless there is none.
        exactly = prove and not len(cuts.violated(point, self.tolerance))
        if due := [f for f, p in enumerate(space.pricers) if exactly or not p.effort.heuristic]:
            for f, columns in zip(due, price_all([jobs[f] for f in due]), strict=True):
                found[f] = columns
            cuts = self._cuts(found)
        for pricer, columns in zip(space.pricers, found, strict=True):
            if columns.least_price == np.inf and pricer.least:
                raise Stop(Status.INFEASIBLE, f"{pricer.name!r} must give a column but has none.")

        self._priced = cuts
        bounds = np.array([columns.least_price for columns in found])
        self._proven = bool((bounds > -np.inf).all())
        estimate = partial(self._estimate, cuts)
        least = np.minimum(bounds, 1e20) if self._proven else space.least_prices(cuts, point)
        if (unlimited := np.isinf(self._most) & (least < 0)).any():
            # No count limits these families, so only a price that is not negative gives a bound.
            noise = np.maximum(space.price_noise(cuts, point), [c.noise for c in found])
            least = np.where(unlimited & (least >= -noise), 0.0, least)
        repaired = self._repair(point, least)
        value = self._value(repaired)
        self.consider(repaired, -value, proven=self._proven)
        if self.centre is repaired:
            self._at_centre = cuts
        if self._proven:
            self._prove(repaired, value)

        violated = cuts.violated(point, self.tolerance)
        if point is not self._outer:
            self._pending = Cuts.join([self._pending, cuts.violated(self._outer, self.tolerance)])
        return Probe(violated, not len(violated), estimate=estimate if value > -np.inf else None)

    def within(self, point: Vector, cuts: Cuts) -> Vector:
        if not len(cuts):
            return point
        least = np.minimum(self.space.least_prices(cuts, point), point[self.space.counts])
        return self.space.signed(self._repair(point, least))

    def admissible(self, inner: Vector, point: Vector) -> Vector | None:
        return self.space.signed(np.where(self.master.is_row, point, 0.0))

    def descent(self) -> Vector | None:
        if self.centre is None or not len(self._at_centre) or not self.master.weight:
            return None
        slope = self.space.ascent(self.centre, self._at_centre, self._guess)
        return np.where(self.master.is_row, slope, 0.0)

    def frame(self) -> Frame | None:
        master = self.master
        is_narrowed = self._hint is not None or master.is_confined or master.barred.any()
        return master.frame() if master.weight and not is_narrowed else None

    def leftovers(self) -> Cuts:
        cuts, self._pending = self._pending, NO_CUTS
        return cuts

    def inner_point(self, *, briefly: bool = False) -> Vector | None:
        anchor = self._anchor
        if anchor is not None and not self._hinted:
            self._hinted = True
            if anchor.point is not None:
                self.consider(anchor.point, -self._value(anchor.point), proven=True)
            if (hint := anchor.hint() if self._start is None else self._start) is not None:
                self.separate(hint, prove=False)
        if self.centre is None and not self._tried_zero:
            self._tried_zero = True
            self.separate(np.zeros(self.space.size), prove=False)
        if self.centre is None or anchor is None or anchor.point is None:
            return self.centre
        # Near the stability centre, but with room before every column's constraint.
        inner = 0.99 * self.centre + 0.01 * anchor.point
        inner[self.space.counts] = np.minimum(inner[self.space.counts], 0.0)
        return inner

    def add(self, cuts: Cuts) -> bool:
        master = self.master
        if self._fresh:
            master.purge(self.result)
        self._fresh = False
        new = master.add(cuts if master.weight else self.space.cuts(self.space.shapes_of(cuts)))
        if master.weight and master.penalty:
            penalty = self._penalty_factor * master.default_penalty()
            master.set_objective(1.0, max(master.penalty, penalty))
        return new

    def settle(self) -> bool:
        if self.master.weight and self.master.penalty:
            return self._raise_penalty()
        if not self._proven:
            return True
        best = self.bracket.solution
        if best is not None and self.master.weight:
            self.bracket.snap(self.space.program.terms(best.point))
        if self.bracket.closed or self._is_tight:
            return True
        # Columns that gain less than the tolerance, or the solver's duals, keep the gap open.
        self.escalate()
        self._tolerances.insert(0, TIGHT._replace(own=np.inf))
        self._is_tight = True
        return False

    def _raise_penalty(self) -> bool:
        """The first penalty knows nothing of what columns cost, and phase one makes poor ones."""
        if not self._raises:
            raise NeedsPhaseOne
        self._raises -= 1
        master, penalty = self.master, self.master.penalty
        self.add(self._priced)
        master.set_objective(1.0, max(master.penalty, 10 * penalty))
        return False

    def leave_trail(self, shapes: Cuts) -> None:
        """Note the last master, whose columns have these shapes, for a warm start."""
        if self._fresh:
            duals = self.space.portable(self._outer if self.best is None else self.best[0])
            point = np.concatenate([duals.of_variables, duals.of_rows])
            weights = self.master.weights(self.result)
            self.monitor.trail.root = Root(point, shapes, weights, is_dual=True)

    def resume(self) -> None:
        """Go on with the true objective, now that phase one has made the master feasible."""
        self.master.set_objective(1.0, 0.0)
        self._feasible = True

    def _cuts(self, found: list[Columns]) -> Cuts:
        cuts = self.space.cuts(self.space.shapes(found))
        return cuts if self.master.weight else replace(cuts, rhs=0 * cuts.rhs)

    def _repair(self, point: Vector, least_prices: Vector) -> Vector:
        """Return a nearby point that no column cuts off, given each family's least price."""
        repaired = point.copy()
        repaired[self.space.counts] = least_prices
        return repaired if self._anchor is None else self._anchor.feasible(repaired)

    def _value(self, point: Vector) -> float:
        return self.space.value(point, self.master.weight, self.master.fixed, self._most)

    def _estimate(self, cuts: Cuts, point: Vector) -> float:
        return -self._value(self._repair(point, self.space.least_prices(cuts, point)))

    def _prove(self, point: Vector, value: float) -> None:
        space = self.space
        if value > (-np.inf if self.best is None else self.best[1]):
            self.best = point, value
        if value > -np.inf and value >= self.bracket.bound:
            reduced_costs = np.zeros(space.program.width)
            reduced_costs[space.kept] = space.reduced_costs(point, 1.0)
            reduced_costs[space.generated] = point[: space.slots]
            self.bracket.proof = Proof(NO_CUTS, point[space.rows], reduced_costs)
        self.bracket.prove(value)
