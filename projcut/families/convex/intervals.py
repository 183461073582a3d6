"""Interval arithmetic on expressions, and the domains of their functions."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from math import inf

from projcut.core.expression import Call, Node, Sum, arguments_of

Interval = tuple[float, float]
_HUGE = 1e100


@dataclass
class Box:
    """Bounds on the variables, and affine expressions that are known not to be negative."""

    lower: list[float]
    upper: list[float]
    nonnegative: set[Sum] = field(default_factory=set)

    def interval(self, expression: Sum) -> Interval:
        low = high = expression.constant
        parts = [(a, (self.lower[j], self.upper[j])) for j, a in expression.linear]
        parts += [(c, self._of_node(node)) for c, node in expression.terms]
        for factor, (least, most) in parts:
            low += factor * (least if factor > 0 else most)
            high += factor * (most if factor > 0 else least)
        low, high = -inf if math.isnan(low) else low, inf if math.isnan(high) else high
        low, high = min(low, _HUGE), max(high, -_HUGE)  # an overflow must not cross the true value
        return 0.0 if low < 0 and expression in self.nonnegative else low, high

    def is_nonnegative(self, expression: Sum) -> bool:
        return self.interval(expression)[0] >= 0

    def _of_node(self, node: Node) -> Interval:
        if isinstance(node, Call):
            low, high = self.interval(node.argument)
            if node.name == "exp":
                return min(_exp(low), _HUGE), _exp(high)
            return (_log(low), _log(high)) if node.name == "log" else _sizes(low, high)
        low = high = 1.0
        for base, exponent in node.factors:
            ends = _power(*self.interval(base), exponent)
            corners = [a * b if a and b else 0.0 for a in (low, high) for b in ends]
            low, high = min(corners), max(corners)
        return low, high


def domains(expression: Sum) -> Iterator[Sum]:
    """Yield the affine arguments of logarithms and roots, which must not be negative."""
    for _, node in expression.terms:
        if isinstance(node, Call):
            limited = [node.argument] * (node.name == "log")
        else:
            limited = [base for base, exponent in node.factors if not exponent.is_integer()]
        yield from (argument for argument in limited if not argument.terms)
        for argument in arguments_of(node):
            yield from domains(argument)


def _power(low: float, high: float, exponent: float) -> Interval:
    if exponent.is_integer() and low < 0:
        if exponent % 2 == 0:
            return _power(*_sizes(low, high), exponent)
        if high > 0:
            ends = -_raised(-low, exponent), _raised(high, exponent)
            return ends if exponent > 0 else (-inf, inf)
        least, most = _power(-high, -low, exponent)
        return -most, -least
    one, other = (_raised(max(end, 0.0), exponent) for end in (low, high))
    return min(one, other), max(one, other)


def _sizes(low: float, high: float) -> Interval:
    return max(low, -high, 0.0), max(-low, high)


def _raised(size: float, exponent: float) -> float:
    try:
        return float(size**exponent)
    except (OverflowError, ZeroDivisionError):
        return inf


def _exp(number: float) -> float:
    return math.exp(number) if number < 700 else inf


def _log(number: float) -> float:
    return math.log(number) if number > 0 else -inf
