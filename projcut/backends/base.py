"""The contract of a back end: a program that can be changed and solved again."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any

import numpy as np

from projcut.arrays import Indices, Sparse, Vector
from projcut.clock import Clock
from projcut.program import Plan, Program


class Outcome(Enum):
    OPTIMAL = auto()
    INFEASIBLE = auto()
    UNBOUNDED = auto()  # or infeasible: many solvers cannot tell, so the caller finds out
    STOPPED = auto()  # by the clock
    FAILED = auto()


@dataclass(frozen=True)
class Result:
    """One solve. Duals are signed so that ``reduced_costs == cost - duals @ rows``."""

    outcome: Outcome
    point: Vector | None = None
    bound: float = -np.inf
    duals: Vector | None = None
    reduced_costs: Vector | None = None
    others: Sequence[Vector] = ()  # further integer points met on the way
    plan: Plan | None = None  # the columns behind the point, if the back end generates them
    pivots: int = 0
    message: str = ""


@dataclass(frozen=True)
class Settings:
    clock: Clock
    options: Mapping[str, Any] = field(default_factory=dict)  # in the solver's own spelling
    threads: int | None = None


class Backend(ABC):
    """One master in one solver. New rows and columns go last; deleting closes the gaps."""

    @abstractmethod
    def add_rows(self, rows: Sparse, lower: Vector, upper: Vector) -> None: ...

    @abstractmethod
    def add_columns(self, columns: Sparse, cost: Vector, lower: Vector, upper: Vector) -> None: ...

    @abstractmethod
    def delete_rows(self, rows: Indices) -> None: ...

    @abstractmethod
    def delete_columns(self, columns: Indices) -> None: ...

    @abstractmethod
    def set_bounds(self, columns: Indices, lower: Vector, upper: Vector) -> None: ...

    @abstractmethod
    def set_costs(self, columns: Indices, cost: Vector) -> None: ...

    @abstractmethod
    def solve(self) -> Result: ...

    def explicit(self, program: Program) -> Program:
        """Return `program` with any further variables and rows that this back end implies."""
        return program


@dataclass(frozen=True)
class Solver:
    """A way to make back ends, with what they can do."""

    name: str
    open: Callable[[Program, Settings], Backend]
