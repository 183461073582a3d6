"""Values and gradients of many expressions, in a few vectorised steps."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from projcut.core.arrays import Indices, Sparse, Vector, starts_of
from projcut.core.expression import Call, Node, Sum, exponentials_in


class _Step(NamedTuple):
    """Nodes with one operator whose arguments are all known."""

    operator: str
    nodes: Indices
    arguments: Sparse  # a row for each node, with the coefficients of a sum
    numbers: Vector  # the constants of sums, or the exponents of powers


class Tape:
    """Every node has one parent, so one backward pass gives the gradients of all expressions.

    Attributes
    ----------
    pattern
        A row for each expression, with its variables. A point is given by a value for each entry,
        so that each expression can be evaluated somewhere else.
    """

    def __init__(self, expressions: Sequence[Sum]) -> None:
        self._heights: list[int] = []
        self._groups = defaultdict[
            tuple[int, str], list[tuple[int, list[int], list[float], float]]
        ](list)
        self._leaves: list[tuple[int, int]] = []  # node, and entry of the pattern
        roots, variables, self._first = [], list[list[int]](), 0
        for expression in expressions:
            self._places: dict[int, int] = {}
            roots.append(self._sum(expression))
            variables.append(list(self._places))
            self._first += len(self._places)
        index = np.array([j for row in variables for j in row], dtype=np.int64)
        self.pattern = Sparse(
            starts_of([len(row) for row in variables]), index, np.ones(len(index))
        )
        self._roots = np.array(roots, dtype=np.int64)
        self._leaf_nodes, self._entries = np.array(self._leaves, dtype=np.int64).reshape(-1, 2).T
        self._steps = [_packed(key[1], self._groups[key]) for key in sorted(self._groups)]
        del self._groups, self._leaves

    def values(self, point: Vector) -> Vector:
        """Return the values at a point. The root of a negative number counts as zero."""
        return self._forward(point[self.pattern.index], is_lenient=True)[0][self._roots]

    def evaluate(self, entries: Vector, *, is_lenient: bool = False) -> tuple[Vector, Vector]:
        """Return the values, and the derivative for each entry. Either may be NaN or infinite."""
        values, partials = self._forward(entries, is_lenient)
        adjoints = np.ones(len(values))
        with np.errstate(all="ignore"):
            for step, partial in zip(reversed(self._steps), reversed(partials), strict=True):
                adjoints[step.arguments.index] = adjoints[step.nodes][step.arguments.row] * partial
        slopes = np.bincount(self._entries, adjoints[self._leaf_nodes], len(entries))
        return values[self._roots], slopes.astype(np.float64)

    def _forward(self, entries: Vector, is_lenient: bool) -> tuple[Vector, list[Vector]]:
        values, partials = np.empty(len(self._heights)), []
        values[self._leaf_nodes] = entries[self._entries]
        with np.errstate(all="ignore"):
            for step in self._steps:
                values[step.nodes], partial = _applied(
                    step, values[step.arguments.index], is_lenient
                )
                partials.append(partial)
        return values, partials

    def _sum(self, expression: Sum) -> int:
        arguments = [self._leaf(j) for j, _ in expression.linear]
        arguments += [self._node(node) for _, node in expression.terms]
        factors = [a for _, a in expression.linear] + [c for c, _ in expression.terms]
        if factors == [1.0] and not expression.constant:
            return arguments[0]
        return self._add("sum", arguments, expression.constant, factors)

    def _node(self, node: Node) -> int:
        if (
            isinstance(node, Call)
            and node.name == "log"
            and (powers := exponentials_in(node.argument))
        ):
            weights, exponents = zip(*powers, strict=True)
            return self._add("log_sum_exp", list(map(self._sum, exponents)), 0.0, weights)
        if isinstance(node, Call):
            return self._add(node.name, [self._sum(node.argument)])
        factors = [
            self._sum(base) if exponent == 1 else self._add("power", [self._sum(base)], exponent)
            for base, exponent in node.factors
        ]
        while len(factors) > 1:
            factors = [*factors[2:], self._add("product", factors[:2])]
        return factors[0]

    def _leaf(self, variable: int) -> int:
        place = self._places.setdefault(variable, len(self._places))
        self._leaves.append((len(self._heights), self._first + place))
        self._heights.append(0)
        return len(self._heights) - 1

    def _add(
        self,
        operator: str,
        arguments: list[int],
        number: float = 0.0,
        factors: Sequence[float] = (),
    ) -> int:
        height = 1 + max(map(self._heights.__getitem__, arguments), default=0)
        record = len(self._heights), arguments, list(factors) or [1.0] * len(arguments), number
        self._groups[height, operator].append(record)
        self._heights.append(height)
        return record[0]


def _packed(operator: str, records: list[tuple[int, list[int], list[float], float]]) -> _Step:
    nodes, arguments, factors, numbers = zip(*records, strict=True)
    index = np.array([k for row in arguments for k in row], dtype=np.int64)
    value = np.array([c for row in factors for c in row], dtype=np.float64)
    rows = Sparse(starts_of([len(row) for row in arguments]), index, value)
    return _Step(operator, np.array(nodes), rows, np.array(numbers, dtype=np.float64))


def _applied(step: _Step, x: Vector, is_lenient: bool) -> tuple[Vector, Vector]:
    """Return the nodes' values, and their derivatives by each argument."""
    operator, rows, numbers = step.operator, step.arguments, step.numbers
    if operator == "sum":
        return numbers + rows.reduce(np.add, rows.value * x), rows.value
    if operator == "product":
        left, right = x[::2], x[1::2]
        is_zero = ((left == 0) & np.isinf(right)) | ((right == 0) & np.isinf(left))  # as 0 log 0
        return np.where(is_zero, 0.0, left * right), np.column_stack([right, left]).ravel()
    if operator == "power":
        x = np.where(numbers % 1 != 0, np.maximum(x, 0.0), x) if is_lenient else x
        return x**numbers, numbers * x ** (numbers - 1)
    if operator == "log_sum_exp":  # as one step, it cannot overflow
        largest = rows.reduce(np.maximum, x)
        terms = rows.value * np.exp(x - largest[rows.row])
        sums = rows.reduce(np.add, terms)
        return largest + np.log(sums), terms / sums[rows.row]
    if operator == "exp":
        return (value := np.exp(x)), value
    return (np.log(x), 1 / x) if operator == "log" else (np.abs(x), np.sign(x))
