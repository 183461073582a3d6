"""The cases that a solve has met, as models in the user's terms, for the report's conflict."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from projcut.contracts.reduction import Context, Submodels
from projcut.core.arrays import Indices, Vector
from projcut.core.standard_form import Program
from projcut.core.symbols import Symbols
from projcut.families.two_stage_robust.split import Component


class CaseModels:
    def __init__(self, parts: Sequence[Component], later: Indices, context: Context) -> None:
        self._parts, self._model, self._symbols = parts, context.original, context.symbols
        self._units = context.units.variables
        self._first = np.delete(np.arange(self._model.width), later)
        self._cases: dict[str, tuple[int, Vector]] = {}
        self._keys: list[str] = []
        self.submodels = Submodels(self._keys, self._first, self._read)

    def record(self, stage: int, z: Vector) -> None:
        self._keys.append(f"case {len(self._keys) + 1}")
        self._cases[self._keys[-1]] = stage, z

    def _read(self, key: str) -> tuple[Program, Symbols, Indices]:
        """Return the rows that must hold in the case, with the uncertain variables fixed."""
        (stage, z), model = self._cases[key], self._model
        part, rows = self._parts[stage], model.rows
        values = (part.stage.cases.base + part.stage.cases.spread @ z) * self._units[part.uncertain]
        is_own = np.isin(rows.index, np.append(part.recourse, part.uncertain))
        is_decision = ~np.isin(rows.index, part.uncertain)
        binds = rows.reduce(np.logical_or, is_own) & rows.reduce(np.logical_or, is_decision)
        model = model.with_rows_freed(np.flatnonzero(~binds)).with_bounds(
            part.uncertain, values, values
        )
        return model.relaxed().with_bounds(self._first, -np.inf, np.inf), self._symbols, self._first
