"""Translates nonlinear Pyomo expressions. Parameters and fixed variables become numbers."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from pyomo.common.numeric_types import native_numeric_types, value
from pyomo.core.expr import numeric_expr as nodes

from projcut.core.expression import Sum, call, power, product, total, variable


class UnknownOperator(Exception):
    """Carries its name."""


def translated(node: Any, number_of: Callable[[Any], int]) -> Sum:
    if node.__class__ in native_numeric_types or not node.is_potentially_variable():
        return _number(node)
    if node.is_variable_type():
        return _number(node) if node.fixed else variable(number_of(node))
    if node.is_named_expression_type():
        return translated(node.expr, number_of)
    if isinstance(node, nodes.Expr_ifExpression) and _is_fixed(node.args[0]):
        return translated(node.args[1 if value(node.args[0]) else 2], number_of)
    if not isinstance(node, _OPERATORS) and not _is_function(node):
        if node.is_fixed():
            return _number(node)
        raise UnknownOperator(node.getname())
    return _applied(node, [translated(argument, number_of) for argument in node.args])


_OPERATORS = (
    *(nodes.SumExpression, nodes.NegationExpression, nodes.ProductExpression),
    *(nodes.DivisionExpression, nodes.PowExpression),
)
_FUNCTIONS: dict[str, Callable[[Sum], Sum]] = {
    "exp": lambda x: call("exp", x),
    "log": lambda x: call("log", x),
    "log10": lambda x: call("log", x).times(1 / math.log(10)),
    "sqrt": lambda x: power(x, 0.5),
    "abs": lambda x: call("abs", x),
}


def _applied(node: Any, arguments: list[Sum]) -> Sum:
    first, last = arguments[0], arguments[-1]
    if isinstance(node, nodes.SumExpression):
        return total((1.0, argument) for argument in arguments)
    if isinstance(node, nodes.NegationExpression):
        return first.times(-1.0)
    if isinstance(node, nodes.ProductExpression):
        return product(first, last)
    if isinstance(node, nodes.DivisionExpression):
        return product(first, power(last, -1.0))
    if not isinstance(node, nodes.PowExpression):
        return _FUNCTIONS[node.getname()](first)
    if last.is_constant:
        return power(first, last.constant)
    return call("exp", product(last, call("log", first)))


def _is_function(node: Any) -> bool:
    return isinstance(node, nodes.UnaryFunctionExpression) and node.getname() in _FUNCTIONS


def _is_fixed(node: Any) -> bool:
    return not hasattr(node, "is_fixed") or bool(node.is_fixed())


def _number(node: Any) -> Sum:
    if not math.isfinite(number := float(value(node))):
        raise ValueError(f"it has the number {number} in a nonlinear term.")
    return Sum(number)
