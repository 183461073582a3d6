"""Proves expressions convex, by writing them in terms of a few known functions.

The rules are those of disciplined convex programming, with perspectives and monomials. See Grant,
Boyd and Ye, *Disciplined Convex Programming*, and Lubin, Yamangil, Bent and Vielma, *Extended
Formulations in Mixed-Integer Convex Programming*.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from projcut.core.expression import (
    ONE,
    Call,
    Node,
    Product,
    Sum,
    call,
    exponentials_in,
    factors_of,
    monomial,
    term,
    total,
    variables_in,
)
from projcut.families.convex.intervals import Box
from projcut.families.convex.quadratic import affine_factors, as_squares
from projcut.families.convex.shapes import Shape
from projcut.families.convex.simplify import simplified

Terms = list[tuple[float, Node]]


class NotConvex(Exception):
    """Carries the reason, and the variables of the terms that it is about."""


class Form(NamedTuple):
    """A convex function: an affine one, plus convex parts with positive factors."""

    affine: Sum
    parts: tuple[tuple[float, Part], ...] = ()


class Atom(NamedTuple):
    """``scale * g(sign * argument / scale)``. Where the argument has parts, g rises with it."""

    shape: Shape
    exponent: float
    argument: Form
    sign: float = 1.0
    scale: Sum = ONE


@dataclass(frozen=True, eq=False)
class Implicit:
    """``sign * value``, which is the least ``sign * m`` for which ``condition(m) <= 0``."""

    value: Sum
    sign: float
    condition: Callable[[Sum], Sum]


class Function(NamedTuple):
    """A function that no rule splits, so that it is known only by its tangents."""

    expression: Sum
    is_proven: bool


Part = Atom | Implicit | Function


def convex_form(expression: Sum, box: Box) -> Form:
    """Split an expression into convex parts. Terms that share variables and are not all proven
    convex stay together, on trust. Raise `NotConvex` where a rule shows that they are not."""
    expression, forms = simplified(expression, box), []
    for terms in _connected(expression):
        if (form := _proven_terms(terms, box)) is None:
            group = Sum(0.0, (), tuple(terms))
            if all(affine_factors(node) for _, node in terms):
                raise NotConvex("a quadratic that is not positive semidefinite", group)
            if _proven(group.times(-1.0), box) is not None:
                raise NotConvex("a concave term", group)
            form = Form(Sum(), ((1.0, Function(group, is_proven=False)),))
        forms.append(form)
    return _joined([Form(expression.affine), *forms])


def _proven(expression: Sum, box: Box) -> Form | None:
    expression = simplified(expression, box)
    forms = [_proven_terms(terms, box) for terms in _connected(expression)]
    return None if None in forms else _joined([Form(expression.affine), *filter(None, forms)])


def _proven_terms(terms: Terms, box: Box) -> Form | None:
    products, forms = [], []
    for factor, node in terms:
        if pair := affine_factors(node):
            products.append((factor, *pair))
        elif (part := _part(math.copysign(1.0, factor), node, box)) is None:
            return None
        else:
            forms.append(Form(Sum(), ((abs(factor), part),)))
    if products:
        if (found := as_squares(products)) is None:
            return None
        squares = ((c, Atom(Shape.POWER, 2.0, Form(base))) for c, base in found.squares)
        forms.append(Form(found.rest, tuple(squares)))
    return _joined(forms)


def _part(sign: float, node: Node, box: Box) -> Part | None:
    if isinstance(node, Call):
        return _of_call(sign, node, box)
    if len(node.factors) == 1:
        return _of_power(sign, *node.factors[0], box)
    if any(base.terms for base, _ in node.factors):
        return _of_perspective(sign, node, box)
    return _of_monomial(sign, node, box)


def _composed(shape: Shape, exponent: float, argument: Sum, sign: float, box: Box) -> Atom | None:
    """Return g of an argument that has to be convex if `sign` is 1, and concave if it is -1."""
    form = _proven(argument.times(sign), box)
    return None if form is None else Atom(shape, exponent, form, sign)


def _of_call(sign: float, node: Call, box: Box) -> Part | None:
    name, argument = node
    if name == "log":
        return (
            _composed(Shape.LOG, 0.0, argument, -1.0, box) if sign < 0 else _log_sum_exp(argument)
        )
    if sign > 0 and name == "exp":
        return _composed(Shape.EXP, 0.0, argument, 1.0, box)
    return Atom(Shape.POWER, 1.0, Form(argument)) if sign > 0 and not argument.terms else None


def _of_power(sign: float, base: Sum, exponent: float, box: Box) -> Part | None:
    if sign < 0:
        return _composed(Shape.ROOT, exponent, base, -1.0, box) if 0 < exponent < 1 else None
    if exponent == 0.5:
        return _norm(base)
    is_nonnegative = box.is_nonnegative(base)
    if exponent > 1 and (is_nonnegative or (exponent % 2 == 0 and not base.terms)):
        return _composed(Shape.POWER, exponent, base, 1.0, box)
    if exponent < 0 and (is_nonnegative or not exponent.is_integer()):
        return _composed(Shape.INVERSE, exponent, base, -1.0, box)
    return None


def _of_monomial(sign: float, node: Product, box: Box) -> Part | None:
    factors = sorted(node.factors, key=lambda pair: -pair[1])
    (base, exponent), degree = factors[0], sum(e for _, e in factors)
    if not all(box.is_nonnegative(other) for other, _ in factors[1:]):
        return None
    if not (box.is_nonnegative(base) or (exponent > 0 and exponent % 2 == 0)):
        return None
    is_perspective = len(factors) == 2 and math.isclose(degree, 1.0, abs_tol=1e-12)
    if sign < 0:
        if factors[-1][1] < 0 or degree > 1 + 1e-12:
            return None
        if is_perspective:
            return Atom(Shape.ROOT, exponent, Form(base), 1.0, factors[1][0])
        return _geometric_mean(node, degree)
    if exponent < 0:
        return _composed(Shape.EXP, 0.0, total((e, call("log", x)) for x, e in factors), 1.0, box)
    if factors[1][1] > 0 or degree < 1 - 1e-12:
        return None
    if is_perspective:
        return Atom(Shape.POWER, exponent, Form(base), 1.0, factors[1][0])
    return Function(term(node), is_proven=True)


def _of_perspective(sign: float, node: Product, box: Box) -> Atom | None:
    """Recognise ``s * exp(v / s)``, ``-s * log(v / s)``, ``s * log(s / v)`` and ``s * log(s)``."""
    if [exponent for _, exponent in node.factors] != [1, 1]:
        return None
    scale, other = sorted((base for base, _ in node.factors), key=lambda base: len(base.terms))
    inner = other.terms[0][1]
    if scale.terms or other != term(inner) or not isinstance(inner, Call) or inner.name == "abs":
        return None
    if not box.is_nonnegative(scale):
        return None
    name, argument = inner
    if name == "log" and sign > 0:
        if argument == scale:
            return Atom(Shape.ENTROPY, 0.0, Form(scale))
        factor, factors = factors_of(argument)
        argument = monomial(1 / factor, [(base, -exponent) for base, exponent in factors])
    if (name == "exp" and sign < 0) or (numerator := _times(argument, scale)) is None:
        return None
    return Atom(Shape.EXP if name == "exp" else Shape.LOG, 0.0, Form(numerator), 1.0, scale)


def _times(argument: Sum, scale: Sum) -> Sum | None:
    """Return the product if it is affine, as each term is a quotient by `scale`."""
    parts = [(argument.constant, scale)]
    for factor, node in argument.terms:
        if not isinstance(node, Product) or (scale, -1) not in node.factors:
            return None
        rest = list(node.factors)
        rest.remove((scale, -1))
        parts.append((1.0, monomial(factor, rest)))
    numerator = total(parts)
    return None if argument.linear or numerator.terms else numerator


def _norm(base: Sum) -> Part | None:
    """``norm(v) <= m`` holds if ``sum(v**2 / m) <= m``."""
    pairs = [(factor, affine_factors(node)) for factor, node in base.terms]
    products = [(factor, *pair) for factor, pair in pairs if pair]
    if not products or len(products) < len(pairs):
        return None
    is_plain = not base.linear and base.constant >= 0
    if (found := as_squares(products, None if is_plain else base.affine)) is None:
        return None
    rest = found.rest.plus(base.affine) if is_plain else found.rest
    if rest.linear or rest.constant < 0:
        return None

    def condition(m: Sum) -> Sum:
        squares = [*found.squares, (rest.constant, ONE)]
        return total([(-1.0, m), *((c, monomial(1.0, [(v, 2.0), (m, -1.0)])) for c, v in squares)])

    return Implicit(monomial(1.0, [(base, 0.5)]), 1.0, condition)


def _geometric_mean(node: Product, degree: float) -> Implicit:
    """``m <= prod(v**a)`` holds if ``sum(a * m * log(v / m)) >= 0``, where the a add up to 1."""
    factors = [*node.factors, *([(ONE, 1 - degree)] if degree < 1 - 1e-12 else [])]

    def condition(m: Sum) -> Sum:
        logs = [(a, call("log", monomial(1.0, [(v, 1.0), (m, -1.0)]))) for v, a in factors]
        return total((-a, monomial(1.0, [(m, 1.0), (log, 1.0)])) for a, log in logs)

    return Implicit(term(node), -1.0, condition)


def _log_sum_exp(argument: Sum) -> Implicit | None:
    """``log(sum(c * exp(v))) <= m`` holds if ``sum(c * exp(v - m)) <= 1``."""
    if not (powers := exponentials_in(argument)) or any(v.terms for _, v in powers):
        return None

    def condition(m: Sum) -> Sum:
        return total([(-1.0, ONE), *((c, call("exp", v.plus(m, -1.0))) for c, v in powers)])

    return Implicit(call("log", argument), 1.0, condition)


def _joined(forms: list[Form]) -> Form:
    parts = tuple(part for form in forms for part in form.parts)
    return Form(total((1.0, form.affine) for form in forms), parts)


def _connected(expression: Sum) -> Iterator[Terms]:
    """Yield the groups of terms that shared variables connect."""
    parents: dict[int, int] = {}

    def root(j: int) -> int:
        while (parent := parents.setdefault(j, j)) != j:
            parents[j] = j = parents[parent]
        return j

    firsts = []
    for _, node in expression.terms:
        first, *others = variables_in(term(node))
        firsts.append(first)
        for j in others:
            parents[root(j)] = root(first)
    groups: dict[int, Terms] = {}
    for first, pair in zip(firsts, expression.terms, strict=True):
        groups.setdefault(root(first), []).append(pair)
    yield from groups.values()
