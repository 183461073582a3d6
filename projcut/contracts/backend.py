"""The contract of a back end: a program that can be changed and solved again."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, Protocol

import numpy as np

from projcut.core.arrays import Indices, Sparse, Vector
from projcut.core.cut import Cuts
from projcut.core.standard_form import Program
from projcut.runtime.clock import Clock


class Outcome(Enum):
    OPTIMAL = auto()
    INFEASIBLE = auto()
    UNBOUNDED = auto()  # or infeasible: many solvers cannot tell, so the caller finds out
    STOPPED = auto()  # by the clock
    FAILED = auto()


class Outgrown(BaseException):
    """A family has brought variables that this kind of master cannot take."""


@dataclass(frozen=True)
class Result:
    """One solve. Duals are signed so that ``reduced_costs == cost - duals @ rows``."""

    outcome: Outcome
    point: Vector | None = None
    bound: float = -np.inf
    duals: Vector | None = None
    reduced_costs: Vector | None = None
    others: Sequence[Vector] = ()  # further integer points met on the way
    message: str = ""
    pivots: int = 0  # of an integer solve, if the solver tells
    work: float = 0.0  # of a linear solve, if the back end can count it; see `Account`
    farkas: Vector | None = None  # multipliers of the rows that prove a linear program infeasible
    ray: Vector | None = None  # along which it improves without end; the largest entry is 1
    checked: bool = False  # whether outcome and bound are proven, and not just the solver's word


def pivot_work(nonzeros: int) -> float:
    return 13 + nonzeros / 500


def search_work(nonzeros: int, pivots: int, nodes: int) -> float:
    """Return the work of an integer solve, whose pivots stand for its cuts and heuristics too."""
    return 2000 + 10 * nonzeros + 6 * pivots * pivot_work(nonzeros) + 100 * nodes


@dataclass(frozen=True)
class Settings:
    clock: Clock
    options: Mapping[str, Any] = field(default_factory=dict)  # in the solver's own spelling
    threads: int | None = None
    gain: float = 1.0  # the objective here is this times the user's; negative for a maximum
    big_m: bool = False  # whether the program has such rows, which presolving can get wrong


class Lazy(Protocol):
    """What a search tree asks the engine. Any method may raise, which ends the search."""

    variables: Indices  # those that a cut may hold; the solver is free to reduce the others

    def accepts(self, point: Vector) -> bool:
        """Return whether a candidate solution is feasible."""

    def enforce(self, point: Vector) -> Cuts:
        """Return cuts, among which are those that an integer point violates once rounded."""

    def wants(self, node: int, depth: int) -> bool:
        """Return whether the fractional point of a node is worth fetching for `tighten`."""

    def tighten(self, point: Vector) -> Cuts:
        """Return cuts that remove a fractional point."""

    def progress(self, bound: float) -> float:
        """Take the tree's bound, and return the objective of the best known solution."""

    def news(self) -> Vector | None:
        """Return the leading values of that solution, once. A solver that takes its objective as a
        limit need not ask."""


class Emphasis(Enum):
    """What the caller knows of an integer program. A solver may ignore it."""

    USUAL = auto()
    SMALL_TREE = auto()  # is likely, in which heuristics and cuts cost more than they save
    SMALL_BLOCK = auto()  # one of many, where a long first heuristic would be most of the time
    PROOF = auto()  # the best solution is known as a rule
    LONG_COLUMNS = auto()  # which presolving can spend a minute on, without a look at the clock
    TANGENTS = auto()  # are the lazy cuts, so the rows at hand already describe the problem well
    FIRST_SOLUTION = auto()


@dataclass(frozen=True)
class Goal:
    """What is asked of an integer solve. A linear one ignores it."""

    rel_gap: float = 0.0
    start: Vector | None = None
    lazy: Lazy | None = None  # only for solvers that declare it
    cutoff: float = np.inf  # no point above this is wanted; a solver may ignore it
    nodes: float = np.inf  # after which it may stop
    emphasis: Emphasis = Emphasis.USUAL


EXACT = Goal()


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
    def solve(self, goal: Goal = EXACT) -> Result: ...

    def require_integer(self, columns: Indices) -> None:
        raise Outgrown

    def close(self) -> None:
        """Give back a licence, if the back end holds one between solves."""
        return


@dataclass(frozen=True)
class Solver:
    """A way to make back ends, with what they can do."""

    name: str
    open: Callable[[Program, Settings], Backend]
    integers: bool = True
    is_built_in: bool = False  # so that a failure is ours to get around, and not the user's
    big_m: bool = False  # whether its integer bounds hold with coefficients of a million and more
    # For an integer program, a back end that takes lazy cuts; for a linear one, that of its root.
    tree: Callable[[Program, Settings], Backend] | None = None
