"""Rewrites products so that the rules of convexity see their parts."""

from __future__ import annotations

import math

from projcut.core.expression import (
    ONE,
    Call,
    Node,
    Sum,
    call,
    exponentials_in,
    factors_of,
    monomial,
    power,
    product,
    term,
    total,
)
from projcut.families.convex.intervals import Box
from projcut.families.convex.quadratic import affine_factors

Factors = list[tuple[Sum, float]]


def simplified(expression: Sum, box: Box) -> Sum:
    """Return an expression that is equal within the box."""
    rewritten = [(c, _rewritten(node, box)) for c, node in expression.terms]
    if all(new is None for _, new in rewritten):
        return expression
    pairs = zip(rewritten, expression.terms, strict=True)
    parts = [(c, term(node) if new is None else new) for (c, new), (_, node) in pairs]
    return total([(1.0, expression.affine), *parts])


def quotient(numerator: Sum, denominator: Sum) -> tuple[float, Sum]:
    """Return k and the rest of ``numerator - k * denominator``, which lacks its first variable."""
    j, a = denominator.linear[0]
    ratio = dict(numerator.linear).get(j, 0.0) / a
    given, rest = dict(numerator.linear), numerator.plus(denominator, -ratio)
    linear = [(k, b) for k, b in rest.linear if abs(b) > 1e-14 * abs(given.get(k, 0.0))]
    return ratio, rest._replace(linear=tuple(linear))


def _logarithm(argument: Sum, box: Box) -> Sum | None:
    """Return the logarithm of a product of positive powers as a sum."""
    if not argument.terms:
        return None
    factor, factors = factors_of(argument)
    if factor < 0 or not all(box.is_nonnegative(base) for base, _ in factors):
        return None
    parts = [(math.log(factor), ONE)]
    for base, exponent in factors:
        is_exp = len(powers := exponentials_in(base)) == 1 and powers[0][0] == 1
        parts.append((exponent, powers[0][1] if is_exp else call("log", base)))
    new = total(parts)
    return None if new == call("log", argument) else simplified(new, box)


def _rewritten(node: Node, box: Box) -> Sum | None:
    if isinstance(node, Call) and node.name == "log":
        return _logarithm(node.argument, box)
    if isinstance(node, Call):
        low, high = box.interval(node.argument)
        if node.name != "abs" or low < 0 < high:
            return None
        return simplified(node.argument.times(1.0 if low >= 0 else -1.0), box)
    if affine_factors(node):
        return None
    factor, factors = _gathered(list(node.factors), box)
    for k, (base, exponent) in enumerate(factors):
        others = monomial(factor, factors[:k] + factors[k + 1 :])
        if (
            exponent == 1
            and base.terms
            and len(base.linear) + len(base.terms) + bool(base.constant) > 1
        ):
            parts = [(c, product(term(inner), others)) for c, inner in base.terms]
            return simplified(total([(1.0, product(base.affine, others)), *parts]), box)
    if sorted(e for _, e in factors) == [-1, 1] and not any(base.terms for base, _ in factors):
        (below, _), (above, _) = sorted(factors, key=lambda pair: pair[1])
        ratio, rest = quotient(above, below)
        if rest.is_constant:
            return total([(factor * ratio, ONE), (factor * rest.constant, power(below, -1.0))])
    new = monomial(factor, factors)
    return None if new == term(node) else simplified(new, box)


def _gathered(factors: Factors, box: Box) -> tuple[float, Factors]:
    """Spread powers over nonnegative factors, turn negative bases round, and gather like ones."""
    number, gathered = 1.0, list[tuple[Sum, float]]()
    while factors:
        base, exponent = factors.pop(0)
        inner, parts = factors_of(base)
        is_nested = parts != ((base, 1.0),) and inner > 0
        if is_nested and all(box.is_nonnegative(part) for part, _ in parts):
            number *= math.pow(inner, exponent)
            factors += [(part, e * exponent) for part, e in parts]
            continue
        low, high = box.interval(base)
        if exponent.is_integer() and low < 0 and high <= 0 and not base.terms:
            number, base, low = number * (-1) ** int(exponent), base.times(-1.0), -high
        for k, (known, earlier) in enumerate(gathered):
            if known == base and (low > 0 or (low == 0 and earlier * exponent > 0)):
                gathered[k] = base, earlier + exponent
                break
        else:
            gathered.append((base, exponent))
    return number, [pair for pair in gathered if pair[1]]
