"""Builds the extended formulation: a variable for each convex term, and linear rows among them.

Tangents to single terms approximate a sum far better than tangents to the sum. See Hijazi, Bonami
and Ouorou, *An Outer-Inner Approximation for Separable Mixed-Integer Nonlinear Programs*.
All numbers are in the user's units, and new variables follow the user's own.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from math import e, inf
from typing import NamedTuple

import numpy as np

from projcut.core.expression import ONE, Sum, total, variable
from projcut.families.convex.intervals import Box, Interval
from projcut.families.convex.parameters import CONVEX
from projcut.families.convex.rules import Atom, Form, Function, Implicit, Part, convex_form
from projcut.families.convex.shapes import Shape
from projcut.families.convex.simplify import quotient
from projcut.families.convex.switches import Switches


class Source(NamedTuple):
    """Where a row or a term comes from."""

    row: int  # of the user's model, or `OBJECTIVE`
    factor: float = 0.0  # its cuts are this times that row; zero if they only bound a new variable


class Epigraph(NamedTuple):
    """``scale * g(argument / scale) <= limit``, for affine expressions."""

    shape: Shape
    exponent: float
    argument: Sum
    scale: Sum
    limit: Sum
    ratios: Interval  # of the argument to the scale, where the first tangents should lie
    source: Source
    slack: int  # a variable of `limit` that can always be set so that this holds, or -1
    original: Sum  # the argument, before a variable or a perspective took its place


class Inequality(NamedTuple):
    """``expression <= 0``, where the expression is affine or has the terms of a `Function`."""

    expression: Sum
    source: Source
    slack: int = -1
    is_proven: bool = True
    is_equality: bool = False


@dataclass
class Lifting:
    box: Box  # grows with the new variables
    switches: Switches | None  # None if integrality is relaxed
    epigraphs: list[Epigraph] = field(default_factory=list)
    functions: list[Inequality] = field(default_factory=list)
    rows: list[Inequality] = field(default_factory=list)
    definitions: list[tuple[int, Sum]] = field(default_factory=list)  # of variables, by others
    depth: int = 1  # how often all must be evaluated, until each has seen its arguments' values
    _variables: dict[Part | Sum, int] = field(default_factory=dict)
    _level: int = 1

    def bound(self, form: Form, row: int) -> Sum:
        """Return an affine expression that can be as low as the form, and no lower."""
        parts = [(factor, self._bound(part, row)) for factor, part in form.parts]
        return total([(1.0, form.affine), *parts])

    def require(self, form: Form, source: Source, slack: int = -1) -> None:
        """Demand ``form <= 0``."""
        if len(form.parts) == 1 and len(form.affine.linear) <= CONVEX.direct_terms:
            ((factor, part),) = form.parts
            if not isinstance(part, Implicit):
                limit = form.affine.times(-1 / factor)
                self._limit(part, limit, source._replace(factor=source.factor / factor), slack)
                return
        self.rows.append(row := Inequality(self.bound(form, source.row), source))
        if slack >= 0:
            factor = dict(row.expression.linear)[slack]
            self.definitions.append((slack, variable(slack).plus(row.expression, -1 / factor)))

    def _bound(self, part: Part, row: int) -> Sum:
        sign = part.sign if isinstance(part, Implicit) else 1.0
        if part in self._variables:
            return variable(self._variables[part]).times(sign)
        number = self._variables[part] = self._new()
        new, self._level = variable(number), self._level + 1
        if isinstance(part, Implicit):
            self._define(number, part.value)
            self.require(convex_form(part.condition(new), self.box), Source(row))
        else:
            self._limit(part, new, Source(row), number)
        self._level -= 1
        return new.times(sign)

    def _limit(self, part: Atom | Function, limit: Sum, source: Source, slack: int) -> None:
        self.depth = max(self.depth, self._level)
        if isinstance(part, Function):
            excess = part.expression.plus(limit, -1.0)
            self.functions.append(Inequality(excess, source, slack, part.is_proven))
            return
        self._level += bool(part.argument.parts)
        argument = self.bound(part.argument, source.row).times(part.sign)
        self._level -= bool(part.argument.parts)
        if part.shape.is_singular and not self.box.is_nonnegative(argument):
            self.rows.append(Inequality(argument.times(-1.0), Source(source.row)))
        ratios = self._ratios(argument, part.scale)
        own = Epigraph(
            part.shape, part.exponent, argument, part.scale, limit, ratios, source, slack, argument
        )
        if not source.factor and limit == variable(slack):
            self.box.lower[slack] = _least(own)
        switched = self._switched(own)
        self.epigraphs.append(switched or own._replace(argument=self._short(argument, source.row)))

    def _ratios(self, argument: Sum, scale: Sum) -> Interval:
        if scale == ONE:
            return self.box.interval(argument)
        ratio, rest = quotient(argument, scale)
        (low, high), most = self.box.interval(rest), self.box.interval(scale)[1]
        return (ratio + low / most, ratio + high / most) if 0 < most < inf else (-inf, inf)

    def _switched(self, own: Epigraph) -> Epigraph | None:
        """Return the perspective of a term whose variables are zero while a binary z is.

        With ``v = a x + c``, that is ``z g(c + a x / z) + (1 - z) g(c)``. If the limit is settled
        too while z is zero, it takes the place of g(c). See Frangioni and Gentile, *Perspective
        cuts for a class of convex 0-1 mixed integer programs*.
        """
        if self.switches is None or own.scale != ONE or not own.argument.linear:
            return None
        if (switch := self.switches.of(own.argument)) is None:
            return None
        start, off = own.argument.constant, ONE.plus(switch, -1.0)
        if not np.isfinite(value := _value(own, start)):
            return None
        settled = self.switches.value_when_off(own.limit, switch)
        limit = own.limit.plus(off, -max(value, -inf if settled is None else settled))
        return own._replace(argument=own.argument.plus(off, -start), scale=switch, limit=limit)

    def _short(self, argument: Sum, row: int) -> Sum:
        if len(argument.linear) <= CONVEX.inline_terms:
            return argument
        if argument not in self._variables:
            number = self._variables[argument] = self._new()
            self._define(number, argument)
            link = argument.plus(variable(number), -1.0)
            self.rows.append(Inequality(link, Source(row), is_equality=True))
        return variable(self._variables[argument])

    def _define(self, number: int, value: Sum) -> None:
        self.definitions.append((number, value))
        self.box.lower[number], self.box.upper[number] = self.box.interval(value)

    def _new(self) -> int:
        self.box.lower.append(-inf)
        self.box.upper.append(inf)
        return len(self.box.lower) - 1


def _value(own: Epigraph, ratio: float) -> float:
    if ratio == 0 and own.shape in (Shape.ROOT, Shape.ENTROPY):
        return 0.0
    with np.errstate(all="ignore"):
        slope, intercept = own.shape.tangent(np.array([ratio]), np.array([own.exponent]))
        return float(slope[0] * ratio + intercept[0])


def _least(own: Epigraph) -> float:
    """Return a lower bound on the term."""
    is_positive = own.shape is Shape.POWER or own.shape.is_positive
    lowest = {Shape.POWER: 0.0, Shape.EXP: -inf, Shape.ENTROPY: 1 / e}.get(own.shape, inf)
    value = _value(own, min(max(lowest, own.ratios[0]), own.ratios[1]))
    if own.scale != ONE or not np.isfinite(value):
        return 0.0 if is_positive else -inf
    return value - 1e-12 * abs(value)
