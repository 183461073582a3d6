"""Reads the keys of scenarios, or of a stage's outcomes, with their probabilities."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any

from projcut.core.errors import FamilyError
from projcut.core.symbols import describe, number_in

Weighted = list[tuple[Any, float]]
_ROUNDED = 1e-6  # by which probabilities may miss a sum of 1


def weighted(scenarios: Any, owner: str = "Scenarios", member: str = "Scenario") -> Weighted:
    """`owner` and `member` are what an error calls the collection's owner, and one of its keys."""
    # A Pyomo set lists keys, although it has `items` like every component.
    if hasattr(scenarios, "items") and getattr(scenarios, "is_indexed", lambda: True)():
        pairs = [(key, number_in(weight)) for key, weight in scenarios.items()]
    else:
        is_listed = isinstance(scenarios, Iterable) and not isinstance(scenarios, str)
        keys = list(scenarios) if is_listed else []
        pairs = [(key, 1 / len(keys)) for key in keys]
    if not pairs:
        raise FamilyError(
            f"{owner} got {describe(scenarios)} as its scenarios. Give a list of keys, such as "
            "range(100), or a dict from keys to probabilities."
        )
    for key, weight in pairs:
        if not isinstance(weight, Real) or not 0 <= float(weight) < math.inf:
            raise FamilyError(
                f"{member} {describe(key)} has the probability {weight!r}. "
                "Give a number that is not negative."
            )
    return [(key, float(weight)) for key, weight in pairs]


def adding_to_one(pairs: Sequence[tuple[Any, float]], owner: str) -> Weighted:
    total = math.fsum(weight for _, weight in pairs)
    if abs(total - 1) > _ROUNDED:
        raise FamilyError(
            f"{owner} has probabilities that add up to {total:.9g}. Make them add up to 1, for "
            "instance by dividing each by that sum."
        )
    return [(key, weight / total) for key, weight in pairs]
