"""Nonlinear expressions, as a front end hands them over: immutable trees over variable numbers."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple


class Sum(NamedTuple):
    """``constant + sum(a * x[j] for j, a in linear) + sum(c * node for c, node in terms)``."""

    constant: float = 0.0
    linear: tuple[tuple[int, float], ...] = ()
    terms: tuple[tuple[float, Product | Call], ...] = ()

    @property
    def is_constant(self) -> bool:
        return not (self.linear or self.terms)

    @property
    def affine(self) -> Sum:
        return Sum(self.constant, self.linear)

    def times(self, factor: float) -> Sum:
        return self if factor == 1 else total([(factor, self)])

    def plus(self, other: Sum, factor: float = 1.0) -> Sum:
        return total([(1.0, self), (factor, other)])


class Product(NamedTuple):
    """A product of bases, each to a constant power."""

    factors: tuple[tuple[Sum, float], ...]


class Call(NamedTuple):
    name: str  # exp, log or abs
    argument: Sum


Node = Product | Call
ONE = Sum(1.0)
_FUNCTIONS = {"exp": math.exp, "log": math.log, "abs": abs}


class NonlinearRow(NamedTuple):
    """The terms that the matrix lacks, and the row's bounds. In the program that row is free."""

    terms: Sum
    lower: float = -math.inf
    upper: float = math.inf


def variable(number: int) -> Sum:
    return Sum(0.0, ((number, 1.0),))


def term(node: Node, factor: float = 1.0) -> Sum:
    return Sum(0.0, (), ((factor, node),))


def total(parts: Iterable[tuple[float, Sum]]) -> Sum:
    """Return a weighted sum, with like terms gathered."""
    constant, linear, terms = 0.0, dict[int, float](), dict[Node, float]()
    for weight, part in parts:
        constant += weight * part.constant
        for j, a in part.linear:
            linear[j] = linear.get(j, 0.0) + weight * a
        for c, node in part.terms:
            terms[node] = terms.get(node, 0.0) + weight * c
    return Sum(
        constant,
        tuple(sorted(pair for pair in linear.items() if pair[1])),
        tuple((c, node) for node, c in terms.items() if c),
    )


def product(left: Sum, right: Sum) -> Sum:
    """Only positive integer powers of one base are gathered, as others could widen the domain."""
    if left.is_constant or right.is_constant:
        return right.times(left.constant) if left.is_constant else left.times(right.constant)
    (one, factors), (other, more) = factors_of(left), factors_of(right)
    gathered = list(factors)
    for base, exponent in more:
        for k, (known, earlier) in enumerate(gathered):
            if _is_natural(exponent) and _is_natural(earlier) and known == base:
                gathered[k] = base, earlier + exponent
                break
        else:
            gathered.append((base, exponent))
    return monomial(one * other, gathered)


def power(base: Sum, exponent: float) -> Sum:
    if base.is_constant or exponent == 0:
        return Sum(math.pow(base.constant, exponent))
    factor, factors = factors_of(base)
    if exponent.is_integer():
        can_spread = all(e.is_integer() or not (e * exponent).is_integer() for _, e in factors)
    else:
        can_spread = factor > 0 and len(factors) == 1 and factors[0][1] == 1
    if not can_spread:
        return monomial(1.0, [(base, exponent)])
    return monomial(factor**exponent, [(inner, e * exponent) for inner, e in factors])


def call(name: str, argument: Sum) -> Sum:
    if argument.is_constant:
        return Sum(float(_FUNCTIONS[name](argument.constant)))  # type: ignore[operator]
    return term(Call(name, argument))


def monomial(factor: float, factors: Iterable[tuple[Sum, float]]) -> Sum:
    kept = tuple(pair for pair in factors if pair[1])
    if len(kept) == 1 and kept[0][1] == 1:
        return kept[0][0].times(factor)
    return term(Product(kept), factor) if kept else Sum(factor)


def factors_of(expression: Sum) -> tuple[float, tuple[tuple[Sum, float], ...]]:
    """Return a number and the powers whose product the expression is."""
    constant, linear, terms = expression
    if constant or len(linear) + len(terms) != 1:
        return 1.0, ((expression, 1.0),)
    if linear:
        return linear[0][1], ((variable(linear[0][0]), 1.0),)
    factor, node = terms[0]
    return factor, node.factors if isinstance(node, Product) else ((term(node), 1.0),)


def exponentials_in(expression: Sum) -> list[tuple[float, Sum]]:
    """Return the pairs (c, v) of a sum of ``c * exp(v)`` with positive c, and else none."""
    powers = [(expression.constant, Sum())] if expression.constant else []
    for factor, node in expression.terms:
        if not isinstance(node, Call) or node.name != "exp":
            return []
        powers.append((factor, node.argument))
    return [] if expression.linear or any(factor < 0 for factor, _ in powers) else powers


def arguments_of(node: Node) -> Iterator[Sum]:
    yield from (base for base, _ in node.factors) if isinstance(node, Product) else [node.argument]


def variables_in(expression: Sum) -> Iterator[int]:
    """Yield the variables, each as often as it appears."""
    yield from (j for j, _ in expression.linear)
    for _, node in expression.terms:
        for argument in arguments_of(node):
            yield from variables_in(argument)


def numbers_in(expression: Sum) -> Iterator[float]:
    """Yield the constants and coefficients."""
    yield expression.constant
    yield from (a for _, a in expression.linear)
    for factor, node in expression.terms:
        yield factor
        for argument in arguments_of(node):
            yield from numbers_in(argument)


def _is_natural(exponent: float) -> bool:
    return exponent > 0 and exponent.is_integer()
