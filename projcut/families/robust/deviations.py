"""Reads deviations that are given as a mapping."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from projcut.core.arrays import Indices, Sparse
from projcut.core.errors import FamilyError, warn
from projcut.core.symbols import OBJECTIVE, Symbols, aligned, describe, members, number_in


def is_table(deviation: Any) -> bool:
    if hasattr(deviation, "is_indexed"):  # a scalar Pyomo parameter has items too
        return bool(deviation.is_indexed())
    return hasattr(deviation, "items")


class Deviations:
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

    def completed(self, terms: Sparse, rows: Indices) -> Sparse:
        """Add a zero for each coefficient that a row lacks, although it is said to deviate."""
        place = {row: k for k, row in enumerate(rows.tolist())}
        present = set(zip(terms.row.tolist(), terms.index.tolist(), strict=True))
        held, new, idle = {j for _, j in present}, set[tuple[int, int]](), []
        for (row, j), size in self._sizes.items():
            if isinstance(size := number_in(size), Real) and size == 0:
                continue
            if row in place or (row is None and place.keys() == {OBJECTIVE}):
                new.add((0 if row is None else place[row], j))
            elif row is None and j not in held and place:
                idle.append(self._symbols.variable_name(j))
        if idle:
            warn(
                f"{self._family!r} has a deviation for {idle[0]!r}, which is in none of its rows, "
                "so it has no effect. For a coefficient of zero that deviates, use the key "
                "(constraint, variable)."
            )
        at, variables = np.array(sorted(new - present), dtype=np.int64).reshape(-1, 2).T
        return terms.extended(at, variables, np.zeros(len(at)))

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
