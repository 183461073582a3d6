"""One constraint family within a solve: its answers checked, and put in the master's terms."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from projcut.arrays import Indices, Vector, distinct
from projcut.constraints import ConstraintFamily, has_projection, read_cuts
from projcut.cuts import NO_CUTS, Cuts, Lift
from projcut.engine.monitor import Monitor
from projcut.errors import FamilyError
from projcut.newton import newton_steps
from projcut.numerics import LOOSEST, Tolerance
from projcut.program import Program


@dataclass(frozen=True)
class Answer:
    """One family's word on a point; see `Probe` and `Finding`."""

    cuts: Cuts
    accepted: bool
    complaint: str = ""
    proven: bool = True
    repair: Callable[[Vector], Vector] | None = None


class Separator:
    def __init__(
        self,
        family: ConstraintFamily,
        variables: Indices,
        number: int,
        program: Program,
        monitor: Monitor,
    ) -> None:
        self.family = family
        self.variables = variables
        self.number = number
        self._name = family._name
        self._monitor = monitor
        self._width = program.width
        self._lower, self._upper = program.lower[variables], program.upper[variables]
        self._integer = program.integer[variables]
        self.integer_only = bool(family.integer_only and self._integer.any())
        self._repeats = len(distinct(variables)) < len(variables)
        self.projects = has_projection(family)

    def separate(self, point: Vector, tolerance: Tolerance, prove: bool = True) -> Answer:
        x = point[self.variables]
        if self.integer_only:
            x = np.where(self._integer, np.round(x), x) + 0.0
        answer = self._separate(x, tolerance, prove)
        return replace(answer, cuts=self._place(answer.cuts))

    def project(self, inner: Vector, outer: Vector, tolerance: Tolerance) -> tuple[float, Cuts]:
        """Return a share of the way to `outer` that is surely feasible, and the cuts met."""
        start = inner[self.variables]
        direction = outer[self.variables] - start
        length, given = self._own_step(start, direction) if self.projects else (1.0, NO_CUTS)
        if (self.projects and self.family._trusted) or length == 0:
            return length, self._place(given)

        # A user's projection is only the first trial, so a wrong one costs time and no more.
        last: list[Answer] = []

        def violated(x: Vector) -> Cuts:
            last[:] = [self._separate(x, tolerance, True)]
            return last[0].cuts

        length, found, ended = newton_steps(violated, start, direction, length)
        accepted = ended and last[0].accepted
        return length * accepted, self._place(Cuts.join([given, found]))

    def initial_cuts(self) -> Cuts:
        with self._monitor.oracles.timed():
            return self._place(self._read(self.family.initial_cuts()))

    def interior_point(self) -> Vector | None:
        with self._monitor.oracles.timed():
            given = self.family.interior_point()
        if given is None:
            return None
        point = np.array(given, dtype=np.float64)
        if point.shape != self.variables.shape or not np.isfinite(point).all():
            raise FamilyError(
                f"{self._name!r} returned an interior point that is not {len(self.variables)} "
                "finite numbers. Give one for each of its variables, or None."
            )
        return point

    def restriction(self, outer: Vector, margin: float) -> Cuts | None:
        cuts = self.family._restriction(outer[self.variables], margin)
        return None if cuts is None else self._place(self._read(cuts))

    def lift(self, outer: Vector, width: int) -> Lift | None:
        """Return the family's lift, with its new variables numbered from `width`."""
        lift = self.family._lift(outer[self.variables])
        if lift is None:
            return None
        numbers = np.concatenate([self.variables, width + np.arange(lift.variables)])
        cuts = self._read(lift.cuts)
        return Lift(lift.variables, replace(cuts, rows=cuts.rows.renumber(numbers)))

    def _separate(self, x: Vector, tolerance: Tolerance, prove: bool) -> Answer:
        with self._monitor.oracle_call().timed():
            finding = self.family._examine(x.copy(), prove)
            cuts = self._read(finding.cuts)
        violated = cuts.violated(x, tolerance)
        if len(violated) or not len(cuts) or self.family._trusted:
            repair = finding.repair and partial(self._repair, finding.repair)
            return Answer(violated, not len(violated), "", finding.proven, repair)
        if cuts.excess(x, LOOSEST).max() < -1:
            return Answer(
                NO_CUTS,
                False,
                f"{self._name!r} returned only cuts that the point satisfies, so the point is "
                "neither accepted nor cut off. Return violated cuts, or none at a feasible point.",
            )
        hidden = self._look_past_rounding(x, cuts, tolerance)
        return Answer(hidden, not len(hidden))

    def _repair(self, repair: Callable[[Vector], Vector], point: Vector) -> Vector:
        repaired = point.copy()
        repaired[self.variables] = repair(point[self.variables])
        return repaired

    def _look_past_rounding(self, x: Vector, cuts: Cuts, tolerance: Tolerance) -> Cuts:
        """Ask again just inside the cuts that `x` violates by rounding alone.

        An oracle that tests ``a @ x > b`` and stops at its first find may have stopped at one
        of these, short of a cut that matters.
        """
        if self.integer_only:
            return NO_CUTS
        tight, nudged = NO_CUTS, x
        for _ in range(len(x) + 10):
            new = cuts.where(cuts.excess(nudged, tolerance) > -1e-4)
            new = new.where(~np.isin(new.keys(), tight.keys()))
            if not len(new):
                break
            tight = Cuts.join([tight, new])
            nudged = self._nudge(nudged, tight, tolerance)
            cuts = self._ask(nudged)
            if len(violated := cuts.violated(x, tolerance)):
                return violated
        return NO_CUTS

    def _nudge(self, x: Vector, cuts: Cuts, tolerance: Tolerance) -> Vector:
        """Step off each of `cuts` by a small part of the tolerance, as far as bounds allow."""
        rows = cuts.rows
        for _ in range(50):
            activity, allowed = tolerance.measure(rows, x)
            over = activity - cuts.rhs
            if np.all(over <= -1e-3 * allowed):
                break
            movable = np.where(
                rows.value > 0,
                x[rows.index] > self._lower[rows.index],
                x[rows.index] < self._upper[rows.index],
            )
            free = rows.keep(movable)
            norms = np.maximum(free.reduce(np.add, free.value**2), 1e-6)
            need = np.maximum(over + 2e-2 * allowed, 0.0)
            x = np.clip(x - free.combine(need / norms, len(x)), self._lower, self._upper)
        return x

    def _ask(self, x: Vector) -> Cuts:
        with self._monitor.oracle_call().timed():
            return self._read(self.family.separate(x.copy()))

    def _own_step(self, start: Vector, direction: Vector) -> tuple[float, Cuts]:
        with self._monitor.oracle_call().timed():
            step: Any = self.family.project(start.copy(), direction.copy())
            length, cuts = step if isinstance(step, tuple) and len(step) == 2 else (None, None)
            if not isinstance(length, Real) or np.isnan(float(length)):
                raise FamilyError(
                    f"The projection of {self._name!r} returned {step!r}. "
                    "Return a pair: the step length, which is a number, and the cuts."
                )
            return min(max(float(length), 0.0), 1.0), self._read(cuts)

    def _read(self, answer: Any) -> Cuts:
        return read_cuts(answer, len(self.variables), self._name)

    def _place(self, cuts: Cuts) -> Cuts:
        if not len(cuts):
            return cuts
        rows = cuts.rows.renumber(self.variables)
        if self._repeats:
            rows = rows.merged(self._width)
        owner = self.number + np.maximum(cuts.owner, 0)
        return Cuts(rows, cuts.rhs, cuts.factor, cuts.tags, owner, cuts.parent)
