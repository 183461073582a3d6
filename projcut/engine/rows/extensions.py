"""The extended forms that one family has given, and the plain cuts that they imply.

Strategies, trees and the certificate test a point by cuts. So a user's extension is also turned
into its Benders feasibility cut: the implied cut on the old variables that the point violates most.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from projcut.contracts.answers import read_cuts
from projcut.contracts.backend import Outcome
from projcut.core.arrays import Mask, Sparse, Vector, objects
from projcut.core.cut import NO_CUTS, Cuts
from projcut.core.errors import FamilyError
from projcut.core.extension import ExtendedForm
from projcut.core.standard_form import Program
from projcut.core.tolerances import ROUNDING, TOLERANCES
from projcut.numerics.duality import dual_bound, gradient
from projcut.numerics.units import Units
from projcut.runtime.clock import Clock
from projcut.solvers import require_optimum, solve

# The `parent` of a cut that holds only for some values of new integer variables. It shows the way
# to a neighbour, and no master may get it.
LOCAL = -2


class Extensions:
    """All points and cuts are in the master's units."""

    def __init__(self, name: str, units: Vector, rigid: Mask) -> None:
        self.forms: list[ExtendedForm] = []  # those for masters to take, each once
        self.removals = 0  # of points that no cut can remove, by new integer variables
        self.are_wanted = True  # False where the master cannot take a user's variables
        self.are_given = False  # whether some of the forms are not optional
        self._name, self._units, self._rigid = name, units, rigid
        self._known: set[int] = set()

    def add(self, forms: Sequence[ExtendedForm], x: Vector) -> None:
        for form in forms:
            self._keep(form, self._scaled(form, x), is_needed=not form.is_optional)

    def cuts(self, forms: Sequence[ExtendedForm], x: Vector, clock: Clock) -> Cuts:
        """Return the cuts that the forms imply at `x`, and keep the forms that remove `x`."""
        return Cuts.join([self._cut(form, x, clock) for form in forms if not form.is_optional])

    def _cut(self, given: ExtendedForm, x: Vector, clock: Clock) -> Cuts:
        form, tags, width = self._scaled(given, x), objects([given.tag]), len(x)
        rows, is_old = form.cuts.rows, form.cuts.rows.index < width
        links = rows.keep(is_old)
        own = form.new.with_rows(rows.keep(~is_old).shifted(-width), -np.inf, form.cuts.rhs)
        cut = replace(self._support(own.relaxed(), links, form.cuts, x, clock), tags=tags)
        if len(cut.violated(x, TOLERANCES[0])):
            self._keep(given, form, is_needed=False)
        elif own.integer.any():
            program = _elastic(own, links.dot(x), np.ones(own.height, bool), 0.0)
            point = require_optimum(solve(program, clock), clock, "The check of an extension")
            if point[-1] > TOLERANCES[0].absolute:  # no integer values satisfy the rows
                self._keep(given, form, is_needed=True)
                self.removals += 1
                return NO_CUTS
            values = point[:-1][own.integer]
            fixed = own.with_bounds(np.flatnonzero(own.integer), values, values).relaxed()
            cut = self._support(fixed, links, form.cuts, x, clock)
            rhs = np.maximum(cut.rhs, cut.rows.dot(x))
            return replace(cut, rhs=rhs, tags=tags, parent=np.array([LOCAL]))
        return cut

    def _keep(self, given: ExtendedForm, scaled: ExtendedForm, is_needed: bool) -> None:
        if is_needed and not self.are_wanted:
            raise FamilyError(
                f"{self._name!r} needs new variables in the master, which a master of generated "
                "columns cannot take. Solve without the family of columns."
            )
        rows, rhs, new = given.cuts.rows, given.cuts.rhs, given.new
        arrays = rows.start, rows.index, rows.value, rhs, new.lower, new.upper, new.integer
        key = hash(tuple(array.tobytes() for array in arrays))
        if key not in self._known and (self.are_wanted or given.is_optional):
            self._known.add(key)
            self.forms.append(scaled)
            self.are_given |= not given.is_optional

    def _scaled(self, form: ExtendedForm, x: Vector) -> ExtendedForm:
        """Give the new variables the units that they would have in a program of their own at x."""
        if form.is_optional:
            cuts = read_cuts(form.cuts, len(x) + form.new.width, self._name)
            return replace(form, cuts=cuts.scaled())
        new, old = form.new, x * self._units
        program = Program.over(np.zeros(len(x)), old, old).with_variables_of(new)
        at_x = program.with_cuts(form.cuts).without_fixed_terms()
        at_x = at_x.only_variables(len(x) + np.arange(new.width))
        units = Units.of(at_x).variables if new.width else np.empty(0)
        cuts = replace(form.cuts, rows=form.cuts.rows.scale_columns(np.append(self._units, units)))
        new = replace(new, lower=new.lower / units, upper=new.upper / units)
        return replace(form, new=new, cuts=cuts.scaled(program.integer))

    def _support(self, own: Program, links: Sparse, cuts: Cuts, x: Vector, clock: Clock) -> Cuts:
        """Minimise the largest violation, and read a cut from the duals. At first only inequalities
        that x can loosen may be violated, so that a boundary point gets a nonzero cut too."""
        moves = links.reduce(np.logical_or, ~self._rigid[links.index]).astype(bool)
        opposites = Cuts.of(cuts.rows.with_values(-cuts.rows.value), -cuts.rhs)
        for soft in (moves & opposites.not_among(set(cuts.keys())), np.ones(len(cuts), bool)):
            result = solve(_elastic(own, links.dot(x), soft, -1.0), clock)
            if result.outcome is Outcome.OPTIMAL:
                break
        if own.has_crossed_bounds:
            return Cuts.of(Sparse.empty(1), -np.ones(1))
        require_optimum(result, clock, "The check of an extension")
        assert result.duals is not None
        proof = dual_bound(own, result.duals)
        if not proof.duals.any():  # the point is deep inside
            return Cuts.of(Sparse.empty(1), np.ones(1))
        slope = gradient(links, proof.duals, len(x))
        rhs = -proof.value + ROUNDING * proof.terms
        return Cuts.of(Sparse.of_dense(slope[None, :]), np.array([rhs])).scaled()


def _elastic(own: Program, shift: Vector, soft: Mask, least: float) -> Program:
    which = np.flatnonzero(soft)
    column = Sparse.of_lists([which], [-np.ones(len(which))])
    moved = replace(own, row_upper=own.row_upper - shift)
    return moved.with_columns(column, np.ones(1), least, np.inf)
