"""A back end that keeps its program as arrays."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from projcut.contracts.backend import EXACT, Backend, Goal, Result
from projcut.core.arrays import Indices, Sparse, Vector
from projcut.core.standard_form import Program


class Mirror(Backend):
    """Applies every change to `program`, for a subclass to solve from or to check against."""

    def __init__(self, program: Program) -> None:
        self.program = program

    def solve(self, goal: Goal = EXACT) -> Result:
        raise NotImplementedError

    def add_rows(self, rows: Sparse, lower: Vector, upper: Vector) -> None:
        self.program = self.program.with_rows(rows, lower, upper)

    def add_columns(self, columns: Sparse, cost: Vector, lower: Vector, upper: Vector) -> None:
        self.program = self.program.with_columns(columns, cost, lower, upper)

    def delete_rows(self, rows: Indices) -> None:
        self.program = self.program.only_rows(np.delete(np.arange(self.program.height), rows))

    def delete_columns(self, columns: Indices) -> None:
        self.program = self.program.only_variables(
            np.delete(np.arange(self.program.width), columns)
        )

    def set_bounds(self, columns: Indices, lower: Vector, upper: Vector) -> None:
        self.program = self.program.with_bounds(columns, lower, upper)

    def set_costs(self, columns: Indices, cost: Vector) -> None:
        costs = self.program.cost.copy()
        costs[columns] = cost
        self.program = replace(self.program, cost=costs)
