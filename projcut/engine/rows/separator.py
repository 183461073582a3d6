"""One constraint family within a solve: its answers checked, and put in the master's terms."""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import partial
from math import inf
from typing import Any, NamedTuple

import numpy as np

from projcut.contracts import hooks
from projcut.contracts.answers import read_answer, read_cuts, read_step
from projcut.contracts.reduction import name_of
from projcut.contracts.separation import ConstraintFamily, has_projection
from projcut.core.arrays import NO_INDICES, Indices, Sparse, Vector, distinct
from projcut.core.cut import NO_CUTS, Cuts
from projcut.core.errors import FamilyError
from projcut.core.standard_form import Program
from projcut.core.status import Failure, Status, Stop
from projcut.core.tolerances import SOLVERS, Tolerance
from projcut.engine.rows.backtracking import Backtracking
from projcut.engine.rows.extensions import LOCAL, Extensions
from projcut.engine.rows.history import CutHistory
from projcut.engine.rows.neighbours import NeighbourSearch
from projcut.engine.rows.parameters import PARAMETERS
from projcut.numerics.newton import newton_steps
from projcut.runtime.monitor import Monitor

_USELESS = (
    "{!r} returned only cuts that the point satisfies, so the point is neither accepted nor cut "
    "off. Return violated cuts, or none at a feasible point."
)
_SATISFIED = (
    "{!r} returned only cuts that hold narrowly, which was taken to accept the point. If it meant "
    "to reject it, the answer is wrong: return a violated cut, and try check_family."
)
_UNDECIDED = (
    "{!r} rejects the point and all its neighbours for rounding errors alone, which may hide a "
    "real violation. Test with a tolerance, as in abs(a - b) > 1e-9 in place of a != b."
)


class Reply(NamedTuple):
    """One family's answer about a point; see `Probe` and `Finding`."""

    cuts: Cuts
    accepted: bool
    complaint: str = ""
    proven: bool = True
    completion: Callable[[Vector], Vector] | None = None
    extended: bool = False
    others: Cuts = NO_CUTS  # valid cuts that the point may satisfy, on the family's own variables
    sample: Vector | None = None


class Separator:
    def __init__(
        self,
        family: ConstraintFamily,
        variables: Indices,
        number: int,
        program: Program,
        units: Vector,  # a value in the master times this is what the family sees
        monitor: Monitor,
    ) -> None:
        self.family, self.variables, self.number = family, variables, number
        self.name = name_of(family)
        self.is_exhaustive = isinstance(family, hooks.Exhaustive)
        self.samples = isinstance(family, hooks.Sampling)
        self.effort = family.effort if isinstance(family, hooks.Exhaustive) else hooks.Effort()
        count = family.estimates if isinstance(family, hooks.Exhaustive) else 0
        self.estimates = variables[len(variables) - count :]
        self._is_uncut = np.arange(len(variables)) >= len(variables) - count
        self._monitor = monitor
        self._units, self._as_is = units, bool((units == 1).all())
        lower, upper = program.lower[variables], program.upper[variables]
        monitor.pace = min(monitor.pace, 1 / units[np.isinf(upper - lower)].max(initial=1.0))
        self._integer = program.integer[variables]
        self.integer_only = bool(family.integer_only and self._integer.any())
        self._repeats = len(distinct(variables)) < len(variables)
        self.projects = has_projection(family)
        rigid = self._integer & self.integer_only
        independent = isinstance(family, hooks.Decorated) and family.independent
        note = partial(monitor.note, _SATISFIED.format(self.name))
        self._neighbours = NeighbourSearch(lower, upper, rigid, self._ask, note, independent)
        self._rest = np.clip(0.0, lower, upper) + 0.0
        self._backtracking = Backtracking(self._rest, self._ask)
        self.extensions = Extensions(self.name, units, rigid)
        self._history = CutHistory(variables, monitor)
        self._is_relaxed = False
        self._accepted: dict[int, Cuts] = {}  # by the point's hash: the barely violated cuts

    def relaxed(self) -> Separator:
        """Return the family's relaxation, where it has one, as a family in its own right."""
        if not self.effort.relaxes:
            return self
        other = copy(self)
        other._is_relaxed, other._accepted = True, {}
        return other

    def separate(
        self, point: Vector, tolerance: Tolerance, prove: bool = True, slack: float = inf
    ) -> Reply:
        x = point[self.variables]
        if self.integer_only:
            x = np.where(self._integer, np.round(x), x) + 0.0
        if tolerance.integer is not None:
            tolerance = tolerance._replace(integer=self._integer)
        answer = self._separate(x, tolerance, prove, slack)
        cuts = self._place(answer.cuts)
        self._monitor.trail.note(self.number, point, cuts)
        return answer._replace(cuts=cuts)

    def cuts_at(self, point: Vector) -> Cuts:
        """Return all that the family says at a point of an earlier solve."""
        reply = self.separate(point, self._monitor.tolerances[0], prove=not self.effort.relaxes)
        self._monitor.trail.note(self.number, point, others := self._place(reply.others))
        return others if len(others) else reply.cuts

    def confirmed(self, cuts: Cuts) -> tuple[Indices, Cuts]:
        """Return which of some earlier cuts the family confirms, and those as they are today."""
        if not (isinstance(self.family, hooks.Confirming) and len(cuts)):
            return NO_INDICES, NO_CUTS
        with self._monitor.oracles.timed():
            kept, found = self.family.confirm(cuts.rows.scale_columns(1 / self._units), cuts.tags)
            return kept, self._place(self._read(found))

    def leftovers(self, reply: Reply, point: Vector, outer: Vector, tolerance: Tolerance) -> Cuts:
        """Return the other cuts of a reply that remove the outer point."""
        cuts = self._place(reply.others.violated(outer[self.variables], tolerance))
        self._monitor.trail.note(self.number, point, cuts)
        return cuts

    def worst_cuts(self, x: Vector, tolerance: Tolerance) -> Cuts:
        """Return the family's cuts at its own `x`, as written; raise `Stop` if it cannot tell."""
        x = x / self._units
        if (cuts := self._accepted.get(_key(x))) is None:
            answer = self._separate(x, tolerance, True)
            if answer.complaint:
                raise Stop(Status.STALLED, answer.complaint)
            if answer.extended:
                raise Failure(f"The incumbent violates an extension of {self.name!r}.")
            cuts = self._accepted[_key(x)] if answer.accepted else answer.cuts
        rows = cuts.rows.scale_columns(1 / self._units).scale(1 / np.abs(cuts.factor))
        return Cuts.of(rows, cuts.rhs / np.abs(cuts.factor), tags=cuts.tags)

    def curvature(self, point: Vector, cuts: Cuts, duals: Vector) -> hooks.Curvature | None:
        """Return the family's tangents and Hessian, given the dual values of some cuts."""
        assert isinstance(self.family, hooks.Curved)
        with self._monitor.oracles.timed():
            found = self.family.curvature(self._own(point), cuts.tags, -duals * cuts.factor)
        if found is None:
            return None
        roots = self._renumbered(found.roots.scale_columns(self._units), self.variables)
        return hooks.Curvature(self._place(self._read(found.tangents)), roots)

    def end_ray(self, ray: Vector) -> Cuts | None:
        """Return the cuts that end a ray, or None if it has to be probed."""
        if not isinstance(self.family, hooks.Receding):
            return None
        with self._monitor.oracles.timed():
            return self._place(self._read(self.family.end_ray(self._own(ray))))

    def guess(self, outer: Vector) -> Vector | None:
        if not isinstance(self.family, hooks.Guessing):
            return None
        with self._monitor.oracles.timed():
            guess = self.family.guess(self._own(outer))
        return None if guess is None else guess / self._units

    def notice(self, cuts: Cuts) -> None:
        """Called with the cuts that a round gives to the master."""
        if self._is_uncut.any():
            self._is_uncut &= ~np.isin(self.variables, cuts.rows.index)

    def keep(self, best: Vector) -> None:
        if isinstance(self.family, hooks.Keeping):
            self.family.keep(self._own(best))

    def project(self, inner: Vector, outer: Vector, tolerance: Tolerance) -> tuple[float, Cuts]:
        """Return a share of the way to `outer` that is surely feasible, and the cuts met."""
        assert tolerance.integer is None
        start = inner[self.variables]
        direction = outer[self.variables] - start
        length, given = self._own_step(start, direction) if self.projects else (1.0, NO_CUTS)
        given = self._place(given)
        beyond = length + PARAMETERS.beyond_share * (1 - length)
        self._monitor.trail.note(self.number, inner + beyond * (outer - inner), given)
        if (self.projects and self.is_exhaustive) or length == 0:
            return length, given

        # A user's projection is only the first trial, so a wrong one costs time and no more.
        last, found = list[Reply](), list[Cuts]()

        def violated(x: Vector) -> Cuts:
            last[:] = [self._separate(x, tolerance, True)]
            found.append(self._place(last[0].cuts))
            share = (x - start) @ direction / max(float(direction @ direction), 1e-300)
            self._monitor.trail.note(self.number, inner + share * (outer - inner), found[-1])
            return last[0].cuts

        length, _, ended = newton_steps(violated, start, direction, length)
        accepted = ended and last[0].accepted
        return length if accepted else 0.0, Cuts.join([given, *found])

    def initial_cuts(self) -> Cuts:
        with self._monitor.oracles.timed():
            cuts, forms = read_answer(self.family.initial_cuts(), len(self._rest), self.name)
            self.extensions.add(forms, self._rest)
            return self._place(Cuts.join([self._read(cuts), self._history.cuts]))

    def interior_point(self) -> Vector | None:
        with self._monitor.oracles.timed():
            given = self.family.interior_point()
        if given is None:
            return None
        point = np.array(given, dtype=np.float64)
        if point.shape != self.variables.shape or not np.isfinite(point).all():
            raise FamilyError(
                f"{self.name!r} returned an interior point that is not {len(self.variables)} "
                "finite numbers. Give one for each of its variables, or None."
            )
        return point / self._units

    def restriction(self, outer: Vector, margin: float) -> Cuts | None:
        if not isinstance(self.family, hooks.Guessing):
            return None
        cuts = self.family.restriction(self._own(outer), margin)
        return None if cuts is None else self._place(self._read(cuts))

    def reformulate(self, outer: Vector) -> None:
        family = self.family
        if isinstance(family, hooks.Exhaustive) and (form := family.reformulate(self._own(outer))):
            self.extensions.add([form], outer[self.variables])

    def reformulate_again(self, tag: Any, point: Vector) -> None:
        family = self.family
        if isinstance(family, hooks.Exhaustive) and (
            form := family.reformulate_again(tag, self._own(point))
        ):
            self.extensions.add([form], point[self.variables])

    def separate_form(self, ask: Callable[[Vector], Cuts], point: Vector, numbers: Indices) -> Cuts:
        with self._monitor.oracles.timed():
            cuts = read_cuts(ask(point[numbers]), len(numbers), self.name).scaled()
        return self.place_hidden(cuts, numbers)

    def place_hidden(self, cuts: Cuts, numbers: Indices) -> Cuts:
        """Renumber the rows of an extended form, and mark them as rows that users do not see."""
        owner = np.full(len(cuts), ~self.number)
        return replace(cuts, rows=self._renumbered(cuts.rows, numbers), owner=owner)

    def _renumbered(self, rows: Sparse, numbers: Indices) -> Sparse:
        """This adds up the terms of a variable that the family names twice."""
        rows = rows.renumber(numbers)
        return rows.merged(int(numbers.max()) + 1) if self._repeats else rows

    def _separate(self, x: Vector, tolerance: Tolerance, prove: bool, slack: float = inf) -> Reply:
        removals = self.extensions.removals
        if isinstance(self.family, hooks.Exhaustive):
            with self._monitor.oracle_call().timed():
                is_exact = prove and not self._is_relaxed
                finding = self.family.examine(x * self._units, is_exact, slack)
                finding = finding._replace(proven=finding.proven or self._is_relaxed)
                cuts = self._read(finding.cuts, x)
        else:
            finding = hooks.Finding(cuts := self._backtracking.ask(x, tolerance))
        work = PARAMETERS.call_work + len(x) / 2 + len(cuts.rows.value) / 4
        self._monitor.oracles.work += finding.work + work
        violated, complaint = cuts.violated(x, tolerance), ""
        if len(violated) and self._is_uncut.any():
            violated = self._with_first_cuts(cuts, x, tolerance)
        completion = finding.repair and partial(self._completed, finding, x)
        is_plain = removals == self.extensions.removals and not self.is_exhaustive
        if not len(violated) and len(cuts) and is_plain:
            violated, complaint = self._hidden(x, cuts, tolerance)
        if not len(violated) and removals < self.extensions.removals:
            return Reply(NO_CUTS, False, extended=True)
        if complaint:
            return Reply(NO_CUTS, False, complaint)
        if not len(violated):
            violated = self._history.violated(x)
        if not len(violated) and finding.proven:
            barely = cuts.where(cuts.rows.dot(x) > cuts.rhs) if len(cuts) else cuts
            self._accepted[_key(x)] = barely
        others = cuts if self.is_exhaustive and len(violated) < len(cuts) else NO_CUTS
        reply = Reply(violated, not len(violated), "", finding.proven, completion, others=others)
        return reply._replace(sample=finding.sample)

    def _with_first_cuts(self, cuts: Cuts, x: Vector, tolerance: Tolerance) -> Cuts:
        """Return the violated cuts, and the first of each estimate. An estimate without a cut is
        arbitrary, so the master would make it too low in a round of its own."""
        is_first = cuts.rows.reduce(np.logical_or, self._is_uncut[cuts.rows.index])
        return cuts.where(is_first | (cuts.excess(x, tolerance) > 1))

    def _hidden(self, x: Vector, cuts: Cuts, tolerance: Tolerance) -> tuple[Cuts, str]:
        """Return the cuts that hide behind some that `x` hardly violates, or else a complaint."""
        are_slack, are_empty = cuts.excess(x, SOLVERS).max() < -1, not cuts.rows.value.any()
        if are_slack or are_empty:
            return NO_CUTS, _USELESS.format(self.name)
        hidden = self._neighbours.decide(x, cuts, tolerance)
        if hidden is None or (hidden.parent == LOCAL).any():
            return NO_CUTS, _UNDECIDED.format(self.name)
        return hidden, ""

    def _completed(self, finding: hooks.Finding, x: Vector, point: Vector) -> Vector:
        """Return `point` as the family completes it, by its `finding` at `x`."""
        assert finding.repair is not None
        completed, own = point.copy(), point[self.variables]
        completed[self.variables] = finding.repair(own * self._units) / self._units
        if finding.proven and np.array_equal(own, x):
            self._accepted.setdefault(_key(completed[self.variables]), NO_CUTS)
        return completed

    def _own(self, point: Vector) -> Vector:
        return point[self.variables] * self._units

    def _ask(self, x: Vector) -> Cuts:
        with self._monitor.oracle_call().timed():
            return self._read(self.family.separate(x * self._units), x)

    def _own_step(self, start: Vector, direction: Vector) -> tuple[float, Cuts]:
        self._monitor.oracles.work += PARAMETERS.call_work * self.effort.programs + len(start) / 2
        with self._monitor.oracle_call().timed():
            step = self.family.project(start * self._units, direction * self._units)
            length, cuts = read_step(step, self.name, "cuts")
            found = self._read(cuts, start + direction)
            return min(max(length, 0.0), 1.0), found.where(found.parent != LOCAL)

    def _read(self, answer: Any, x: Vector | None = None) -> Cuts:
        """An extension becomes the cut that it implies at `x`."""
        cuts, forms = read_answer(answer, len(self.variables), self.name)
        if len(cuts):
            if not self._as_is:
                cuts = replace(cuts, rows=cuts.rows.scale_columns(self._units))
            cuts = cuts.scaled(self._integer)
        if not forms:
            return cuts
        assert x is not None
        return Cuts.join([cuts, self.extensions.cuts(forms, x, self._monitor.oracle_clock)])

    def _place(self, cuts: Cuts) -> Cuts:
        if not len(cuts):
            return cuts
        if not self.is_exhaustive:
            self._history.record(cuts)
        rows = self._renumbered(cuts.rows, self.variables)
        owner = self.number + np.maximum(cuts.owner, 0)
        return Cuts(rows, cuts.rhs, cuts.factor, cuts.tags, owner, cuts.parent)


def _key(x: Vector) -> int:
    return hash((x + 0.0).tobytes())
