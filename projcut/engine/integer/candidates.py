"""Checks and completes integer points."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from projcut.contracts.backend import Goal, Outcome
from projcut.contracts.search_space import Probe
from projcut.core.arrays import Mask, Vector
from projcut.core.bracket import Bracket
from projcut.core.cut import NO_CUTS, Cuts
from projcut.core.standard_form import Program, Solution
from projcut.core.tolerances import INTEGER_TOLERANCE
from projcut.engine.integer.parameters import PARAMETERS
from projcut.engine.rows.examiner import Examiner
from projcut.engine.rows.separator import Separator
from projcut.engine.rows.trust_region import TrustRegion
from projcut.runtime.monitor import Monitor
from projcut.solvers import Model


class Candidates:
    """Checks points against the model and all families, and offers those that pass."""

    def __init__(
        self, program: Program, separators: Sequence[Separator], bracket: Bracket, monitor: Monitor
    ) -> None:
        self._program, self._bracket, self._monitor = program, bracket, monitor
        self._tolerance = monitor.tolerances[-1]._replace(integer=program.integer)
        self._examiner = Examiner(program, separators, bracket, self._record, self._tolerance)
        self._verdicts: dict[bytes, Probe] = {}

    def check(self, point: Vector) -> Probe:
        """Round a solver's integer point, and examine it."""
        program = self._program
        if not np.isfinite(point).all():  # how some solvers show a ray
            return Probe(NO_CUTS, False)
        point = program.tidied(point)
        key = point.tobytes()
        if key not in self._verdicts:
            if not (program.is_integral(point) and program.holds(point, self._tolerance)):
                return Probe(NO_CUTS, False)
            if len(self._verdicts) >= PARAMETERS.remembered:
                del self._verdicts[next(iter(self._verdicts))]
            probe = self._verdicts[key] = self._examiner.examine(point, self._tolerance)
            if probe.complaint and not len(probe.cuts):
                self._monitor.complain(probe.complaint)
        return self._verdicts[key]

    def round(self, point: Vector, known: Cuts, region: TrustRegion | None) -> None:
        """Try the roundings of a fractional point, with the continuous variables solved anew.
        With a `region`, they are completed until there is an incumbent."""
        program, integer = self._program, np.flatnonzero(self._program.integer)
        values = point[integer]
        up, down = np.ceil(values - INTEGER_TOLERANCE), np.floor(values + INTEGER_TOLERANCE)
        for rounded in {(x + 0.0).tobytes(): x for x in (down, np.round(values), up)}.values():
            candidate: Vector | None = point.copy()
            assert candidate is not None
            candidate[integer] = rounded
            if len(integer) < program.width and not program.holds(candidate):
                candidate = self._solved_anew(candidate, known)
            if candidate is not None and program.value(candidate) < self._bracket.objective:
                cuts = self.check(candidate).cuts
                if region and len(cuts) and self._bracket.solution is None:
                    self.complete(candidate, Cuts.join([known, cuts]), region)

    def polish(self, point: Vector) -> None:
        """Check an integer point, and if it fails, solve its continuous part anew."""
        if not self.check(point).accepted:
            anew = self._solved_anew(self._program.tidied(point), NO_CUTS)
            self.check(point if anew is None else anew)

    def adopt(self, given: Vector, known: Cuts) -> tuple[bool | None, Cuts]:
        """Complete a point in which NaN stands for any value. Return whether that gave a feasible
        point, None if it could not have been better; and the cuts that this brings."""
        program, is_given = self._program, ~np.isnan(given)
        if np.isinf(given).any() or not program.is_integral(np.nan_to_num(given)):
            return False, NO_CUTS
        point = np.where(program.integer, np.round(given), given)
        is_inside = np.abs(point - program.clipped(point)) <= INTEGER_TOLERANCE
        point, before, found = program.clipped(point), self._bracket.objective, [NO_CUTS]
        known = known.where(known.within(program.width))
        verdict: bool | None = False
        # If the continuous values do not fit, the integer ones may still be good.
        for fixed in (is_given, is_given & program.integer)[: 1 + self._has_both_kinds(is_given)]:
            if not verdict and is_inside[fixed].all():
                verdict, cuts = self._complete(point, fixed, Cuts.join([known, *found]), None)
                found.append(cuts)
        return True if self._bracket.objective < before else verdict, Cuts.join(found)

    def complete(self, point: Vector, known: Cuts, region: TrustRegion) -> Cuts:
        """Keep the integer values of a point that was cut off, and look for other values that the
        families accept. Return the cuts that this brings."""
        return self._complete(self._program.tidied(point), self._program.integer, known, region)[1]

    def _has_both_kinds(self, variables: Mask) -> bool:
        integer = self._program.integer[variables]
        return bool(integer.any() and not integer.all())

    def _complete(
        self, point: Vector, fixed: Mask, known: Cuts, region: TrustRegion | None
    ) -> tuple[bool | None, Cuts]:
        program, bracket, found = self._program, self._bracket, list[Cuts]()
        if fixed.all():
            if program.value(point) >= bracket.objective:
                return None, NO_CUTS
            probe = self.check(point)
            return probe.accepted, probe.cuts
        rest = program.with_cuts(known).with_bounds(
            np.flatnonzero(fixed), point[fixed], point[fixed]
        )
        rest = replace(rest, integer=program.integer & ~fixed)
        model = Model(rest, self._monitor.clock, integer=bool(rest.integer.any()))
        goal = Goal(PARAMETERS.first_gap, nodes=PARAMETERS.completion_nodes)
        for _ in range(PARAMETERS.completion_rounds):
            with self._monitor.master.timed():
                result = model.propose(goal)
            candidate = result.point
            if result.outcome is Outcome.UNBOUNDED and not found:  # as an estimate without cuts is
                candidate = np.where(fixed, point, program.clipped(0 * program.cost))
            elif candidate is None:
                return False if result.outcome is Outcome.INFEASIBLE else None, Cuts.join(found)
            elif program.value(candidate) >= bracket.objective:
                break
            if region is not None and not region.contains(candidate):
                break
            if not len((probe := self.check(candidate)).cuts):
                return probe.accepted, Cuts.join(found)
            found.append(cuts := probe.cuts)
            model.add_rows(cuts.rows, np.full(len(cuts), -np.inf), cuts.rhs)
        return None, Cuts.join(found)

    def _solved_anew(self, point: Vector, known: Cuts) -> Vector | None:
        integer = np.flatnonzero(self._program.integer)
        rest = self._program.with_cuts(known).relaxed()
        rest = rest.with_bounds(integer, point[integer], point[integer])
        with self._monitor.master.timed():
            model = Model(rest, self._monitor.oracle_clock)
            model.is_heuristic = True
            return model.propose().point

    def _record(self, point: Vector, value: float, proven: bool) -> None:
        if proven:
            self._bracket.offer(Solution(point, value))
