"""Checks lengths, stock and limits, and states the lengths as exact integers."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from numbers import Rational, Real
from typing import Any

import numpy as np

from projcut.core.arrays import Indices, Objects, Vector, objects
from projcut.core.errors import FamilyError
from projcut.core.symbols import aligned, number_in
from projcut.families.sizes import PATTERN_CELLS, require_at_most


@dataclass(frozen=True)
class Order:
    """Lengths are in the largest unit that divides all items."""

    lengths: Indices
    copies: Indices  # the most that a pattern can hold
    limits: Indices  # the user's own limits, or else `copies`
    stock: Indices
    costs: Vector
    labels: Objects  # the stock lengths as the user wrote them


def read_order(name: str, variables: Any, lengths: Any, stock: Any, max_copies: Any) -> Order:
    items = aligned(variables, lengths, name, "lengths")
    sizes = [_length(name, f"Item {key!r}", length) for key, length in items]
    offers = _offers(name, stock)
    rolls = [_length(name, "A stock", length) for length, _ in offers]
    longest = max(rolls)
    for (key, length), size in zip(items, sizes, strict=True):
        if size > longest:
            raise FamilyError(
                f"Item {key!r} of {name!r} has the length {number_in(length)}, which is longer "
                f"than every stock length (at most {float(longest):g}). "
                "Remove it, or add longer stock."
            )
    denominator = math.lcm(*(size.denominator for size in sizes))
    scaled = [size.numerator * (denominator // size.denominator) for size in sizes]
    divisor = math.gcd(*scaled) or 1
    unit = Fraction(divisor, denominator)
    if longest / unit >= 2**62:
        raise FamilyError(
            f"The lengths of {name!r} have too many digits to add up exactly. Round them."
        )
    integers = np.array([size // divisor for size in scaled], dtype=np.int64)
    capacities = np.array([math.floor(roll / unit) for roll in rolls], dtype=np.int64)
    limits = fitting = capacities.max() // integers
    if max_copies is not None:
        given = np.broadcast_to(_limits(name, variables, max_copies), integers.shape)
        limits = np.where(given < 2**40, given, fitting).astype(np.int64)
    copies = np.minimum(fitting, limits)
    cells = len(rolls) * len(integers) * int(np.ceil(np.log2(copies + 1.0)).sum())
    what, advice = "stock lengths x items x bundles", "Merge equal items, or split the order."
    require_at_most(name, cells, PATTERN_CELLS, what, advice)
    costs = np.array([cost for _, cost in offers], dtype=np.float64)
    labels = objects([number_in(length) for length, _ in offers])
    return Order(integers, copies, limits, capacities, costs, labels)


def _length(name: str, what: str, given: Any) -> Fraction | int:
    if isinstance(given, int | np.integer) and given > 0:
        return int(given)
    length = number_in(given)
    if not isinstance(length, Real | Decimal) or not 0 < float(length) < np.inf:
        raise FamilyError(f"{what} of {name!r} has the length {length!r}. Give a positive number.")
    if isinstance(length, Rational | Decimal):
        return Fraction(str(length))
    # A float stands for the simple fraction or the short decimal that it was rounded from.
    simple = Fraction(float(length)).limit_denominator(1000)
    if math.isclose(simple, length, rel_tol=1e-14):
        return simple
    return Fraction(f"{float(str(length)):.13g}")


def _offers(name: str, stock: Any) -> list[tuple[Any, float]]:
    if isinstance(number_in(stock), Real | Decimal):
        return [(stock, 1.0)]
    try:
        pairs = stock.items() if isinstance(stock, Mapping) else stock
        offers = [(length, float(number_in(cost))) for length, cost in pairs]
    except (TypeError, ValueError):
        offers = []
    if not offers:
        raise FamilyError(
            f"{name!r} has the stock {stock!r}. Give one length, or a list of (length, cost)."
        )
    for length, cost in offers:
        if not 0 <= cost < np.inf:
            raise FamilyError(
                f"The stock of length {length} in {name!r} costs {cost}. "
                "Give a cost that is not negative."
            )
    return offers


def _limits(name: str, variables: Any, max_copies: Any) -> Vector:
    single = isinstance(number_in(max_copies), Real)
    given = [("all", max_copies)] if single else aligned(variables, max_copies, name, "max_copies")
    limits = []
    for key, entry in given:
        limit = np.inf if entry is None else number_in(entry)
        if not isinstance(limit, Real) or not float(limit) >= 0:
            raise FamilyError(
                f"{name!r} has max_copies {limit!r} for {key!r}. Give a number of 0 or more."
            )
        limits.append(float(limit))
    return np.floor(limits)
