"""Lets the front ends read their models for `check_family`, which cannot import them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:  # importing a plugin must not load SciPy
    from projcut.contracts.reduction import Family
    from projcut.core.problem import Problem
    from projcut.core.symbols import Symbols

    # Reads a model together with some further families, which come first in the result.
    Reading = Callable[[Sequence[Family]], tuple[Problem, Sequence[Family], Symbols]]

# Each takes a family's key and the model or None, and gives None unless they are its own.
READERS: list[Callable[[Any, Any], Reading | None]] = []


def read_for_check(key: Any, model: Any) -> Reading | None:
    return next(filter(None, (reader(key, model) for reader in READERS)), None)
