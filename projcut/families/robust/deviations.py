"""Reads deviations that are given as a mapping."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from projcut.core.errors import FamilyError
from projcut.core.symbols import Symbols, aligned, describe, members


def is_table(deviation: Any) -> bool:
    if hasattr(deviation, "is_indexed"):  # a scalar Pyomo parameter has items too
        return bool(deviation.is_indexed())
    return hasattr(deviation, "items")


class Table:
    """Sizes by variable, or by constraint and variable. A coefficient with neither is certain."""

    def __init__(self, deviation: Any, symbols: Symbols, family: str) -> None:
        self._symbols, self._family = symbols, family
        self._sizes: dict[tuple[int | None, int], Any] = {}
        for key, sizes in deviation.items():
            is_pair = isinstance(key, tuple) and len(key) == 2
            entries = list(self._entries(key[1] if is_pair else key, sizes))
            rows = symbols.constraint_numbers(key[0], family).tolist() if is_pair else [None]
            self._sizes.update(((i, j), size) for i in rows for j, size in entries)

    def size(self, row: int, variable: int) -> Any:
        return self._sizes.get((row, variable), self._sizes.get((None, variable), 0.0))

    def _entries(self, key: Any, sizes: Any) -> Iterator[tuple[int, Any]]:
        variables = members(key)
        if is_table(sizes) or isinstance(sizes, list | tuple | np.ndarray):
            each = [size for _, size in aligned(key, sizes, self._family, "deviation")]
        else:
            each = [sizes] * len(variables)
        for variable, size in zip(variables, each, strict=True):
            find = self._by_name.get if isinstance(variable, str) else self._symbols.find_variable
            if (number := find(variable)) is not None:
                yield number, size
            elif not self._symbols.is_unused(variable):
                raise FamilyError(
                    f"{self._family!r} has a deviation for {describe(variable)}, which is not a "
                    "variable of this model. Use variables, their names, or pairs (constraint, "
                    "variable) as keys. For data indexed like a Pyomo variable, write "
                    "deviation={model.x: data}."
                )

    @cached_property
    def _by_name(self) -> dict[str, int]:
        symbols = self._symbols
        return {symbols.variable_name(j): j for j in range(len(symbols.variables))}
