"""Checks a model's nonlinear rows, and lifts each into convex terms."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from math import inf

import numpy as np

from projcut.core.arrays import Mask, Sparse
from projcut.core.errors import ModelError
from projcut.core.expression import ONE, NonlinearRow, Sum, numbers_in, variables_in
from projcut.core.standard_form import Program
from projcut.core.symbols import OBJECTIVE, Symbols
from projcut.families.convex.intervals import Box, domains
from projcut.families.convex.lifting import Epigraph, Inequality, Lifting, Source
from projcut.families.convex.rules import Form, NotConvex, convex_form
from projcut.families.convex.shapes import Shape
from projcut.families.convex.switches import Switches
from projcut.numerics.tightening import implied_bounds

_QUADRATIC_HINT = (
    " Write a cone as sqrt(x**2 + y**2) <= z or x**2 / y <= z. If rounded data are the cause, add "
    "a little to the coefficients of the squares."
)


class ConvexModel:
    """The extended formulation of a model, in the user's units.

    Attributes
    ----------
    bounded
        The program, with the bounds that the domains of functions impose.
    cost
        What the objective's nonlinear terms add, as an affine expression in all variables.
    defined
        The variable that each nonlinear equality defines.
    """

    def __init__(self, program: Program, sense: float, symbols: Symbols, relax: bool) -> None:
        self._symbols, self.rows, self.sense = symbols, symbols.nonlinear, sense
        for number, given in self.rows.items():
            if not all(map(math.isfinite, numbers_in(given.terms))):
                raise ModelError(
                    f"{self.name(number)} has NaN or infinity in a nonlinear term. Check the data "
                    "behind it."
                )
        limited = {x: i for i, row in self.rows.items() for x in domains(row.terms)}
        self.bounded = program = _within(program, [x for x in limited if len(x.linear) == 1])
        program = program.relaxed() if relax else program.with_integral_bounds()
        lower, upper = implied_bounds(program)
        switches = Switches(program) if program.integer.any() else None
        box = Box(lower.tolist(), upper.tolist())
        self.lifting = lifting = Lifting(box, switches)
        for argument, row in limited.items():
            if len(argument.linear) > 1 and not box.is_nonnegative(argument):
                lifting.rows.append(Inequality(argument.times(-1.0), Source(row)))
        box.nonnegative.update(limited)
        self._uses = Counter(j for row in self.rows.values() for j in variables_in(row.terms))
        self._appearances = np.bincount(program.rows.index, minlength=program.width)
        self.cost, self.defined = Sum(), dict[int, int]()
        for number, given in self.rows.items():
            if number == OBJECTIVE:
                form = self._form(given.terms.times(sense), number, sense)
                self.cost = lifting.bound(form, number)
            else:
                self._lift(number, given)
        for own in lifting.epigraphs:
            if own.shape.is_singular and own.scale == ONE:
                self._mind_zero(own, program.integer)

    def body(self, number: int) -> Sum:
        """Return all terms of a row. For the objective, return only the nonlinear ones."""
        if number == OBJECTIVE:
            return self.rows[number].terms
        rows = self.bounded.rows
        own = slice(rows.start[number], rows.start[number + 1])
        linear = zip(rows.index[own].tolist(), rows.value[own].tolist(), strict=True)
        return self.rows[number].terms.plus(Sum(0.0, tuple(linear)))

    def name(self, number: int) -> str:
        if number == OBJECTIVE:
            return f"The objective {self._symbols.objective_name}".strip()
        return f"Constraint {self._symbols.constraint_name(number)!r}"

    def _lift(self, number: int, row: NonlinearRow) -> None:
        body = self.body(number)
        sides = [(s, end) for s, end in ((1.0, row.upper), (-1.0, row.lower)) if abs(end) < 1e20]
        if any(math.isnan(end) for end in (row.lower, row.upper)):
            raise ModelError(f"{self.name(number)} has NaN as a bound. Check the data behind it.")
        if row.lower == row.upper:
            sides = [side for side in sides if self._define(number, body, side[0])][:1]
            if not sides:
                raise ModelError(
                    f"{self.name(number)} is a nonlinear equality, which is not convex. It may "
                    "only define a continuous variable that the objective has and no other "
                    "constraint uses. If one direction is enough, write it as an inequality."
                )
        for sign, end in sides:
            excess = body.plus(Sum(end), -1.0).times(sign)
            _, high = self.lifting.box.interval(excess)
            if high <= 0 and len(sides) > 1:  # as in 0 <= x**2 <= 4
                continue
            slack = next(self._slacks(body, sign), -1) if len(sides) == 1 else -1
            self.lifting.require(self._form(excess, number, sign), Source(number, sign), slack)

    def _mind_zero(self, own: Epigraph, integer: Mask) -> None:
        """No tangent touches a term at zero, so add what holds there as a row."""
        argument, source = own.original, Source(own.source.row)
        is_stuck = self.lifting.box.interval(argument)[1] <= 0
        is_integer = float(argument.constant).is_integer() and all(
            j < len(integer) and integer[j] and float(a).is_integer() for j, a in argument.linear
        )
        if own.shape in (Shape.LOG, Shape.INVERSE) and (is_stuck or is_integer):
            self.lifting.rows.append(Inequality(ONE.plus(argument, -1.0), source))
        elif is_stuck:
            self.lifting.rows.append(Inequality(own.limit.times(-1.0), source))

    def _form(self, expression: Sum, number: int, sign: float) -> Form:
        try:
            return convex_form(expression, self.lifting.box)
        except NotConvex as error:
            what, terms = error.args
            names = [
                repr(self._symbols.variable_name(j)) for j in dict.fromkeys(variables_in(terms))
            ]
            shown = ", ".join(names[:4]) + (", ..." if len(names) > 4 else "")
            if number == OBJECTIVE:
                side = "minimised, so it" if sign > 0 else "maximised, so its negative"
            else:
                side = (
                    "bounded above, so its body"
                    if sign > 0
                    else "bounded below, so the negative of its body"
                )
            raise ModelError(
                f"{self.name(number)} is {side} must be convex, but that has {what} in {shown}. "
                f"Check its sense.{_QUADRATIC_HINT if 'quadratic' in what else ''}"
            ) from None

    def _slacks(self, body: Sum, sign: float) -> Iterator[int]:
        """Yield the variables that only this row holds, and the objective pushes against it."""
        program = self.bounded
        for j, a in body.linear:
            is_alone = self._appearances[j] == 1 and not self._uses[j] and not program.integer[j]
            if is_alone and sign * a * program.cost[j] < 0 and program.lower[j] < program.upper[j]:
                yield j

    def _define(self, number: int, body: Sum, sign: float) -> bool:
        """If the equality defines an objective variable, drop the bound that could keep it from
        following the row. The bound is checked when a solution is restored."""
        if number in self.defined or (j := next(self._slacks(body, sign), None)) is None:
            return False
        self.defined[number], program = j, self.bounded
        ends = (-inf, program.upper[j]) if program.cost[j] > 0 else (program.lower[j], inf)
        self.bounded = program.with_bounds(np.array([j]), *ends)
        self.lifting.box.lower[j], self.lifting.box.upper[j] = ends
        return True


def rows_of(expressions: list[Sum]) -> Sparse:
    """Return the linear terms of some expressions."""
    start = np.cumsum([0, *(len(x.linear) for x in expressions)])
    index = np.array([j for x in expressions for j, _ in x.linear], dtype=np.int64)
    return Sparse(start, index, np.array([a for x in expressions for _, a in x.linear], np.float64))


def _within(program: Program, arguments: list[Sum]) -> Program:
    lower, upper = program.lower.copy(), program.upper.copy()
    for constant, ((j, a),), _ in arguments:
        end = -constant / a
        if a * end + constant < 0:  # by rounding
            end = math.nextafter(end, a * inf)
        lower[j], upper[j] = (
            (max(lower[j], end), upper[j]) if a > 0 else (lower[j], min(upper[j], end))
        )
    return replace(program, lower=lower + 0.0, upper=upper + 0.0)
