"""Reads linear Pyomo expressions.

Pyomo's own readers fold a fixed variable into the constant. Here it stays a term, because its
coefficient may be uncertain, unless it multiplies another variable.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from pyomo.common.numeric_types import native_numeric_types, value
from pyomo.core.base.var import ScalarVar, VarData
from pyomo.core.expr import numeric_expr as nodes
from pyomo.core.expr.numvalue import is_constant

from pyomo_projcut.internals import evaluate

_SUMS = (nodes.LinearExpression, nodes.SumExpression)
_ADDITIVE = (nodes.SumExpression, nodes.NegationExpression)
_VARIABLES = (VarData, ScalarVar)


class NotLinear(Exception):
    """Carries the offending term."""


class Terms(NamedTuple):
    expression: Any  # is held, so that its id stays its own
    constant: float
    variables: list[int]
    coefficients: list[float]


class Reader:
    """Appends an expression's terms to lists. Unknown variables go to `number_of`."""

    def __init__(self, numbers: dict[int, int], number_of: Callable[[Any], int]) -> None:
        self._numbers = numbers
        self._number_of = number_of
        self.has_data = False  # is set on meeting what can change: a parameter, or a fixed factor

    def read(
        self,
        expression: Any,
        index: list[int],
        values: list[float],
        nonlinear: list[tuple[Any, float]] | None = None,
    ) -> float:
        """Append the terms of `expression`, and return its constant. Any other terms go to
        `nonlinear` with their factors, or else raise `NotLinear`."""
        numbers, monomial = self._numbers, nodes.MonomialTermExpression
        constant = 0.0
        pending: list[tuple[Any, float]] = [(expression, 1.0)]
        while pending:
            node, factor = pending.pop()
            for term in node.args if node.__class__ in _SUMS else (node,):
                kind = term.__class__
                if kind is monomial:
                    coefficient, term = term.args
                    if coefficient.__class__ not in native_numeric_types:
                        coefficient, self.has_data = value(coefficient), True
                elif kind in _VARIABLES:
                    coefficient = 1.0
                elif kind in native_numeric_types:
                    constant += factor * term
                    continue
                elif getattr(term, "is_variable_type", bool)():
                    coefficient = 1.0
                else:
                    self.has_data |= not _is_plain(term)
                    if (part := _expand(term, factor, pending)) is not None:
                        constant += part
                    elif nonlinear is None:
                        raise NotLinear(str(term))
                    else:
                        nonlinear.append((term, factor))
                    continue
                number = numbers.get(id(term))
                index.append(self._number_of(term) if number is None else number)
                values.append(factor * coefficient)
        return constant


class RememberingReader(Reader):
    """For a model that is read again and again. Pyomo never changes an expression in place, so one
    without parameters is read only once."""

    def __init__(self, numbers: dict[int, int], number_of: Callable[[Any], int]) -> None:
        super().__init__(numbers, number_of)
        self.earlier: dict[int, Terms] = {}  # by the id of their expression
        self.known: dict[int, Terms] = {}

    def read_once(self, whole: Any, part: Any, index: list[int], values: list[float]) -> float:
        """As `read`, for the part of a constraint or objective that has its variables."""
        if (terms := self.earlier.get(id(whole))) is None:
            own: tuple[list[int], list[float]] = [], []
            self.has_data = False
            terms = Terms(whole, self.read(part, *own), *own)
        if id(whole) in self.earlier or not self.has_data:
            self.known[id(whole)] = terms
        index += terms.variables
        values += terms.coefficients
        return terms.constant


def _is_plain(node: Any) -> bool:
    """Return whether a compound node only adds its arguments, or scales one by a number."""
    if not _has_variables(node):
        return False
    if isinstance(node, nodes.ProductExpression):
        return any(factor.__class__ in native_numeric_types for factor in node.args)
    if isinstance(node, nodes.DivisionExpression):
        return node.args[1].__class__ in native_numeric_types
    return isinstance(node, _ADDITIVE)


def _expand(node: Any, factor: float, pending: list[tuple[Any, float]]) -> float | None:
    """Queue the linear parts of a compound node. Return its value if it has none, and None if it
    is not linear."""
    if not _has_variables(node):
        return factor * float(value(node))
    if node.is_named_expression_type():
        pending.append((node.expr, factor))
    elif isinstance(node, nodes.SumExpression):
        pending.extend((term, factor) for term in node.args)
    elif isinstance(node, nodes.NegationExpression):
        pending.append((node.args[0], -factor))
    elif isinstance(node, nodes.ProductExpression):
        left, right = _factor_first(node)
        if not _is_fixed(left):
            return None
        if scale := factor * _value(left):  # a product with zero is linear, whatever the rest
            pending.append((right, scale))
    elif isinstance(node, nodes.DivisionExpression) and _is_fixed(node.args[1]):
        pending.append((node.args[0], factor / _value(node.args[1])))
    elif isinstance(node, nodes.DivisionExpression) and _equals(node.args[0], 0):
        pass
    elif isinstance(node, nodes.PowExpression) and _equals(node.args[1], 1):
        pending.append((node.args[0], factor))
    elif isinstance(node, nodes.Expr_ifExpression) and _is_fixed(node.args[0]):
        pending.append((node.args[1 if _value(node.args[0]) else 2], factor))
    elif node.is_fixed():
        return factor * float(_value(node))
    else:
        return None
    return 0.0


def terms_of(expression: Any) -> Iterator[Any]:
    """Yield the variables that have a coefficient, unless that is the literal number 0."""
    pending = [expression]
    while pending:
        if not _has_variables(node := pending.pop()):
            continue
        if node.is_variable_type():
            yield node
        elif isinstance(node, nodes.ProductExpression):
            factor, rest = _factor_first(node)
            if _is_fixed(factor) and not (is_constant(factor) and value(factor) == 0):
                pending.append(rest)
        elif node.is_named_expression_type() or isinstance(node, _ADDITIVE):
            pending.extend(node.args)
        elif isinstance(node, nodes.DivisionExpression) or (
            isinstance(node, nodes.PowExpression) and _equals(node.args[1], 1)
        ):
            pending.append(node.args[0])
        elif isinstance(node, nodes.Expr_ifExpression) and _is_fixed(node.args[0]):
            pending.append(node.args[1 if _value(node.args[0]) else 2])


def _factor_first(product: Any) -> tuple[Any, Any]:
    left, right = product.args
    return (right, left) if not _has_variables(right) or not _is_fixed(left) else (left, right)


def _value(node: Any) -> Any:
    """Evaluate a fixed node. Pyomo's `value` needs that of y even in ``0 * y`` and ``y**0``."""
    if not _has_variables(node) or not node.is_expression_type():
        return value(node)
    if node.is_named_expression_type():
        return _value(node.expr)
    if isinstance(node, nodes.Expr_ifExpression):
        return _value(node.args[1 if _value(node.args[0]) else 2])
    if not all(map(_is_fixed, node.args)):  # then a zero makes the other argument irrelevant
        return 1.0 if isinstance(node, nodes.PowExpression) else 0.0
    return evaluate(node, [_value(argument) for argument in node.args])


def _has_variables(node: Any) -> bool:
    return bool(getattr(node, "is_potentially_variable", bool)())


def _is_fixed(node: Any) -> bool:
    return not _has_variables(node) or bool(node.is_fixed())


def _equals(node: Any, number: int) -> bool:
    return _is_fixed(node) and bool(_value(node) == number)
