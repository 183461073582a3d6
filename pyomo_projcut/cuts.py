"""Takes apart what a rule yields."""

from __future__ import annotations

from collections.abc import Iterator
from math import inf
from typing import Any

from pyomo.core import Constraint, value
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.expr import relational_expr as relations
from pyomo.core.expr.relational_expr import RelationalExpression

from projcut.core.errors import FamilyError
from projcut.core.symbols import describe
from projcut.modelling.host import RowList, is_truth
from pyomo_projcut.linear import Reader


def read_cut(cut: Any, family: str, tag: Any, into: RowList, reader: Reader) -> None:
    if cut is None or cut is Constraint.Skip or cut is Constraint.Feasible:
        return
    if cut is Constraint.Infeasible:
        into.end_row(-inf, -1.0, tag)
        return
    if is_truth(cut):
        if not cut:
            raise numbers_compared(family, cut)
        return
    declared = isinstance(cut, ConstraintData)
    lower, body, upper = sides(cut.expr if declared else cut, family)
    first = len(into.index)
    constant = reader.read(body, into.index, into.value)
    lower, upper = bound(lower, -inf) - constant, bound(upper, inf) - constant
    cannot_hold = len(into.index) == first and (lower > 0 or upper < 0)
    if cannot_hold and not declared and is_of_values(cut):
        raise numbers_compared(family, cut)
    into.end_row(lower, upper, tag)


def is_range(cut: Any) -> bool:
    """Return whether this is Pyomo's (lower, body, upper), and not a tuple of cuts."""
    if not isinstance(cut, tuple) or len(cut) not in (2, 3):
        return False
    return not any(isinstance(x, RelationalExpression | tuple) or is_truth(x) for x in cut)


def sides(cut: Any, family: str) -> tuple[Any, Any, Any]:
    if is_range(cut):
        cut = relations.tuple_to_relational_expr(cut)
    if is_truth(cut):  # a range around a number
        return (None if cut else 1), 0, None
    strict = getattr(cut, "strict", False)
    if strict is True or (isinstance(strict, tuple) and any(strict)):
        raise FamilyError(f"{family!r} returned the strict inequality {cut}. Use <= or >=.")
    if isinstance(cut, relations.RangedExpression):
        lower, body, upper = cut.args
        if all(getattr(side, "is_fixed", lambda: True)() for side in (lower, upper)):
            return lower, body, upper
    elif isinstance(cut, relations.InequalityExpression | relations.EqualityExpression):
        left, right = cut.args
        equal = isinstance(cut, relations.EqualityExpression)
        if not getattr(right, "is_potentially_variable", bool)():
            return right if equal else None, left, right
        if not getattr(left, "is_potentially_variable", bool)():
            return left, right, left if equal else None
        return 0 if equal else None, left - right, 0
    raise FamilyError(
        f"{family!r} returned {describe(cut)}, which is not a linear constraint. "
        "Yield inequalities such as m.x + m.y <= 4, or nothing."
    )


def bound(side: Any, missing: float) -> float:
    return missing if side is None else float(value(side))


def is_of_values(cut: Any) -> bool:
    """Return whether a comparison was written with the point's values in place of variables.

    Those are floats, whereas an empty sum is the integer 0.
    """
    leaves = list(_leaves(cut))
    if any(getattr(leaf, "is_variable_type", bool)() for leaf in leaves):
        return False
    if isinstance(cut, tuple) and len(cut) == 3:
        return type(cut[1]) is not int or cut[1] != 0
    has_empty_sum = any(type(side) is int and side == 0 for side in getattr(cut, "args", cut))
    return not has_empty_sum or any(isinstance(leaf, float) for leaf in leaves)


def numbers_compared(family: str, cut: Any) -> FamilyError:
    return FamilyError(
        f"{family!r} returned {cut}, which is a comparison of numbers and not a constraint. "
        "Write m.x + m.y <= 4 with the variables themselves, not their values, and return nothing "
        "if no constraint is violated. If a sum is empty and so no point is feasible, yield "
        "Constraint.Infeasible."
    )


def _leaves(node: Any) -> Iterator[Any]:
    if isinstance(node, tuple) or getattr(node, "is_expression_type", bool)():
        for argument in getattr(node, "args", node):
            yield from _leaves(argument)
    else:
        yield node
