"""Lazy rows as the loop sees them: the master gives the bound, and the oracles the objective."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from projcut.contracts.backend import Outcome, Result
from projcut.contracts.search_space import Frame, Probe, Traits
from projcut.core.arrays import NO_INDICES, Mask, Vector
from projcut.core.bracket import Bracket, Proof
from projcut.core.cut import NO_CUTS, Cuts
from projcut.core.powers import common_step
from projcut.core.standard_form import Program, Solution
from projcut.core.status import Failure, Status, Stop
from projcut.core.tolerances import NOISE
from projcut.engine.rows.examiner import Examiner
from projcut.engine.rows.inner import InnerSearch
from projcut.engine.rows.master import RowMaster
from projcut.engine.rows.newton import stationary_point
from projcut.engine.rows.parameters import PARAMETERS
from projcut.engine.rows.separator import Reply, Separator
from projcut.engine.rows.training import Training
from projcut.engine.rows.trust_region import TrustRegion
from projcut.engine.view import View
from projcut.numerics.newton import newton_step
from projcut.runtime.monitor import Monitor
from projcut.runtime.trail import Root

_HORIZON = 1e14  # in units of the ray's starting point


class RowView(View):
    _is_final = False  # whether its problem is the user's, though its bracket is only a part's

    def __init__(
        self,
        master: RowMaster,
        separators: Sequence[Separator],
        bracket: Bracket,
        monitor: Monitor,
        program: Program | None = None,  # if the master has further variables or tighter bounds
    ) -> None:
        projects = all(s.projects and not s.is_exhaustive for s in separators)
        traits = Traits(
            has_heuristics=any(s.effort.heuristic for s in separators),
            has_projections=projects,
            has_exact_projections=any(s.projects and s.is_exhaustive for s in separators),
            is_built_in=all(s.is_exhaustive for s in separators),
            completes=len(separators) == 1 and separators[0].effort.completes,
            has_estimates=any(len(s.estimates) for s in separators),
            has_large_programs=any(s.effort.large_programs for s in separators),
            samples=any(s.samples for s in separators),
        )
        super().__init__(master.model, traits, bracket, monitor)
        self.master, self.separators = master, separators
        self.program = program or master.program
        self._estimates = np.concatenate([NO_INDICES, *(s.estimates for s in separators)])
        self.result = Result(Outcome.FAILED)
        self._outer: Vector = np.empty(0)
        self.on_outer: Callable[[Vector], None] = lambda _: None
        self._verdict: Probe | None = None  # on the outer point
        self._fresh = False  # whether `result` is of the master as it is
        self._latest, self._probes, self._rays = NO_CUTS, 0, 0
        self._pending: list[Cuts] = []  # met at other points, and violated by the outer point
        self._is_curved = any(separator.effort.curved for separator in separators)
        self._underestimates = any(separator.effort.underestimates for separator in separators)
        self._rounds, self._newton_round, self._is_stationary = 0, PARAMETERS.newton_rounds, False
        self._inner: Vector | None = None
        tolerance = monitor.tolerances[-1]
        self._examiner = Examiner(self.program, separators, bracket, self._record, tolerance)
        self._training = Training(separators, self._is_final or bracket is monitor.bracket, monitor)
        self.region = TrustRegion(self.program, separators, monitor.pace)
        self._finder = InnerSearch(
            self.program, separators, self.separate, master.model.basis, monitor
        )

    @property
    def grows(self) -> bool:
        return any(separator.extensions.are_given for separator in self.separators)

    def solve(self) -> Vector:
        if self.result.point is None:
            self.master.extend(self.separators)
        elif self.master.boxed and self.traits.has_large_programs:
            self._leave_box_early()
        elif self.master.boxed and self._training.is_on and self._is_outer_completed:
            self.settle()  # or the training would go on within the box
        try:
            return self._take(self.master.solve())
        except Stop as stop:
            if stop.status is Status.INFEASIBLE:
                self.bracket.proof = Proof(self.master.pool.cuts, added=self.master.registry.added)
            raise

    @property
    def _is_outer_completed(self) -> bool:
        """Whether the outer point is feasible once the estimates of one family are raised."""
        verdict = self._verdict
        return verdict is not None and not verdict.accepted and verdict.estimate is not None

    def _leave_box_early(self) -> None:
        """Expensive rounds are wasted near the optimum within a box, or once a point beats it."""
        near = self.outer_value + PARAMETERS.box_gap * abs(self.outer_value)
        is_alone = len(self.separators) == 1  # so that no oracle has to be shown a ray's points
        if self.bracket.objective <= near and is_alone:
            self.settle()
        elif self.centre_value < self.outer_value:
            self.master.ray()

    def _take(self, result: Result) -> Vector:
        assert result.point is not None
        self.result, cuts, added = result, self.master.pool.cuts, self.master.registry.added
        self.bracket.proof = Proof(cuts, result.duals, result.reduced_costs, added)
        if not self.master.boxed:
            self.bracket.prove(result.bound)
            self.forget_if_better_than(result.bound)
            if self._is_stationary:  # so the method has converged, whatever the outer point is
                self.bracket.snap(self.program.terms(result.point))
        self._pending = []
        self._fresh, self.outer_value = True, self.program.value(result.point)
        self._outer, self._verdict = self.program.tidied(result.point[: self.program.width]), None
        terms, lag = self.program.terms(self._outer), self.outer_value - self.bracket.bound
        if (
            self._training.is_on
            and not self.master.boxed
            and lag > PARAMETERS.settled_share * terms
        ):
            self.escalate()  # the solver's optimum is none, and training would take it as settled
        self._training.observe(self.outer_value, terms)
        self.on_outer(self._outer)
        return self._outer

    def consider_solution(self, solution: Solution | None) -> None:
        """Steer by a solution that was found elsewhere."""
        if solution is not None and len(solution.point) == self.program.width:
            self.consider(solution.point, solution.objective, proven=True)

    def leave_trail(self) -> None:
        """Note the last master, for a warm start."""
        result, master = self.result, self.master
        if result.point is not None and result.duals is not None and self._fresh:
            duals = result.duals[master.program.height :]
            basis = master.model.basis()
            self.monitor.trail.root = Root(result.point, master.pool.cuts, duals, basis)

    def separate(self, point: Vector, *, prove: bool = True) -> Probe:
        if point is self._outer and self._verdict is not None:
            return self._verdict
        self._probes += 1
        probe = self._examiner.examine(point, self.tolerance, prove)
        if point is self._outer:
            self._verdict = probe
            for sample in (r.sample for r in self._examiner.replies if r.sample is not None):
                self.monitor.samples.extend((self.outer_value + sample).tolist())
        elif len(self._outer):
            replies = zip(self.separators, self._examiner.replies, strict=True)
            self._pending += [
                s.leftovers(r, point, self._outer, self.tolerance) for s, r in replies
            ]
        return probe

    def leftovers(self) -> Cuts:
        cuts, self._pending = Cuts.join(self._pending), []
        return cuts

    def project(
        self, inner: Vector, target: Vector, guess: float = 1.0, *, prove: bool = True
    ) -> tuple[float, Probe]:
        if self._verdict is not None and self._verdict.accepted:
            return 1.0, self._verdict
        if self.traits.has_estimates or not any(s.projects for s in self.separators):
            return super().project(inner, target, guess, prove=prove)
        steps = [separator.project(inner, target, self.tolerance) for separator in self.separators]
        length = min((length for length, _ in steps), default=1.0)
        if length == 1 and target is self._outer and self.traits.has_exact_projections:
            return length, self.separate(target)  # a proof rests on this, so ask outright
        if length == 1:
            return length, self._examiner.accept(target)
        if length > 0:
            self._examiner.accept(self.program.tidied(inner + length * (target - inner)))
        return length, Probe(Cuts.join([cuts for _, cuts in steps]), False)

    def _shortened(
        self, inner: Vector, direction: Vector, length: float, probe: Probe
    ) -> tuple[float, Cuts]:
        """Raising its estimates makes up for an optimality cut, so only the others block a step."""
        if not self.traits.has_estimates:
            return super()._shortened(inner, direction, length, probe)
        if probe.estimate is not None:
            return length, NO_CUTS
        trial, rows = inner + length * direction, probe.cuts.rows
        own = [s.project(inner, trial, self.tolerance) for s in self.separators if len(s.estimates)]
        is_blocking = ~rows.reduce(np.logical_or, np.isin(rows.index, self._estimates)).astype(bool)
        shorter = newton_step(probe.cuts.where(is_blocking), inner, direction)
        return min(shorter, *(length * share for share, _ in own)), Cuts.join([c for _, c in own])

    def within(self, point: Vector, cuts: Cuts) -> Vector:
        if self._inner is None or self.traits.has_estimates or not len(cuts):
            return point
        length = newton_step(cuts, self._inner, point - self._inner)
        return self._inner + length * (point - self._inner) if 0 < length < 1 else point

    def admissible(self, inner: Vector, point: Vector) -> Vector | None:
        program = self.program
        direction = np.clip(point, program.lower, program.upper) - inner
        share = program.longest_step(inner, direction)
        return inner + share * direction if share > 0.5 else None

    def try_guesses(self) -> None:
        for point in self.guesses():
            self.separate(point)

    def guesses(self) -> Iterator[Vector]:
        """Yield what the families make of the outer point, where it satisfies the model."""
        for separator in self.separators:
            if (guess := separator.guess(self._outer)) is not None:
                point = self._outer.copy()
                point[separator.variables] = guess
                if self.program.holds(point):
                    yield point

    def descent(self) -> Vector | None:
        return replace(self._latest, rhs=0 * self._latest.rhs).behind(-self.program.cost)

    def frame(self) -> Frame | None:
        near = partial(self.region.pulled, towards=self._outer)
        program, cuts = self.master.boxed_program(), self.master.pool.cuts
        return Frame(program, cuts, False, near, np.arange(program.width), self._estimates)

    def inner_point(self, *, briefly: bool = False) -> Vector | None:
        if self._inner is None and self.traits.has_estimates:
            self.separate(self._outer)  # which is feasible, as a rule, once they are raised
            self._inner = self.centre
        if self._inner is None:
            self._inner = self._finder.find(self._outer, briefly)
        return self.centre if self._inner is None else self._inner

    def price_of_inner(self) -> float:
        master, probe = self.monitor.master, self.monitor.oracles.work / max(self._probes, 1)
        solves = 1 if self._finder.has_begun else 2
        return solves * (probe + master.work / max(master.calls, 1))

    def polish(self) -> None:
        """Replace the solution of a curved problem by the exact one, with its dual values."""
        if (found := self._stationary()) is not None and self.separate(found[0]).accepted:
            self.bracket.prefer(Solution(found[0], self.program.value(found[0])))
            if self.master.add(found[1]):
                self.solve()

    def _stationary(self) -> tuple[Vector, Cuts] | None:
        master, result = self.master, self.result
        is_plain = self._fresh and not master.boxed and master.program.width == self.program.width
        if not is_plain or result.duals is None or not self._is_curved:
            return None
        with self.monitor.master.timed():
            return stationary_point(master.program, master.pool.cuts, result, self.separators)

    def _with_newtons_cuts(self, cuts: Cuts) -> Cuts:
        self._rounds += 1
        # Within an integer solve, a rough answer will do.
        if self._rounds < self._newton_round or self.bracket is not self.monitor.bracket:
            return cuts
        self._newton_round *= 2
        if (found := self._stationary()) is None:
            return cuts
        self._is_stationary |= self.separate(found[0]).accepted
        return Cuts.join([cuts, found[1]])

    def add(self, cuts: Cuts) -> bool:
        cuts = self._with_newtons_cuts(cuts)
        if self._fresh and not self.traits.has_large_programs:  # or far more rounds follow
            self.master.purge(self.result)
        self._latest, self._fresh = cuts, False
        if self._inner is None:
            self._finder.learn(cuts)
        for separator in self.separators:
            separator.notice(cuts)
        new = self.master.add(cuts)
        return self._extend() or new

    def _extend(self) -> bool:
        """End a round with the extended forms and their lazy rows; return whether any are new."""
        master, point = self.master, self.result.point
        new = point is not None and master.add(master.registry.separate(point))
        for separator in self.separators:
            separator.reformulate(self._outer)
        return master.extend(self.separators) or new

    def settle(self) -> bool:
        if not self.master.boxed:
            self.bracket.snap(self.program.terms(self._outer))
            if self.traits.samples:
                return self.bracket.closed or not self._training.is_on
            # The solver's optimum is accepted, so only its duals can be why a gap is left.
            return self.bracket.closed or not self.escalate()
        if (ray := self.master.ray()) is not None:
            self._block(ray[: self.program.width])
            self._rays += 1
            # A curved family ends every extreme ray, even where it accepts those between them.
            is_curved = self._rays >= PARAMETERS.extreme_rays
            for _ in range(PARAMETERS.inner_rays if is_curved else 0):
                if (ray := self.master.inner_ray()) is None:
                    break
                self._block(ray[: self.program.width])
        return False

    def close(self) -> None:
        # Users would rather have the vertex than a point a millionth away from it.
        self.separate(self._outer)

    def _record(self, point: Vector, value: float, proven: bool) -> None:
        self.consider(point, value, proven=proven)
        if proven and self.program.is_integral(point):
            self.bracket.offer(Solution(point, value), vertex=point is self._outer)
        elif self._underestimates and self.program.is_integral(point):
            self.monitor.unproven = Solution(point, value)

    def _block(self, ray: Vector) -> None:
        """Cut off a ray of the master from the accepted outer point, or end as unbounded."""
        probed = []
        for separator in self.separators:
            if (cuts := separator.end_ray(ray)) is None:
                probed.append(separator)
            elif self.master.add(_blocking(cuts, ray)):
                return
            elif len(cuts):
                raise Failure("The master has a ray that its own cuts end.")
        # The probes start near the point and go out slowly, as oracles may overflow far away.
        step = (_integer_step(ray, self.program.integer) or self.monitor.pace) * ray
        size = max(1.0, np.abs(self._outer).max(initial=0.0))
        length, reasons = 1.0, list[str]()
        while probed and length * np.abs(step).max() <= _HORIZON * size:
            answers = [s.separate(self._outer + length * step, self.tolerance) for s in probed]
            if self.master.add(_blocking(Cuts.join([answer.cuts for answer in answers]), ray)):
                return
            if any(answer.extended for answer in answers) and self.master.extend(self.separators):
                return
            reasons.append("".join(map(partial(_objection, ray), probed, answers)))
            length *= PARAMETERS.ray_stride
        if reasons and all(reasons[-PARAMETERS.far_probes :]):
            is_ours = all(separator.is_exhaustive for separator in probed)
            raise Failure(reasons[-1]) if is_ours else Stop(Status.STALLED, reasons[-1])
        raise Stop(Status.UNBOUNDED, "The objective is unbounded along a feasible ray.")


def _objection(ray: Vector, separator: Separator, answer: Reply) -> str:
    """Return why an answer at a point of a ray does not show that the family accepts the ray."""
    # A built-in family hides no cut, so those that run along the ray are its rounding.
    if answer.accepted or (separator.is_exhaustive and not len(_blocking(answer.cuts, ray))):
        return ""
    return answer.complaint or f"{separator.name!r} neither accepts a ray nor ends it."


def _blocking(cuts: Cuts, ray: Vector) -> Cuts:
    terms = cuts.rows.value * ray[cuts.rows.index]
    rate, size = (cuts.rows.reduce(np.add, x) for x in (terms, np.abs(terms)))
    return cuts.where(rate > NOISE * size)


def _integer_step(ray: Vector, integer: Mask) -> float:
    """Return a length along the ray after which integrality holds again, or zero."""
    moves = np.abs(ray[integer & (ray != 0)])
    return 1 / (common_step(moves) or moves.min()) if len(moves) else 0.0
