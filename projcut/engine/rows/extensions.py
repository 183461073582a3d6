"""The extensions that one family has given, and the plain cuts that they imply.

Strategies, trees and the certificate judge a point by cuts. So each extension is also turned into
the cut on the old variables that the point violates most, which is Benders's for it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from projcut.contracts.backend import Outcome
from projcut.core.arrays import Mask, Sparse, Vector, objects
from projcut.core.cut import NO_CUTS, Cuts, Lift
from projcut.core.errors import FamilyError
from projcut.core.extension import Addition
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
    """All points and cuts are in the master's units.

    Attributes
    ----------
    lifts
        The extensions that removed a point, each once.
    removals
        How often one removed a point that no cut can remove, by its integer variables.
    """

    def __init__(self, name: str, units: Vector, rigid: Mask) -> None:
        self.lifts: list[Lift] = []
        self.removals = 0
        self.are_wanted = True  # False where the master cannot take variables
        self._name, self._units, self._rigid = name, units, rigid
        self._known: set[int] = set()

    def start_with(self, additions: Sequence[Addition], x: Vector) -> None:
        for addition in additions:
            self._keep(addition, self._lift(addition, x), is_needed=True)

    def cuts(self, additions: Sequence[Addition], x: Vector, clock: Clock) -> Cuts:
        return Cuts.join([self._take(addition, x, clock) for addition in additions])

    def _take(self, addition: Addition, x: Vector, clock: Clock) -> Cuts:
        lift, tags = self._lift(addition, x), objects([addition.tag])
        own, links = _split(lift, len(x))
        cut = replace(self._support(own.relaxed(), links, lift.cuts, x, clock), tags=tags)
        if len(cut.violated(x, TOLERANCES[0])):
            self._keep(addition, lift, is_needed=False)
        elif own.integer.any():
            if (values := _whole_values(own, links, x, clock)) is None:
                self._keep(addition, lift, is_needed=True)
                self.removals += 1
                return NO_CUTS
            fixed = own.with_bounds(np.flatnonzero(own.integer), values, values).relaxed()
            cut = self._support(fixed, links, lift.cuts, x, clock)
            rhs = np.maximum(cut.rhs, cut.rows.dot(x))
            return replace(cut, rhs=rhs, tags=tags, parent=np.array([LOCAL]))
        return cut

    def _keep(self, addition: Addition, lift: Lift, is_needed: bool) -> None:
        if is_needed and not self.are_wanted:
            raise FamilyError(
                f"{self._name!r} needs new variables in the master, which a master of generated "
                "columns cannot take. Solve without the family of columns."
            )
        program = addition.program
        rows, sides = program.as_inequalities()
        arrays = rows.start, rows.index, rows.value, sides, program.lower, program.upper
        key = hash(tuple(array.tobytes() for array in arrays))
        if self.are_wanted and key not in self._known:
            self._known.add(key)
            self.lifts.append(lift)

    def _lift(self, addition: Addition, x: Vector) -> Lift:
        """Give the new variables the units that they would have in a program of their own at x."""
        program, width = addition.program, len(x)
        new = np.arange(width, program.width)
        at = program.with_bounds(np.arange(width), x * self._units, x * self._units)
        own = (
            Units.of(at.without_fixed_terms().only_variables(new)).variables if len(new) else x[:0]
        )
        rows, rhs = program.as_inequalities()
        tags = objects([addition.tag] * len(rhs))
        cuts = Cuts.of(rows.scale_columns(np.append(self._units, own)), rhs, tags=tags)
        ends = program.lower[new] / own, program.upper[new] / own
        return Lift(len(new), cuts.scaled(program.integer), *ends, program.integer[new])

    def _support(self, own: Program, links: Sparse, cuts: Cuts, x: Vector, clock: Clock) -> Cuts:
        """Minimise the largest violation. At first only such rows may be violated as a move of x
        can give room, so that even a point on the boundary gets a cut that says something."""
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


def _split(lift: Lift, width: int) -> tuple[Program, Sparse]:
    """Return the program of the new variables where x is zero, and the terms of x."""
    rows = lift.cuts.rows
    own = Program.over(np.zeros(lift.variables), lift.lower, lift.upper)
    own = own.with_rows(rows.keep(rows.index >= width).shifted(-width), -np.inf, lift.cuts.rhs)
    return replace(own, integer=np.asarray(lift.integer)), rows.keep(rows.index < width)


def _elastic(own: Program, shift: Vector, soft: Mask, least: float) -> Program:
    which = np.flatnonzero(soft)
    column = Sparse.of_lists([which], [-np.ones(len(which))])
    moved = replace(own, row_upper=own.row_upper - shift)
    return moved.with_columns(column, np.ones(1), least, np.inf)


def _whole_values(own: Program, links: Sparse, x: Vector, clock: Clock) -> Vector | None:
    """Return values of the new integer variables with which x satisfies the rows, if any."""
    program = _elastic(own, links.dot(x), np.ones(own.height, bool), 0.0)
    point = require_optimum(solve(program, clock), clock, "The check of an extension")
    return None if point[-1] > TOLERANCES[0].absolute else point[:-1][own.integer]
