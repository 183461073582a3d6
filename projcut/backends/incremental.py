"""The base of back ends whose solver holds an object for each variable and row."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from operator import eq, ge, le
from typing import Any

import numpy as np

from projcut.backends.checked import Checked
from projcut.contracts.backend import Settings
from projcut.core.arrays import Indices, Sparse, Vector, terms_of
from projcut.core.standard_form import Program

Terms = Sequence[tuple[Any, float]]
RELATIONS = {"==": eq, "<=": le, ">=": ge}


def sides(lower: float, upper: float) -> list[tuple[str, float]]:
    """Return a row as constraints of one sense each, since support for ranges is patchy."""
    if lower == upper:
        return [("==", lower)]
    return [(sense, rhs) for sense, rhs in ((">=", lower), ("<=", upper)) if np.isfinite(rhs)]


class Incremental(Checked):
    """Turns changes to the arrays into a few operations on those objects.

    Attributes
    ----------
    variables, rows
        The solver's objects; for each row a list, with one for each of its `sides`.
    """

    def __init__(self, program: Program, settings: Settings) -> None:
        super().__init__(program, settings)
        domains = zip(program.lower.tolist(), program.upper.tolist(), program.integer, strict=True)
        self.variables = [self._new_variable(*domain) for domain in domains]
        self.rows = self._new_rows(program.rows, program.row_lower, program.row_upper)
        self._set_objective()

    @abstractmethod
    def _new_variable(self, lower: float, upper: float, integer: bool) -> Any: ...

    @abstractmethod
    def _new_row(self, terms: Terms, sense: str, rhs: float) -> Any: ...

    @abstractmethod
    def _enter(self, variable: Any, cost: float, entries: Terms) -> None:
        """Put a new variable into the objective and into existing rows."""

    @abstractmethod
    def _drop_row(self, row: Any) -> None: ...

    @abstractmethod
    def _bound(self, variable: Any, lower: float, upper: float) -> None: ...

    @abstractmethod
    def _set_objective(self) -> None: ...

    def add_rows(self, rows: Sparse, lower: Vector, upper: Vector) -> None:
        super().add_rows(rows, lower, upper)
        self.rows += self._new_rows(rows, lower, upper)

    def add_columns(self, columns: Sparse, cost: Vector, lower: Vector, upper: Vector) -> None:
        super().add_columns(columns, cost, lower, upper)
        for k, entries in enumerate(terms_of(columns, self.rows)):
            self.variables.append(self._new_variable(float(lower[k]), float(upper[k]), False))
            flat = [(side, value) for row, value in entries for side in row]
            self._enter(self.variables[-1], float(cost[k]), flat)

    def delete_rows(self, rows: Indices) -> None:
        super().delete_rows(rows)
        for i in sorted(rows.tolist(), reverse=True):
            for side in self.rows.pop(i):
                self._drop_row(side)

    def delete_columns(self, columns: Indices) -> None:
        super().delete_columns(columns)
        for j in sorted(columns.tolist(), reverse=True):
            self._bound(self.variables.pop(j), 0.0, 0.0)  # few interfaces can delete in place

    def set_bounds(self, columns: Indices, lower: Vector, upper: Vector) -> None:
        super().set_bounds(columns, lower, upper)
        for j, low, high in zip(columns.tolist(), lower.tolist(), upper.tolist(), strict=True):
            self._bound(self.variables[j], low, high)

    def set_costs(self, columns: Indices, cost: Vector) -> None:
        super().set_costs(columns, cost)
        self._set_objective()

    def _objective(self) -> Terms:
        return next(terms_of(Sparse.of_dense(self.program.cost[None, :]), self.variables))

    def _new_rows(self, rows: Sparse, lower: Vector, upper: Vector) -> list[list[Any]]:
        bounds = zip(terms_of(rows, self.variables), lower.tolist(), upper.tolist(), strict=True)
        return [[self._new_row(terms, *side) for side in sides(*ends)] for terms, *ends in bounds]
